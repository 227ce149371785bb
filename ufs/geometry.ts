/** Where things are on a volume. Addresses pass 2^32, so there are no bit operators here. */
import { roundUp } from './bytes';
import type { Superblock } from './superblock';

/** A run of fragments within one block. */
export interface Extent {
  readonly address: number;
  readonly fragments: number;
}

/** The first fragment that a group's bitmap covers (`cgbase`). */
export function groupBase(fs: Superblock, group: number): number {
  return group * fs.fragmentsPerGroup;
}

/** Old UFS1 volumes stagger their metadata, so that it is not all on one platter (`cgstart`). */
function groupStart(fs: Superblock, group: number): number {
  const stagger = fs.version === 1 ? fs.staggerFragments * (group & ~fs.staggerMask) : 0;
  return groupBase(fs, group) + stagger;
}

export function backupSuperblockAddress(fs: Superblock, group: number): number {
  return groupStart(fs, group) + fs.backupAddress;
}

export function groupMapAddress(fs: Superblock, group: number): number {
  return groupStart(fs, group) + fs.mapAddress;
}

export function groupInodesAddress(fs: Superblock, group: number): number {
  return groupStart(fs, group) + fs.inodesAddress;
}

export function groupDataAddress(fs: Superblock, group: number): number {
  return groupStart(fs, group) + fs.dataAddress;
}

/** The last group may be short. */
export function fragmentsInGroup(fs: Superblock, group: number): number {
  return Math.min(fs.fragmentsPerGroup, fs.sizeFragments - groupBase(fs, group));
}

export function groupOfAddress(fs: Superblock, address: number): number {
  return Math.floor(address / fs.fragmentsPerGroup);
}

export function groupOfInode(fs: Superblock, inode: number): number {
  return Math.floor(inode / fs.inodesPerGroup);
}

export function inodeCount(fs: Superblock): number {
  return fs.groupCount * fs.inodesPerGroup;
}

export function inodeBlockAddress(fs: Superblock, inode: number): number {
  const block = Math.floor((inode % fs.inodesPerGroup) / fs.inodesPerBlock);
  return groupInodesAddress(fs, groupOfInode(fs, inode)) + block * fs.fragmentsPerBlock;
}

export function inodeOffsetInBlock(fs: Superblock, inode: number): number {
  return ((inode % fs.inodesPerGroup) % fs.inodesPerBlock) * fs.inodeBytes;
}

/** In bytes from the start of the volume. */
export function inodeOffset(fs: Superblock, inode: number): number {
  return inodeBlockAddress(fs, inode) * fs.fragmentBytes + inodeOffsetInBlock(fs, inode);
}

export function fragmentsFor(fs: Superblock, bytes: number): number {
  return Math.ceil(bytes / fs.fragmentBytes);
}

/** The whole blocks that cover the volume; the last may be short. */
export function volumeBlocks(fs: Superblock): number {
  return Math.ceil(fs.sizeFragments / fs.fragmentsPerBlock);
}

export function freeFragmentTotal(fs: Superblock): number {
  return fs.totals.freeBlocks * fs.fragmentsPerBlock + fs.totals.freeFragments;
}

/** The fragments that only root may use. */
export function reservedFragments(fs: Superblock): number {
  return Math.floor((fs.dataFragments * fs.minFreePercent) / 100);
}

/** Whether a file may own this extent: inside the volume and one block, and not on metadata. */
export function isDataExtent(fs: Superblock, address: number, fragments: number): boolean {
  const end = address + fragments;
  if (address <= 0 || end > fs.sizeFragments) return false;
  if ((address % fs.fragmentsPerBlock) + fragments > fs.fragmentsPerBlock) return false;
  const group = groupOfAddress(fs, address);
  if (address < groupDataAddress(fs, group)) {
    return group > 0 && end <= backupSuperblockAddress(fs, group);
  }
  const summaryEnd = fs.summaryAddress + fragmentsFor(fs, fs.summaryBytes);
  return end <= fs.summaryAddress || address >= summaryEnd;
}

/** Where the maps lie within a cylinder-group block, and where they end. */
export interface GroupLayout {
  readonly inodeMap: number; // cg_iusedoff
  readonly freeMap: number; // cg_freeoff
  readonly clusterSummary: number; // cg_clustersumoff
  readonly clusterMap: number; // cg_clusteroff
  readonly end: number; // cg_nextfreeoff
}

export const GROUP_HEADER_BYTES = 168;

export function groupLayout(fs: Superblock): GroupLayout {
  const rotationTables =
    fs.version === 1 ? fs.cylindersPerGroup * (4 + 2 * fs.rotationalPositions) : 0;
  const inodeMap = GROUP_HEADER_BYTES + rotationTables;
  const freeMap = inodeMap + Math.ceil(fs.inodesPerGroup / 8);
  const mapsEnd = freeMap + Math.ceil(fs.fragmentsPerGroup / 8);
  if (fs.clusterSummaryLength <= 0) {
    return { inodeMap, freeMap, clusterSummary: 0, clusterMap: 0, end: mapsEnd };
  }
  // There are no clusters of length 0, so that slot overlaps the end of the free map.
  const clusterSummary = roundUp(mapsEnd, 4) - 4;
  const clusterMap = clusterSummary + 4 * (fs.clusterSummaryLength + 1);
  const end = clusterMap + Math.ceil(Math.floor(fs.fragmentsPerGroup / fs.fragmentsPerBlock) / 8);
  return { inodeMap, freeMap, clusterSummary, clusterMap, end };
}
