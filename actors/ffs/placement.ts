/**
 * FFS's placement policies. They only state preferences; the allocators take the nearest that is
 * free. A file goes near its directory, and its blocks follow each other. Top-level directories and
 * very large files are spread out, so that every group keeps room for what is already in it.
 */
import { groupBase, groupOfInode } from '../../ufs/geometry';
import { DIRECT_POINTERS, ROOT_INODE } from '../../ufs/inode';
import type { Counts } from '../../ufs/superblock';
import type { Node } from './node';
import type { MountedVolume } from './volume';

/** The group to try at each attempt: the preferred one, some ever further off, then all in turn. */
export function groupToTry(count: number, preferred: number, attempt: number): number | undefined {
  const leaps = 32 - Math.clz32(count);
  if (attempt < leaps) return (preferred + 2 ** attempt - 1) % count;
  const step = attempt - leaps + 2;
  return step < count ? (preferred + step) % count : undefined;
}

export function groupForDirectory({ volume, number: parent }: Node): number {
  const { fs, groups, kernel } = volume;
  const average = (name: keyof Counts): number => Math.floor(fs.totals[name] / fs.groupCount);
  const hasShare = ({ freeInodes, freeBlocks }: Counts, share: number): boolean =>
    freeInodes >= Math.max(1, average('freeInodes') * share) &&
    freeBlocks >= average('freeBlocks') * share;

  if (parent === ROOT_INODE) {
    const start = kernel.random.below(fs.groupCount);
    const roomy = groupsFrom(volume, start).filter((group) => hasShare(groups[group], 1));
    const fewest = (a: number, b: number): number =>
      groups[b].directories < groups[a].directories ? b : a;
    return roomy.length > 0 ? roomy.reduce(fewest) : start;
  }
  const home = groupOfInode(fs, parent);
  const mostDirectories = average('directories') + fs.inodesPerGroup / 16;
  const isFit = (counts: Counts): boolean =>
    counts.directories < mostDirectories && hasShare(counts, 3 / 4);
  return firstGroup(volume, home, isFit) ?? home;
}

/** The address at which to look for a file's block. The start of a group means anywhere in it. */
export function addressForBlock(node: Node, block: number): number {
  const { fs } = node.volume;
  const home = groupOfInode(fs, node.number);
  const sectionBlocks = Math.max(fs.maxBlocksPerGroup, DIRECT_POINTERS);
  if (block > 0 && block % sectionBlocks === 0) {
    const average = fs.totals.freeBlocks / fs.groupCount;
    const start = (home + block / sectionBlocks) % fs.groupCount;
    const roomy = firstGroup(node.volume, start, ({ freeBlocks }) => freeBlocks >= average);
    return groupBase(fs, roomy ?? start);
  }
  const previous = block > 0 && block <= DIRECT_POINTERS ? node.inode.pointers[block - 1] : 0;
  const next = previous > 0 ? previous + fs.fragmentsPerBlock : node.nextAddress;
  return block > 0 && next !== undefined && next < fs.sizeFragments ? next : groupBase(fs, home);
}

function groupsFrom({ groups }: MountedVolume, start: number): number[] {
  return groups.map((_, step) => (start + step) % groups.length);
}

function firstGroup(
  { groups }: MountedVolume,
  start: number,
  isFit: (counts: Counts) => boolean,
): number | undefined {
  for (let step = 0; step < groups.length; step++) {
    const group = (start + step) % groups.length;
    if (isFit(groups[group])) return group;
  }
  return undefined;
}
