/** One mounted volume's snapshots, and the manager's way to its blocks. */
import type { BufferCacheProtocol, BufferRequest } from '../../messages/buffer-cache';
import type { DeviceInfo } from '../../messages/disk-driver';
import type { FfsProtocol } from '../../messages/ffs';
import type { Kernel } from '../../messages/bus/kernel';
import { LockTable, WaitQueue } from '../../messages/bus/locks';
import type { Task } from '../../messages/bus/task';
import type { Superblock } from '../../ufs/superblock';
import type { Snapshot } from './snapshot';

export class SnapshotVolume {
  readonly device: string;
  readonly cache: BufferCacheProtocol;
  readonly ffs: FfsProtocol;
  /** For its geometry. */
  readonly fs: Superblock;
  /** By inode, with those that are being taken or have been given up. */
  readonly snapshots = new Map<number, Snapshot>();
  /** Those that are kept frozen, oldest first. A change makes a new array. */
  active: readonly Snapshot[] = [];
  /** The paper's progress bitmap, by group, while a snapshot is in steps 2 to 6. */
  progress: Uint8Array | undefined;
  /** The snapshot that is in step 8. No other goes until it is through. */
  expunging: Snapshot | undefined;
  /** Blocks that have been allocated for copies, and that no snapshot points at yet. */
  readonly copiesUnderWay = new Set<number>();
  /** Held while the snapshots are consulted about a block, by its number. */
  readonly blockLocks: LockTable<number>;
  readonly takingLock: LockTable<string>;
  readonly changed: WaitQueue;

  constructor(
    readonly kernel: Kernel,
    private readonly info: DeviceInfo,
  ) {
    const { device } = info;
    this.device = device;
    this.cache = kernel.connect('buffer-cache');
    this.ffs = kernel.connect('ffs');
    this.fs = this.ffs.describeVolume({ device }).superblock;
    this.blockLocks = new LockTable(kernel.scheduler, `the copying of ${device} block`);
    this.takingLock = new LockTable(kernel.scheduler, 'the taking of a snapshot of');
    this.changed = new WaitQueue(kernel.scheduler);
  }

  setActive(snapshots: readonly Snapshot[]): void {
    this.active = snapshots;
    const enabled = snapshots.length > 0;
    this.cache.intercept({ device: this.device, by: 'snapshot-manager', enabled });
  }

  /** What the disk holds, whatever the cache does. Past the end of the volume there are zeros. */
  *readDisk(offset: number, length: number): Task<Uint8Array> {
    const { device, disk } = this.info;
    const there = Math.min(length, this.fs.sizeFragments * this.fs.fragmentBytes - offset);
    const bytes = yield* this.kernel
      .connect('disk-driver', disk)
      .read({ device, offset, length: there });
    if (there === length) return bytes;
    const padded = new Uint8Array(length);
    padded.set(bytes);
    return padded;
  }

  /** Lends a buffer to `use`, which cannot sleep. */
  *borrow<Result>(
    request: BufferRequest,
    dirty: boolean,
    use: (bytes: Uint8Array) => Result,
  ): Task<Result> {
    const bytes = this.cache.find(request) ?? (yield* this.cache.read(request));
    const result = use(bytes);
    this.cache.release({ device: this.device, address: request.address, dirty });
    return result;
  }

  /** Charges the current thread for copying or scanning so many bytes. */
  compute(bytes: number): Task {
    return this.kernel.scheduler.compute((bytes / 1024) * this.kernel.cpu.microsPerKilobyte);
  }
}
