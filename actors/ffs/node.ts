/** An inode in memory. Its fields change only together with its block in the cache. */
import type { FileHandle, FileStatus } from '../../messages/files';
import type { DeferredWork, StorageChange } from '../../messages/soft-updates';
import type { Task } from '../../messages/bus/task';
import { inodeOffsetInBlock } from '../../ufs/geometry';
import { copyStorage, encodeInode, type Inode, isDevice, isDirectory } from '../../ufs/inode';
import type { DirectoryIndex } from './directory-index';
import type { MountedVolume } from './volume';

export class Node {
  readonly file: FileHandle;
  readonly isDirectory: boolean;
  opens = 0;
  /** Links that the inode still counts, though their names are gone from the cache. */
  pendingDrops = 0;
  /** A directory whose name is gone. Nothing can be made in it. */
  isRemoved = false;
  /** What a removed directory owes its parent once its own `..` is gone from the disk. */
  owed: DeferredWork[] = [];
  /**
   * The parent of a directory that was removed while a crash had left its count too high. It stays
   * on the disk until fsck lowers that, and so does the link from its `..`.
   */
  formerParent: number | undefined = undefined;
  /** False for a snapshot that is not listed in the superblock, which a crash is to forget. */
  isStored = true;
  /** Where its next block would best go. */
  nextAddress: number | undefined = undefined;
  index: DirectoryIndex | undefined = undefined;
  /** It has been used since the table last looked for one to forget. */
  wasUsed = true;

  constructor(
    readonly volume: MountedVolume,
    readonly number: number,
    readonly inode: Inode,
  ) {
    this.file = { device: volume.device, inode: number, generation: inode.generation };
    this.isDirectory = isDirectory(inode);
  }

  /** The link count as users see it. */
  get links(): number {
    return this.isRemoved ? 0 : this.inode.links - this.pendingDrops;
  }

  /** A directory without even `.` and `..`. A crash of FreeBSD can leave one that still has a name. */
  get isHollow(): boolean {
    return this.isDirectory && this.inode.size === 0;
  }

  get status(): FileStatus {
    const { inode } = this;
    return {
      file: this.file,
      mode: inode.mode,
      links: this.links,
      uid: inode.uid,
      gid: inode.gid,
      flags: inode.flags,
      size: inode.size,
      sectors: inode.sectors,
      deviceNumber: isDevice(inode) ? inode.pointers[0] : 0,
      atime: inode.atime,
      mtime: inode.mtime,
      ctime: inode.ctime,
      birthtime: inode.birthtime,
    };
  }

  /** Applies `change`, and stores the result in the inode's block in the same instant. */
  *update(change: (inode: Inode) => void): Task {
    const { volume, inode, number } = this;
    const { buffers, fs } = volume;
    if (!this.isStored) {
      change(inode);
      return;
    }
    yield* buffers.modify(buffers.inodes(number), (bytes) => {
      volume.quotas?.count(number, inode, -1);
      change(inode);
      volume.quotas?.count(number, inode, 1);
      encodeInode(fs, bytes, inodeOffsetInBlock(fs, number), inode);
    });
  }

  /** Puts a new inode in its block. `gained` is what it points at, and `parent` a directory's. */
  *bringToLife(gained: readonly number[], parent?: number): Task {
    const { volume, inode, number } = this;
    const { buffers, fs } = volume;
    yield* buffers.modify(buffers.inodes(number), (bytes) => {
      const at = inodeOffsetInBlock(fs, number);
      encodeInode(fs, bytes.fill(0, at, at + fs.inodeBytes), at, inode);
      volume.quotas?.count(number, inode, 1);
      this.isStored = true;
    });
    yield* volume.order.report('inodeCreated', { inode: number, gained, parent });
  }

  /** An `update` of the size or the pointers, which has to be ordered. The caller has the lock. */
  *updateStorage(about: StorageChange, change: (inode: Inode) => void): Task {
    const { inode } = this;
    const previous = copyStorage(inode);
    yield* this.update(change);
    const isEmpty = inode.size === 0 && inode.attributeBytes === 0;
    const report = { inode: this.number, previous, isEmpty, ...about };
    yield* this.volume.order.report('storageChanged', report);
  }

  /** Counts a link before its name is made. One that is moving leaves `from` in the same instant. */
  *raiseLinks(from?: Node): Task {
    yield* this.update((inode) => {
      if (from) from.pendingDrops++;
      inode.links++;
      inode.ctime = this.volume.kernel.clock.timestamp;
    });
    yield* this.volume.order.report('linksRaised', { inode: this.number });
  }

  /** Its contents have changed. */
  markModified(): Task {
    return this.update((inode) => {
      inode.mtime = inode.ctime = this.volume.kernel.clock.timestamp;
    });
  }

  /** Something about it has changed. */
  markChanged(): Task {
    return this.update((inode) => {
      inode.ctime = this.volume.kernel.clock.timestamp;
    });
  }

  /** Its contents have been read. Once a second is often enough to record that. */
  *markAccessed(): Task {
    const { volume, inode, number } = this;
    const { accessTimes, buffers, fs, kernel } = volume;
    if (volume.state !== 'writable' || volume.options.noAccessTimes === true) return;
    if (inode.atime.seconds === kernel.clock.seconds) return;
    // A suspension may begin while the inode's block is being read.
    const store = (bytes: Uint8Array): boolean => {
      if (accessTimes.holds(this)) return false;
      inode.atime = kernel.clock.timestamp;
      encodeInode(fs, bytes, inodeOffsetInBlock(fs, number), inode);
      return true;
    };
    yield* buffers.access(buffers.inodes(number), store, Boolean);
  }
}
