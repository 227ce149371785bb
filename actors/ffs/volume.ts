/** One mounted volume: the state that all parts of the file system share. */
import type { BufferCacheProtocol } from '../../messages/buffer-cache';
import type { DeviceInfo } from '../../messages/disk-driver';
import { SystemError } from '../../messages/errors';
import type { MountOptions } from '../../messages/files';
import type { Kernel } from '../../messages/bus/kernel';
import { LockTable } from '../../messages/bus/locks';
import type { SnapshotManagerProtocol } from '../../messages/snapshot-manager';
import { printable } from '../../ufs/names';
import {
  CHECK_OWED,
  type Counts,
  hasFlag,
  type Superblock,
  VolumeFlag,
} from '../../ufs/superblock';
import { AccessTimes } from './access-times';
import { Backlog } from './backlog';
import { Buffers } from './buffers';
import { InodeTable } from './inode-table';
import { ClassicOrder, type Order } from './order';
import type { Quotas } from './quotas';
import { UncountedGroups } from './uncounted';

const MOST_COMPLAINTS = 20;

export class MountedVolume {
  readonly device: string;
  readonly cache: BufferCacheProtocol;
  readonly snapshotManager: SnapshotManagerProtocol;
  readonly buffers: Buffers;
  readonly inodes: InodeTable;
  readonly accessTimes = new AccessTimes(this);
  readonly backlog: Backlog;
  readonly uncounted: UncountedGroups;
  /** By inode number. Whoever reads or changes a file's blocks holds its lock. */
  readonly locks: LockTable<number>;
  /** Taken before any inode's, by whoever changes which directory is inside which. */
  readonly treeLock: LockTable<string>;
  /** The inodes that the snapshot manager is looking after. */
  readonly snapshots = new Set<number>();
  state: 'read-only' | 'writable' | 'failed' = 'read-only';
  order: Order;
  quotas: Quotas | undefined;
  /** Since it was last made writable. No check that is already under way can vouch for it then. */
  hasFailedRead = false;
  private readonly complaints = new Set<string>();

  constructor(
    readonly kernel: Kernel,
    readonly info: DeviceInfo,
    readonly fs: Superblock,
    /** Each group's counts, as in the summary area. */
    readonly groups: Counts[],
    readonly mountPoint: string,
    public options: MountOptions,
  ) {
    this.device = info.device;
    this.cache = kernel.connect('buffer-cache');
    this.snapshotManager = kernel.connect('snapshot-manager');
    this.buffers = new Buffers(this.cache, info.device, fs);
    this.inodes = new InodeTable(this);
    this.backlog = new Backlog(this);
    this.uncounted = new UncountedGroups(fs, groups);
    this.locks = new LockTable(kernel.scheduler, `${info.device} inode`);
    this.treeLock = new LockTable(kernel.scheduler, 'the directory tree of');
    this.order = new ClassicOrder(this, 'synchronous');
  }

  /** Whether it may hold what a crash leaves, and no check has seen to that yet. */
  get mayHaveStrays(): boolean {
    return hasFlag(this.fs, CHECK_OWED) || (this.state === 'read-only' && !this.fs.clean);
  }

  requireWritable(): void {
    if (this.state !== 'writable') throw new SystemError('EROFS');
  }

  /** Once a write has failed, nothing can be promised to be on the disk. */
  requireWorking(): void {
    if (this.state === 'failed') throw new SystemError('EIO');
  }

  log(text: string): void {
    this.kernel.connect('console').log({ text: `${printable(this.device)}: ${text}` });
  }

  /** Reports something on the disk that cannot be right, and gives the error to throw. */
  damaged(what: string): SystemError {
    this.fs.flags |= VolumeFlag.needsFsck;
    if (this.complaints.size < MOST_COMPLAINTS && !this.complaints.has(what)) {
      this.complaints.add(what);
      this.log(`${what}; run fsck`);
    }
    return new SystemError('EIO');
  }

  /** What was being allocated or freed may now be lost, as in a crash, so a check is owed. */
  noteFailedRead(): void {
    if (this.state !== 'writable' || this.hasFailedRead) return;
    this.hasFailedRead = true;
    this.fs.flags |= VolumeFlag.uncleanAtMount;
    this.log('read error; the volume will be checked at the next boot');
  }

  /** Whatever is on the disk stays as a crash would have left it. */
  fail(): void {
    if (this.state === 'failed') return;
    this.state = 'failed';
    this.log('write error; the volume is now read-only');
  }
}
