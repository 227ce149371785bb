/**
 * The calls with which background fsck mends a mounted volume: the paper's five, and others for
 * what an interrupted rename or FreeBSD's own crashes leave.
 *
 * fsck decides from a snapshot, and the volume has moved on since. So each call is a difference,
 * or says what it expects to find and gives ESTALE if that is no longer so. Only root may make
 * them, and an argument that cannot be right gives EINVAL and changes nothing.
 */
import type { FileHandle } from './files';
import type { Task } from './bus/task';

export interface RepairCalls {
  /** Sets or clears `uncleanAtMount` and `needsFsck` in the superblock, and writes it. */
  setVolumeFlags(message: { device: string; set?: number; clear?: number }): Task;
  /** Adjusts an inode's count of sectors. */
  adjustBlockCount(message: { file: FileHandle; delta: number }): Task;
  /**
   * Lowers a link count by `-delta`, which may be 0. If no name is then counted, the file and its
   * blocks are released. Releasing a directory changes no other inode's count.
   */
  adjustLinkCount(message: { file: FileHandle; delta: number }): Task;
  /** Marks inodes free that are zeroed but marked in use. They lie in one group. */
  freeInodes(message: { device: string; first: number; count: number }): Task;
  /** Frees fragments that no file owns, after offering them to the snapshots. They lie in one group. */
  freeFragments(message: { device: string; address: number; count: number }): Task;

  /** Derives a group's counts from its bitmaps again, and adjusts its count of directories. */
  adjustGroupSummary(message: { device: string; group: number; directories: number }): Task;
  /**
   * Takes all entries out of a directory that has no name, and leaves its inode. Once every orphan
   * is empty on the disk, none names another, and they can be released in any order.
   */
  emptyOrphan(message: { directory: FileHandle }): Task;
  /** Points `..` at `parent`, if it now points at inode `expected`. Link counts are left alone. */
  setParent(message: { directory: FileHandle; expected: number; parent: FileHandle }): Task;
  /** Removes one of a directory's two names, if it still has both. Link counts are left alone. */
  removeExtraName(message: {
    directory: FileHandle;
    extra: { parent: FileHandle; name: string };
    kept: { parent: FileHandle; name: string };
  }): Task;
  /**
   * Gives a directory that has no name one in `parent`, and points its `..` there. Its count rises
   * by one, or to `links` if that is more, and the parent's by one. EEXIST if the name is taken.
   */
  nameOrphan(message: {
    directory: FileHandle;
    parent: FileHandle;
    name: string;
    links: number;
  }): Task;
  /** Removes a name for the root, or for a directory of size 0. Link counts are left alone. */
  removeStrayName(message: { directory: FileHandle; parent: FileHandle; name: string }): Task;
  /** Writes a file's extended attributes again, without what follows the last sound record. */
  trimAttributes(message: { file: FileHandle }): Task;
  /**
   * Gives a file its last block, if it ends in a hole. An offline check would shorten the file
   * instead, but by now someone may have written into the hole.
   */
  allocateLastBlock(message: { file: FileHandle }): Task;
}
