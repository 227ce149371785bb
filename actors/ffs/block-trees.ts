/** Whole trees of blocks that a file is giving up: listing, counting and freeing them. */
import type { BlockTree, DeferredWork } from '../../messages/soft-updates';
import { atOnce, type Task } from '../../messages/bus/task';
import { attributeExtents, fragmentsOfBlock } from '../../ufs/block-map';
import type { Extent } from '../../ufs/geometry';
import {
  DIRECT_POINTERS,
  INODE_POINTERS,
  isDevice,
  isSnapshot,
  readPointer,
  SnapshotMark,
} from '../../ufs/inode';
import type { Superblock } from '../../ufs/superblock';
import { checkPointer } from './block-map';
import type { Node } from './node';
import type { MountedVolume } from './volume';

export type FreeBlocks = Extract<DeferredWork, { kind: 'freeBlocks' }>;

export function freeing(node: Node, trees: readonly BlockTree[]): FreeBlocks {
  return { kind: 'freeBlocks', inode: node.number, trees, isSnapshot: isSnapshot(node.inode) };
}

export function leaf({ address, fragments }: Extent): BlockTree {
  return { address, fragments, level: 0 };
}

/** What hangs from an inode's pointers, from `firstSlot` on. */
export function treesOfInode({ volume, inode }: Node, firstSlot: number): BlockTree[] {
  const trees: BlockTree[] = [];
  if (isDevice(inode)) return trees;
  for (let slot = firstSlot; slot < INODE_POINTERS; slot++) {
    const address = inode.pointers[slot];
    if (address === 0) continue;
    const fragments = fragmentsOfBlock(volume.fs, inode.size, slot);
    const level = Math.max(slot - DIRECT_POINTERS + 1, 0);
    if (fragments > 0) trees.push({ address, fragments, level });
  }
  return trees;
}

/** The work that frees all of a file's storage. */
export function freeingAll(node: Node): FreeBlocks {
  const attributes = attributeExtents(node.volume.fs, node.inode).map(leaf);
  return freeing(node, [...treesOfInode(node, 0), ...attributes]);
}

/** What hangs from the pointers in `bytes`, each at `level`. */
export function treesIn(fs: Superblock, bytes: Uint8Array, level: number): BlockTree[] {
  const trees: BlockTree[] = [];
  for (let at = 0; at < bytes.length; at += fs.pointerBytes) {
    const address = readPointer(fs, bytes, at);
    if (address !== 0) trees.push({ address, fragments: fs.fragmentsPerBlock, level });
  }
  return trees;
}

/** Visits every extent, an indirect block after those that it points at. */
export function* visitTrees(
  volume: MountedVolume,
  work: FreeBlocks,
  visit: (extent: Extent) => Task,
  trees = work.trees,
): Task {
  const { buffers, fs } = volume;
  for (const tree of trees) {
    const { address, fragments, level } = tree;
    if (work.isSnapshot && address <= SnapshotMark.ownedBySnapshot) continue;
    checkPointer(volume, work.inode, address, fragments);
    if (level > 0) {
      const request = buffers.indirect(work.inode, address);
      const below = yield* buffers.view(request, (bytes) => treesIn(fs, bytes, level - 1));
      yield* visitTrees(volume, work, visit, below);
    }
    yield* visit(tree);
  }
}

export function* countFragments(volume: MountedVolume, work: FreeBlocks): Task<number> {
  let count = 0;
  const add = ({ fragments }: Extent): void => {
    count += fragments;
    if (count > volume.fs.sizeFragments)
      throw volume.damaged(`inode ${work.inode} has too many blocks`);
  };
  yield* visitTrees(volume, work, (extent) => atOnce(() => add(extent)));
  return count;
}
