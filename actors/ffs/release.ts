/** The end of a file: its links are dropped, its inode is cleared, and then all it had is freed. */
import type { DeferredWork } from '../../messages/soft-updates';
import type { Task } from '../../messages/bus/task';
import { clearInode } from '../../ufs/inode';
import { free } from './block-allocator';
import { freeingAll, visitTrees } from './block-trees';
import { freeInode } from './inode-allocator';
import { leaveParent } from './names';
import type { Node } from './node';
import { empty } from './truncate';
import type { MountedVolume } from './volume';

/** Does what had to wait for a write. The caller holds no lock. */
export function* doWork(volume: MountedVolume, work: DeferredWork): Task {
  volume.requireWritable();
  if (work.kind === 'dropLink')
    yield* volume.locks.holding([work.inode], dropLink(volume, work.inode));
  else yield* freeResources(volume, work);
  if (volume.buffers.isCrowded) yield* volume.buffers.relieve(true);
}

function freeResources(
  volume: MountedVolume,
  work: Exclude<DeferredWork, { kind: 'dropLink' }>,
): Task {
  if (work.kind === 'freeInode') return freeInode(volume, work.inode, work.isDirectory);
  return visitTrees(volume, work, (extent) => free(volume, extent));
}

function* dropLink(volume: MountedVolume, number: number): Task {
  const node = volume.inodes.cached(number);
  if (!node) throw volume.damaged(`inode ${number} has fewer links than names`);
  yield* node.update((inode) => {
    node.pendingDrops--;
    inode.links = Math.max(inode.links - 1, 0);
  });
  yield* releaseIfUnused(node);
}

/** Whether no name is counted. A directory's `.` is not one. */
export function isUnnamed({ isDirectory, isRemoved, inode }: Node): boolean {
  return isDirectory ? isRemoved && inode.links <= 1 : inode.links <= 0;
}

/** Call it, with the lock, whenever a link or the last user has gone. */
export function* releaseIfUnused(node: Node): Task {
  if (node.pendingDrops > 0 || !isUnnamed(node)) return;
  if (node.formerParent !== undefined) {
    const parent = yield* node.volume.inodes.load(node.formerParent);
    if (parent) leaveParent(node, parent);
  }
  if (node.isDirectory && node.opens > 0) {
    // Its `..` goes now, so that its parent's count does not wait for a close.
    yield* node.update((inode) => {
      inode.links = 0;
    });
    yield* emptyDirectory(node);
  }
  if (node.opens === 0) yield* release(node);
}

/** Takes away the entries of a directory that has no name, `.` and `..` among them. */
export function emptyDirectory(node: Node): Task {
  node.index = undefined;
  return empty(node, node.owed.splice(0));
}

function* release(node: Node): Task {
  const { volume, number, isDirectory, owed } = node;
  if (volume.snapshots.has(number)) {
    yield* volume.snapshotManager.remove({ file: node.file });
    volume.snapshots.delete(number);
  }
  const frees = [freeingAll(node), { kind: 'freeInode', inode: number, isDirectory } as const];
  yield* node.update((inode) => {
    clearInode(inode);
    volume.inodes.forget(number);
  });
  if (node.isStored) {
    const work = [...frees, ...owed];
    yield* volume.order.report('inodeCleared', { device: volume.device, inode: number, work });
  } else {
    for (const work of frees) yield* freeResources(volume, work);
  }
}
