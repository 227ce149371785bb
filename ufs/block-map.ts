/** How a file's block numbers map onto the tree of direct and indirect pointers. */
import { SECTOR_BYTES } from './bytes';
import { type Extent, fragmentsFor } from './geometry';
import { DIRECT_POINTERS, INDIRECT_LEVELS, type InodeStorage } from './inode';
import type { Superblock } from './superblock';

/**
 * The way to a block: the slot in the inode, then the slot in each indirect block below it.
 * The block must be less than `maxFileBlocks`.
 */
export function blockPath(fs: Superblock, block: number): number[] {
  if (block < DIRECT_POINTERS) return [block];
  let level = 1;
  while (block >= firstBlockOfLevel(fs, level + 1)) level++;
  const path = [DIRECT_POINTERS + level - 1];
  const rest = block - firstBlockOfLevel(fs, level);
  for (let below = level - 1; below >= 0; below--) {
    path.push(Math.floor(rest / blocksUnder(fs, below)) % fs.pointersPerBlock);
  }
  return path;
}

/** How many data blocks one pointer covers: level 0 points at data, level 1 at a single indirect. */
export function blocksUnder(fs: Superblock, level: number): number {
  let blocks = 1;
  for (let below = 0; below < level; below++) blocks *= fs.pointersPerBlock;
  return blocks;
}

/** The first block that the inode's single (1), double (2) or triple (3) pointer covers. */
export function firstBlockOfLevel(fs: Superblock, level: number): number {
  let first = DIRECT_POINTERS;
  for (let lower = 1; lower < level; lower++) first += blocksUnder(fs, lower);
  return first;
}

export function maxFileBlocks(fs: Superblock): number {
  return firstBlockOfLevel(fs, INDIRECT_LEVELS + 1);
}

export function maxFileBytes(fs: Superblock): number {
  const blocks = fs.version === 1 ? Math.min(maxFileBlocks(fs), 2 ** 30) : maxFileBlocks(fs);
  return Math.min(blocks * fs.blockBytes - 1, Number.MAX_SAFE_INTEGER);
}

/** The fragments that a block has in a file of `size` bytes. Only a last, direct block is short. */
export function fragmentsOfBlock(fs: Superblock, size: number, block: number): number {
  const rest = size - block * fs.blockBytes;
  if (block >= DIRECT_POINTERS || rest >= fs.blockBytes) return fs.fragmentsPerBlock;
  return fragmentsFor(fs, Math.max(rest, 0));
}

export function sectorsOf(fs: Superblock, fragments: number): number {
  return (fragments * fs.fragmentBytes) / SECTOR_BYTES;
}

/** The extents that hold a file's extended attributes. */
export function attributeExtents(fs: Superblock, storage: InodeStorage): Extent[] {
  if (storage.attributeBytes === 0) return [];
  return storage.attributePointers
    .map((address, block) => ({
      address,
      fragments: fragmentsOfBlock(fs, storage.attributeBytes, block),
    }))
    .filter(({ address, fragments }) => address !== 0 && fragments > 0);
}
