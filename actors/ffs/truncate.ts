/**
 * Changing a file's size. Shrinking clears pointers in indirect blocks, then changes the inode; the
 * blocks are freed later, once that is on the disk. The caller has the file's lock.
 */
import type { BlockTree, DeferredWork } from '../../messages/soft-updates';
import type { Task } from '../../messages/bus/task';
import { blockPath, sectorsOf } from '../../ufs/block-map';
import { addressOf, bufferOf, pointersAlong } from './block-map';
import { countFragments, freeing, leaf, treesIn, treesOfInode } from './block-trees';
import type { Node } from './node';
import { provideBlock } from './store-block';

export function* resize(node: Node, size: number, asRoot: boolean): Task {
  const oldSize = node.inode.size;
  if (size === oldSize) return;
  if (size === 0) {
    yield* empty(node);
    return;
  }
  const { blockBytes } = node.volume.fs;
  const last = Math.floor((size - 1) / blockBytes);
  try {
    // UFS has no hole at the end of a file.
    if (size > oldSize || (yield* addressOf(node, last)) === 0) {
      yield* provideBlock(node, last, size - last * blockBytes, asRoot);
    }
  } catch (error) {
    yield* undoGrowth(node, oldSize);
    throw error;
  }
  if (size < oldSize) yield* shrink(node, size, last);
}

/** A file that failed to grow may have had its last block filled out first. */
export function* undoGrowth(node: Node, size: number): Task {
  if (node.inode.size > size && node.volume.state === 'writable') yield* resize(node, size, true);
}

/** Takes all of a file's data away. `more` is other work that must wait for that. */
export function* empty(node: Node, more: readonly DeferredWork[] = []): Task {
  const work = freeing(node, treesOfInode(node, 0));
  const sectors = sectorsOf(node.volume.fs, yield* countFragments(node.volume, work));
  yield* node.updateStorage({ work: [work, ...more] }, (inode) => {
    inode.size = 0;
    inode.sectors = Math.max(inode.sectors - sectors, 0);
    inode.pointers.fill(0);
  });
}

function* shrink(node: Node, size: number, last: number): Task {
  const { volume } = node;
  const path = blockPath(volume.fs, last);
  const found = yield* pointersAlong(node, path);
  const trees = treesOfInode(node, path[0] + 1);
  const trimmed = found.slice(0, -1);
  for (const [depth, address] of trimmed.entries()) {
    const level = trimmed.length - 1 - depth;
    for (const tree of yield* trim(node, address, path[depth + 1] + 1, level)) trees.push(tree);
  }
  trees.push(...(yield* cutLastBlock(node, size, last, found[found.length - 1])));
  const work = freeing(node, trees);
  // By subtraction, so that an error in the count is still the one that background fsck saw.
  const sectors = sectorsOf(volume.fs, yield* countFragments(volume, work));
  yield* node.updateStorage({ trimmed, work: [work] }, (inode) => {
    inode.size = size;
    inode.sectors = Math.max(inode.sectors - sectors, 0);
    inode.pointers.fill(0, path[0] + 1);
  });
}

/** Clears an indirect block's pointers from `slot` on, and returns what hung from them. */
function* trim(node: Node, address: number, slot: number, level: number): Task<BlockTree[]> {
  const { buffers, device, fs, order } = node.volume;
  const request = buffers.indirect(node.number, address);
  const start = slot * fs.pointerBytes;
  const previous = yield* buffers.view(request, (bytes) => bytes.slice(start));
  const trees = treesIn(fs, previous, level);
  if (trees.length === 0) return trees;
  yield* buffers.modify(request, (bytes) => bytes.fill(0, start));
  yield* order.report('pointersCleared', { device, inode: node.number, address, slot, previous });
  return trees;
}

/** Zeroes the last block past the new end, and returns the fragments that it no longer needs. */
function* cutLastBlock(
  node: Node,
  size: number,
  block: number,
  address: number,
): Task<BlockTree[]> {
  const { buffers, cache, device, fs } = node.volume;
  const kept = bufferOf(node, block, address, size);
  const spare = bufferOf(node, block, address).fragments - kept.fragments;
  // An earlier, larger size may yet reach the disk, and must not find the spare fragments unwritten.
  if (spare > 0) yield* cache.write({ device, addresses: [address] });
  const end = size - block * fs.blockBytes;
  if (end < fs.blockBytes) yield* buffers.modify(kept, (bytes) => bytes.fill(0, end));
  return spare > 0 ? [leaf({ address: address + kept.fragments, fragments: spare })] : [];
}
