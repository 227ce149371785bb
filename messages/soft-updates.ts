/**
 * Soft updates let the file system change its buffers freely, and yet keep the disk consistent.
 *
 * The file system reports each change straight after making it, with no sleep in between. Soft
 * updates work out what must reach the disk first. When the cache writes a buffer, they undo in the
 * written copy whatever is not yet safe. Work that must follow a write is handed back afterwards.
 */
import type { DirectoryEntry } from '../ufs/directory';
import type { Extent } from '../ufs/geometry';
import type { InodeStorage } from '../ufs/inode';
import type { Superblock } from '../ufs/superblock';
import type { Loan } from './buffer-cache';
import type { Task } from './bus/task';

/** The orderings that are kept. Each has a file in `actors/soft-updates/rules`. */
export const RULES = [
  'bitmap-before-inode',
  'zeros-before-inode',
  'bitmap-before-pointer',
  'contents-before-pointer',
  'size-before-pointer',
  'inode-before-name',
  'body-before-directory',
  'directory-before-names',
  'new-name-before-old',
  'removal-before-reuse',
  'empty-before-rmdir',
  'name-before-count',
  'pointers-before-free',
  'inode-before-free',
] as const;
export type Rule = (typeof RULES)[number];

/** A data extent (level 0), or an indirect block and all that hangs from it. */
export interface BlockTree extends Extent {
  readonly level: number;
}

/** What the file system may do only once a change is on the disk. */
export type DeferredWork =
  | { readonly kind: 'dropLink'; readonly inode: number }
  | { readonly kind: 'freeInode'; readonly inode: number; readonly isDirectory: boolean }
  | {
      readonly kind: 'freeBlocks';
      readonly inode: number;
      readonly trees: readonly BlockTree[];
      /** Its pointers may be marks in place of addresses. */
      readonly isSnapshot: boolean;
    };

/** One 512-byte chunk of a directory: at `offset` in the buffer at `address`. */
export interface Chunk {
  readonly directory: number;
  readonly address: number;
  readonly offset: number;
}

export interface StorageChange {
  /** Newly allocated or enlarged extents that the inode now reaches. */
  readonly gained?: readonly number[];
  /** An extent that it had already, over more of which its size now reaches. */
  readonly extended?: number;
  /** A directory fragment whose entries have been copied to a larger one. */
  readonly movedFrom?: number;
  /** Indirect blocks from which the pointers past the new size have been cleared. */
  readonly trimmed?: readonly number[];
  readonly work?: readonly DeferredWork[];
}

/** The changes that are reported. Mounts without soft updates answer the same ones in other ways. */
export interface Changes {
  /** Fragments or an inode have been marked in use. */
  bitmapChanged: { group: number };
  /** A group's count of initialised inodes has been raised, to take in a block of zeros. */
  inodesZeroed: { group: number; address: number; previousCount: number };
  /** A buffer has contents that a pointer or a size is about to reveal. */
  blockFilled: { address: number; isNewData: boolean };
  /** `parent` is given for a directory. */
  inodeCreated: { inode: number; gained: readonly number[]; parent?: number };
  linksRaised: { inode: number };
  /** `isEmpty`: the inode now points at nothing at all. */
  storageChanged: StorageChange & { inode: number; previous: InodeStorage; isEmpty: boolean };
  inodeCleared: { inode: number; work: readonly DeferredWork[] };
  /** A pointer that was 0 has been set in an indirect block. */
  pointerSet: { inode: number; address: number; slot: number; gained: readonly number[] };
  /** The pointers from `slot` on have been cleared in an indirect block. They were `previous`. */
  pointersCleared: { inode: number; address: number; slot: number; previous: Uint8Array };
  /** `isMove`: it is the first step of a rename. */
  nameAdded: Chunk & {
    entry: DirectoryEntry;
    replaced: DirectoryEntry | undefined;
    isMove: boolean;
    work: readonly DeferredWork[];
  };
  /**
   * The `..` of a directory that is being moved has been pointed at its new parent. `isFirstStep`:
   * its name there is still to come.
   */
  parentChanged: Chunk & { previous: number; parent: number; isFirstStep: boolean };
  /** `isMove`: it is the last step of a rename. */
  nameRemoved: Chunk & { entry: DirectoryEntry; isMove: boolean; work: readonly DeferredWork[] };
}

/** A change that is not yet on the disk, or work that must wait for one, in the trace's words. */
export interface PendingUpdate {
  readonly update: number;
  readonly what: string;
  /** It adds, moves or removes a name. */
  readonly isName: boolean;
  readonly waitsFor: readonly { readonly update: number; readonly rule: Rule }[];
}

export type ChangeMessages = {
  [Name in keyof Changes]: (message: Changes[Name] & { device: string }) => void;
};

export interface SoftUpdatesProtocol extends ChangeMessages {
  attach(message: { device: string; geometry: Superblock }): void;
  /** Forgets whatever is pending, once the work in hand has ended. */
  detach(message: { device: string }): Task;
  /** Writes what it takes to put one file, and the way to it from the root, on the disk. */
  flushFile(message: { device: string; inode: number }): Task;
  /** Puts every earlier change on the disk, and does the work that follows from them. */
  flushVolume(message: { device: string }): Task;
  /** Whether any deferred work is outstanding, so that a flush may free something. */
  hasWork(message: { device: string }): boolean;
  /**
   * The changes to a volume's buffers that are pending, oldest first. With `inode`, those that an
   * fsync of that file would wait for. None on a volume without soft updates.
   */
  listUpdates(message: { device: string; inode?: number }): PendingUpdate[];
  /** Buffer cache: undoes what is unsafe in `copy`. Replies true if anything was held back. */
  prepareWrite(message: { device: string; address: number; copy: Loan }): boolean;
  /** Buffer cache: the copy is on the disk. */
  writeDone(message: { device: string; address: number }): void;
  /** Buffer cache: the buffer will never be written, so nothing may wait for it. */
  discarded(message: { device: string; address: number }): void;
}

export interface SoftUpdatesAnnouncements {
  /**
   * An update is not yet on the disk. `address` is its buffer's; deferred work has none, nor has
   * an update that only stands for several others.
   */
  'softdep.pending': { device: string; update: number; what: string; address?: number };
  /** One update must wait for another. */
  'softdep.depends': { device: string; update: number; on: number; rule: Rule };
  /** An update is on the disk, or its work is done, or it has ceased to matter. */
  'softdep.done': { device: string; update: number };
  /**
   * An update has been left out of a write. `madeBy` is the `seq` of the message that reported it.
   * `waitsFor` and `rule` say what holds up this update, or the first one held back ahead of it.
   */
  'softdep.rollback': {
    device: string;
    address: number;
    update: number;
    what: string;
    madeBy: number | null;
    waitsFor: string;
    rule: Rule;
  };
}
