/** The snapshot manager takes snapshots, and keeps them frozen while the volume changes. */
import type { Extent } from '../ufs/geometry';
import type { InodeStorage } from '../ufs/inode';
import type { DeviceInfo } from './disk-driver';
import type { FileHandle } from './files';
import type { Task } from './bus/task';

/**
 * What a snapshot's pointer says of a block, as in the paper's Figure 1. A `copied` block's old
 * contents are in a new place; a `claimed` block was freed, and the snapshot took it over as it was.
 */
export type BlockState = 'notCopied' | 'notUsed' | 'copied' | 'claimed' | 'ownedBySnapshot';

/** Neighbouring blocks in one state. For copied ones, `address` is where the first copy is. */
export interface BlockRun {
  readonly first: number;
  readonly count: number;
  readonly state: BlockState;
  readonly address?: number;
}

export interface SnapshotManagerProtocol {
  /** A volume has been mounted, or made writable: activates the snapshots that it lists. */
  attach(
    message: DeviceInfo & {
      snapshots: readonly { file: FileHandle; storage: InodeStorage }[];
      writable: boolean;
    },
  ): Task;
  detach(message: { device: string }): void;
  /**
   * Takes a snapshot, and replies with a file that is open and has no name. A `lasting` one is
   * listed in the superblock, and stays if it is linked before it is closed. The sender must not
   * be inside the gate, which this closes. ENOSPC if there are 20 already, or there is no room.
   */
  take(message: { device: string; lasting: boolean }): Task<FileHandle>;
  /** Reads the frozen volume. Once given up it gives EIO, or a temporary one the reason: ENOSPC. */
  read(message: { file: FileHandle; offset: number; length: number }): Task<Uint8Array>;
  /** The state of each block of the volume, in order. Undefined if the snapshot is not active. */
  describe(message: { file: FileHandle }): Task<BlockRun[] | undefined>;
  /** The file's last name and last user have gone. Its blocks are the sender's to free. */
  remove(message: { file: FileHandle }): Task;
  /** Fragments are about to be overwritten: copies their blocks for each snapshot that needs it. */
  beforeWrite(message: Extent & { device: string }): Task;
  /** Fragments are about to be freed. Replies true if a snapshot has claimed them instead. */
  beforeFree(message: Extent & { device: string }): Task<boolean>;
  /** A group's bitmaps have changed: clears its bit in the progress map of a snapshot under way. */
  groupChanged(message: { device: string; group: number }): void;
}

export interface SnapshotManagerAnnouncements {
  /** One of the paper's eight steps has begun. */
  'snapshot.step': { device: string; step: number; name: string };
  /** A cylinder group has been copied, in step 2 or again in step 6. */
  'snapshot.groupCopied': { device: string; group: number; step: number };
  /** A snapshot is complete. If a suspension was called off, `suspendedMicros` is the longest. */
  'snapshot.taken': { device: string; inode: number; suspendedMicros: number; sectors: number };
  /**
   * A snapshot's pointers from block `first` on have been set. `pointers` has each value, with `*N` if
   * it repeats: `0*3 1032 1*40`. 0 is not copied, 1 not used, 2 a snapshot's own, and any other an address.
   */
  'snapshot.mapped': { device: string; inode: number; first: number; pointers: string };
  /** A block was copied to `copy` before it changed. */
  'snapshot.copied': { device: string; inode: number; address: number; copy: number };
  /** A block was kept for a snapshot in place of being freed. */
  'snapshot.claimed': { device: string; inode: number; address: number };
}
