/** What the gate, the file system and their callers all say about files and volumes. */
import type { Timestamp } from '../ufs/inode';

/** PATH_MAX counts the NUL that ends a path. */
export const MAX_PATH_BYTES = 1023;
/** Where the machine's fstab can always be opened. Like a disk, it is in no directory. */
export const FSTAB_DEVICE = '/dev/fstab';
export const MAX_FSTAB_BYTES = 2 ** 20;
/** The group that may read disks, snapshots and quota files. */
export const OPERATOR_GROUP = 5;

/** Names one life of one inode. Once the file is gone, using its handle gives ESTALE. */
export interface FileHandle {
  readonly device: string;
  readonly inode: number;
  readonly generation: number;
}

export interface FileStatus {
  readonly file: FileHandle;
  /** The type and the permissions. */
  readonly mode: number;
  readonly links: number;
  readonly uid: number;
  readonly gid: number;
  readonly flags: number;
  readonly size: number;
  /** Storage held, in units of 512 bytes. */
  readonly sectors: number;
  /** Which device a device node stands for. */
  readonly deviceNumber: number;
  readonly atime: Timestamp;
  readonly mtime: Timestamp;
  readonly ctime: Timestamp;
  readonly birthtime: Timestamp;
}

export interface MountOptions {
  readonly readOnly?: boolean;
  /** Order no writes at all, even on a volume that has soft updates. */
  readonly async?: boolean;
  /** Put each change on the disk before its call returns. */
  readonly sync?: boolean;
  /** Turn soft updates on for the volume. */
  readonly softUpdates?: boolean;
  readonly noAccessTimes?: boolean;
  /** Enforce the limits in the volume's `quota.user`. */
  readonly userQuota?: boolean;
  /** Enforce those in its `quota.group`. */
  readonly groupQuota?: boolean;
  /** Mount for writing even though the volume needs a check. */
  readonly force?: boolean;
}

/** How a mounted volume keeps its metadata consistent on the disk. */
export type Ordering = 'soft-updates' | 'synchronous' | 'async';

export interface VolumeStatus {
  readonly device: string;
  readonly ordering: Ordering;
  /** Also true once a write has failed. */
  readonly readOnly: boolean;
  /** The superblock's `VolumeFlag` bits. */
  readonly flags: number;
  readonly version: 1 | 2;
  readonly blockBytes: number;
  readonly fragmentBytes: number;
  readonly totalFragments: number;
  readonly freeFragments: number;
  /** Free to users other than root; negative once root has gone into the reserve. */
  readonly availableFragments: number;
  readonly totalInodes: number;
  readonly freeInodes: number;
  /** The free counts are from before a crash, in part. */
  readonly isEstimate: boolean;
  /** The inodes of the snapshots that the superblock lists. */
  readonly snapshots: readonly number[];
}

export const QUOTA_KINDS = ['user', 'group'] as const;
export type QuotaKind = (typeof QUOTA_KINDS)[number];

/** A limit of 0 is no limit. */
export interface QuotaLimits {
  readonly sectors: number;
  readonly inodes: number;
}

export interface Quota {
  /** For a group's quota, the gid. */
  readonly uid: number;
  readonly limits: QuotaLimits;
  readonly used: QuotaLimits;
}

export function sameFile(a: FileHandle, b: FileHandle): boolean {
  return a.inode === b.inode && a.generation === b.generation && a.device === b.device;
}
