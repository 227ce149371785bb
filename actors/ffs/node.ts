/** An inode in memory. Its fields change only together with its block in the cache. */
import type { BufferRequest } from '../../messages/buffer-cache';
import type { FileHandle, FileStatus } from '../../messages/files';
import type { DeferredWork, StorageChange } from '../../messages/soft-updates';
import { FINISHED, type Task } from '../../messages/bus/task';
import { inodeOffsetInBlock } from '../../ufs/geometry';
import {
  copyStorage,
  encodeInode,
  encodeTimes,
  type Inode,
  isDevice,
  isDirectory,
  type Timestamp,
} from '../../ufs/inode';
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
  /** The block that holds the inode, and where in it the inode is. */
  private readonly block: BufferRequest;
  private readonly offset: number;

  constructor(
    readonly volume: MountedVolume,
    readonly number: number,
    readonly inode: Inode,
  ) {
    this.file = { device: volume.device, inode: number, generation: inode.generation };
    this.isDirectory = isDirectory(inode);
    this.block = volume.buffers.inodes(number);
    this.offset = inodeOffsetInBlock(volume.fs, number);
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
  update(change: (inode: Inode) => void): Task {
    const { volume, inode, number } = this;
    if (!this.isStored) {
      change(inode);
      return FINISHED;
    }
    return volume.buffers.modify(this.block, (bytes) => {
      volume.quotas?.count(number, inode, -1);
      change(inode);
      volume.quotas?.count(number, inode, 1);
      encodeInode(volume.fs, bytes, this.offset, inode);
    });
  }

  /** Puts a new inode in its block. `gained` is what it points at, and `parent` a directory's. */
  *bringToLife(gained: readonly number[], parent?: number): Task {
    const { volume, inode, number, offset } = this;
    const { buffers, device, fs } = volume;
    yield* buffers.modify(this.block, (bytes) => {
      encodeInode(fs, bytes.fill(0, offset, offset + fs.inodeBytes), offset, inode);
      volume.quotas?.count(number, inode, 1);
      this.isStored = true;
    });
    yield* volume.order.report('inodeCreated', { device, inode: number, gained, parent });
  }

  /** An `update` of the size or the pointers, which has to be ordered. The caller has the lock. */
  *updateStorage(about: StorageChange, change: (inode: Inode) => void): Task {
    const { inode, volume } = this;
    const { gained, extended, movedFrom, trimmed, work } = about;
    const previous = copyStorage(inode);
    yield* this.update(change);
    yield* volume.order.report('storageChanged', {
      device: volume.device,
      inode: this.number,
      previous,
      isEmpty: inode.size === 0 && inode.attributeBytes === 0,
      gained,
      extended,
      movedFrom,
      trimmed,
      work,
    });
  }

  /** Counts a link before its name is made. One that is moving leaves `from` in the same instant. */
  *raiseLinks(from?: Node): Task {
    const { device, kernel, order } = this.volume;
    yield* this.update((inode) => {
      if (from) from.pendingDrops++;
      inode.links++;
      inode.ctime = kernel.clock.timestamp;
    });
    yield* order.report('linksRaised', { device, inode: this.number });
  }

  /** Its contents have changed. */
  markModified(): Task {
    return this.updateTimes((inode, now) => (inode.mtime = inode.ctime = now));
  }

  /** Something about it has changed. */
  markChanged(): Task {
    return this.updateTimes((inode, now) => (inode.ctime = now));
  }

  /** Its contents have been read. Once a second is often enough to record that. */
  markAccessed(): Task<unknown> {
    const { volume, inode } = this;
    const { accessTimes, buffers, fs, kernel } = volume;
    if (volume.state !== 'writable' || volume.options.noAccessTimes === true) return FINISHED;
    if (inode.atime.seconds === kernel.clock.seconds) return FINISHED;
    // A suspension may begin while the inode's block is being read.
    const store = (bytes: Uint8Array): boolean => {
      if (accessTimes.holds(this)) return false;
      inode.atime = kernel.clock.timestamp;
      encodeTimes(fs, bytes, this.offset, inode);
      return true;
    };
    return buffers.access(this.block, store, Boolean);
  }

  private updateTimes(change: (inode: Inode, now: Timestamp) => unknown): Task {
    const { volume, inode } = this;
    const { buffers, fs, kernel } = volume;
    if (!this.isStored) return this.update(() => change(inode, kernel.clock.timestamp));
    return buffers.modify(this.block, (bytes) => {
      change(inode, kernel.clock.timestamp);
      encodeTimes(fs, bytes, this.offset, inode);
    });
  }
}
