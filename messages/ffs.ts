/**
 * The file system proper. It knows inodes, not paths, and checks structure, not permission: the
 * gate has decided who may do what. Names are single, valid components.
 *
 * A message says which file it expects a name to have. If another process got there first the
 * reply is ESTALE, and nothing has changed. A change to a read-only volume gives EROFS, and damage
 * on the disk gives EIO. `asRoot` lets an allocation use the reserve and pass quotas.
 */
import type { DirectoryEntry } from '../ufs/directory';
import type { ExtendedAttribute } from '../ufs/extended-attributes';
import type { Extent } from '../ufs/geometry';
import type { Inode, InodeStorage } from '../ufs/inode';
import type { Counts, Superblock } from '../ufs/superblock';
import type { DeviceInfo } from './disk-driver';
import type {
  FileHandle,
  FileStatus,
  MountOptions,
  Quota,
  QuotaKind,
  QuotaLimits,
  VolumeStatus,
} from './files';
import type { RepairCalls } from './repairs';
import type { DeferredWork } from './soft-updates';
import type { Task } from './bus/task';

/** A name in a directory. */
export interface Place {
  readonly directory: FileHandle;
  readonly name: string;
}

/** `mode` is the permission bits alone. */
export type StatusChanges = Partial<
  Pick<Inode, 'mode' | 'uid' | 'gid' | 'flags' | 'atime' | 'mtime' | 'birthtime'>
>;

export interface UnlinkedFile {
  readonly inode: number;
  readonly isDirectory: boolean;
  /** Whether its inode is on the disk. */
  readonly isStored: boolean;
  /** All its storage; but none for a snapshot, whose blocks the manager knows. */
  readonly extents: readonly Extent[];
}

export interface VolumeMessages {
  /** Replies with the root directory. EINVAL if it is not UFS; EPERM if it needs a check first. */
  mount(message: DeviceInfo & { mountPoint: string; options: MountOptions }): Task<FileStatus>;
  /** Changes a mounted volume's options. Going read-only writes everything out first. */
  remount(message: { device: string; options: MountOptions }): Task;
  /**
   * Writes everything out and, unless a check is owed, marks the volume clean. No file is open.
   * If it cannot be written the reply is EIO and it stays mounted, unless `force` gives it up.
   */
  unmount(message: { device: string; force: boolean }): Task;
  /** After a crash, what it says is free is an estimate until every group has been counted. */
  statVolume(message: { device: string }): VolumeStatus;
  /** Counts those of these groups, or of all, that have not been used since a crash. */
  countGroups(message: { device: string; groups?: readonly number[] }): Task;
  /** Puts all earlier changes on the disk, and finishes the frees that were waiting for them. */
  sync(message: { device: string }): Task;
  /** Starts or stops keeping count of what each user and group holds, and with it their limits. */
  countUsage(message: { device: string; enabled: boolean }): void;
  /** EINVAL unless usage is being counted. */
  setQuota(message: { device: string; kind: QuotaKind; id: number; limits: QuotaLimits }): void;
  /** Each user or group that has a limit or holds anything. EINVAL unless usage is being counted. */
  listQuotas(message: { device: string; kind: QuotaKind }): Task<Quota[]>;
}

export interface FileMessages {
  /** Undefined if there is no such name, or a whiteout. `.` and `..` are names like any other. */
  lookup(message: Place): Task<FileStatus | undefined>;
  stat(message: { file: FileHandle }): Task<FileStatus>;
  /** A copy of the inode as it is in memory, pointers and all. */
  readInode(message: { file: FileHandle }): Task<Inode>;
  /** Also sets the change time. With `isChmod`, the file's ACL is made to agree with the mode. */
  setStatus(message: {
    file: FileHandle;
    changes: StatusChanges;
    asRoot: boolean;
    isChmod?: boolean;
  }): Task;
  /** Keeps a file in being, even without a name, until the matching `close`. */
  open(message: { file: FileHandle }): Task;
  /** The last close of a file without a name releases it, which changes the volume. */
  close(message: { file: FileHandle }): Task;
  /** Short only at the end of the file. A snapshot reads as the volume that it froze. */
  read(message: { file: FileHandle; offset: number; length: number }): Task<Uint8Array>;
  /** The first offset from `offset` on that is not in a hole, or else the file's size. */
  seekData(message: { file: FileHandle; offset: number }): Task<number>;
  /** Short if space runs out part-way. `end` is the offset after the last byte written. */
  write(message: {
    file: FileHandle;
    offset: number | 'end';
    data: Uint8Array;
    asRoot: boolean;
  }): Task<{ written: number; end: number }>;
  truncate(message: { file: FileHandle; size: number; asRoot: boolean }): Task;
  /** Puts the file and its names on the disk. */
  fsync(message: { file: FileHandle }): Task;
  /** All entries, with `.`, `..` and whiteouts. */
  readDirectory(message: { directory: FileHandle }): Task<DirectoryEntry[]>;
  readLink(message: { file: FileHandle }): Task<string>;
  /** EOPNOTSUPP on UFS1. */
  readAttributes(message: { file: FileHandle }): Task<ExtendedAttribute[]>;
  /** Sets an extended attribute or, with no value, deletes it (ENOATTR). */
  writeAttribute(message: {
    file: FileHandle;
    space: number;
    name: string;
    value: Uint8Array | undefined;
    asRoot: boolean;
  }): Task;
}

export interface NameMessages {
  /** Makes a file of the type in `mode`. EEXIST, EMLINK, ENOSPC; ENOENT in a removed directory. */
  create(
    message: Place & {
      mode: number;
      uid: number;
      gid: number;
      deviceNumber?: number;
      linkTarget?: string;
      asRoot: boolean;
    },
  ): Task<FileStatus>;
  /** Gives a file that is not a directory another name. */
  link(message: Place & { file: FileHandle; asRoot: boolean }): Task;
  /** Removes a name. A directory must be empty. */
  remove(message: Place & { file: FileHandle }): Task;
  /**
   * Moves `file`, in place of `replaced` if the target exists. The two differ, and both or neither
   * are directories. EINVAL if a directory would move beneath itself; ENOTEMPTY.
   */
  rename(message: {
    source: Place;
    target: Place;
    file: FileHandle;
    replaced: FileHandle | undefined;
    asRoot: boolean;
  }): Task;
  /** Makes a whiteout (EEXIST), or removes one (ENOENT). */
  setWhiteout(message: Place & { present: boolean; asRoot: boolean }): Task;
}

/** What the other actors of the kernel ask of the file system. */
export interface KernelMessages {
  /** Soft updates: what this work waited for is on the disk. */
  finishWork(message: { device: string; work: DeferredWork }): Task;
  /** Soft updates: so much is pending that writers must be slowed or, if `isOverlong`, stopped. */
  throttle(message: { device: string; isOverlong: boolean }): void;
  /** Buffer cache: a read has failed, so a change may have been given up half made. */
  readFailed(message: { device: string }): void;
  /** Buffer cache: a write has failed for good, so the volume is now read-only. */
  writeFailed(message: { device: string }): void;
  /** Snapshot manager: an open file with no name, whose inode is not yet on the disk. */
  createSnapshotFile(message: { device: string }): Task<FileHandle>;
  /** Snapshot manager: a whole block, or undefined if the volume is full. It never waits for a write. */
  allocateSnapshotBlock(message: { device: string; near: number }): Task<number | undefined>;
  /** Snapshot manager: gives back blocks to which no pointer leads. */
  freeSnapshotBlocks(message: { device: string; addresses: readonly number[] }): Task;
  /** Snapshot manager: records a snapshot's storage in its inode. It takes no lock. */
  storeSnapshotFile(message: { file: FileHandle; storage: InodeStorage }): Task;
  /** Snapshot manager: puts a new snapshot's inode on the disk, where its blocks are already. */
  storeSnapshotInode(message: { file: FileHandle }): Task;
  /** Snapshot manager: adds a snapshot to the superblock's list on the disk, or takes it off. */
  setSnapshotListed(message: { file: FileHandle; listed: boolean }): Task;
  /** Snapshot manager: writes the summary and the superblock, as an unmount would. */
  storeTotals(message: { device: string }): Task;
  /** Snapshot manager: a copy of the superblock and of each group's counts, as they are in memory. */
  describeVolume(message: { device: string }): { superblock: Superblock; groups: Counts[] };
  /** Snapshot manager: readers are to dirty no buffer and, if `isSuspended`, to change nothing. */
  holdAccessTimes(message: { device: string; isSuspended: boolean }): void;
  /** Snapshot manager: ends that, and stores the access times that were held. */
  storeAccessTimes(message: { device: string }): Task;
  /** Snapshot manager: reads into the cache what `listUnlinked` will need. */
  prefetchUnlinked(message: { device: string }): Task;
  /** Snapshot manager: the files of a suspended volume that are open but have no name. */
  listUnlinked(message: { device: string }): Task<UnlinkedFile[]>;
}

export interface FfsProtocol
  extends VolumeMessages, FileMessages, NameMessages, RepairCalls, KernelMessages {}

export interface FfsAnnouncements {
  /** Fragments have been marked in use, in the cached copy of their group's bitmap. */
  'ffs.allocated': Extent & { device: string };
  /** Fragments have been marked free there. */
  'ffs.freed': Extent & { device: string };
}
