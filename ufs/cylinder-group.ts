/**
 * A view of one cylinder-group block (`struct cg`): its bitmaps, and the counts derived from them.
 * Fragments and inodes are numbered from the start of the group.
 */
import {
  lengthWithoutZeros,
  ownBytes,
  readInt32,
  readInt64,
  readUint16,
  setBit,
  testBit,
  write16,
  write32,
  write64,
} from './bytes';
import { brief } from './slabs';
import { CheckHash, correctOneBit, type HashedRange, hashHolds, storeHash } from './check-hash';
import {
  fragmentsInGroup,
  GROUP_HEADER_BYTES,
  type GroupLayout,
  groupLayout,
  groupMapAddress,
} from './geometry';
import { type ByteSource, readBytes } from './medium';
import { type Counts, readCounts, type Superblock } from './superblock';

export const GROUP_MAGIC = 0x090255;
export const MAX_CLUSTER_SUMMARY = 16; // FS_MAXCONTIG

/** What a map of free fragments comes to. */
export interface Census {
  /** How many blocks have each pattern of free bits. */
  readonly patterns: Int32Array;
  /** How many runs of free blocks have each length, up to `MAX_CLUSTER_SUMMARY`. */
  readonly clusters: Int32Array;
  /** A set bit is a free block. */
  readonly clusterMap: Uint8Array;
}

const PATTERNS = new Int32Array(256);
const CLUSTERS = new Int32Array(MAX_CLUSTER_SUMMARY + 1);

/** Offsets of the header's fields, which have 32 bits unless marked. */
export const GroupField = {
  magic: 4, // cg_magic
  oldTime: 8, // cg_old_time
  number: 12, // cg_cgx
  oldCylinders: 16, // cg_old_ncyl, 16 bits
  oldInodes: 18, // cg_old_niblk, 16 bits
  fragments: 20, // cg_ndblk
  directories: 24, // cg_cs.cs_ndir
  freeBlocks: 28, // cg_cs.cs_nbfree
  freeInodes: 32, // cg_cs.cs_nifree
  freeFragments: 36, // cg_cs.cs_nffree
  blockRotor: 40, // cg_rotor
  fragmentRotor: 44, // cg_frotor
  inodeRotor: 48, // cg_irotor
  fragmentRuns: 52, // cg_frsum[8]
  oldTotals: 84, // cg_old_btotoff
  oldPositions: 88, // cg_old_boff
  inodeMap: 92, // cg_iusedoff
  freeMap: 96, // cg_freeoff
  end: 100, // cg_nextfreeoff
  clusterSummary: 104, // cg_clustersumoff
  clusterMap: 108, // cg_clusteroff
  clusterBlocks: 112, // cg_nclusterblks
  inodes: 116, // cg_niblk
  initialisedInodes: 120, // cg_initediblk
  unreferenced: 124, // cg_unrefs
  hash: 132, // cg_ckhash
  time: 136, // cg_time, 64 bits
} as const;

export class CylinderGroup {
  readonly layout: GroupLayout;
  readonly fragments: number;
  /** A set bit is an inode in use. */
  readonly inodeMap: Uint8Array;
  /** A set bit is a free fragment. */
  readonly freeMap: Uint8Array;

  constructor(
    readonly fs: Superblock,
    readonly number: number,
    readonly bytes: Uint8Array,
  ) {
    const { inodeMap, freeMap } = (this.layout = groupLayout(fs));
    this.fragments = fragmentsInGroup(fs, number);
    this.inodeMap = bytes.subarray(inodeMap, freeMap);
    this.freeMap = bytes.subarray(freeMap, freeMap + Math.ceil(fs.fragmentsPerGroup / 8));
  }

  /** A group with every fragment in use and every inode free. Fill its maps, then `recount`. */
  static blank(fs: Superblock, number: number): CylinderGroup {
    const group = new CylinderGroup(fs, number, brief.bytes(fs.groupBytes));
    group.set(GroupField.magic, GROUP_MAGIC);
    group.set(GroupField.number, number);
    group.set(GroupField.fragments, group.fragments);
    const { layout } = group;
    group.set(GroupField.inodeMap, layout.inodeMap);
    group.set(GroupField.freeMap, layout.freeMap);
    group.set(GroupField.end, layout.end);
    group.set(GroupField.clusterSummary, layout.clusterSummary);
    group.set(GroupField.clusterMap, layout.clusterMap);
    if (fs.clusterSummaryLength > 0) group.set(GroupField.clusterBlocks, group.wholeBlocks);
    if (fs.version === 2) {
      group.set(GroupField.inodes, fs.inodesPerGroup);
    } else {
      const cylinders = Math.ceil((group.fragments * fs.cylindersPerGroup) / fs.fragmentsPerGroup);
      write16(group.bytes, GroupField.oldCylinders, cylinders, fs.littleEndian);
      write16(group.bytes, GroupField.oldInodes, fs.inodesPerGroup, fs.littleEndian);
      group.set(GroupField.oldTotals, GROUP_HEADER_BYTES);
      group.set(GroupField.oldPositions, GROUP_HEADER_BYTES + 4 * fs.cylindersPerGroup);
    }
    return group;
  }

  get(field: number): number {
    return readInt32(this.bytes, field, this.fs.littleEndian);
  }

  set(field: number, value: number): void {
    write32(this.bytes, field, value, this.fs.littleEndian);
  }

  add(field: number, delta: number): void {
    this.set(field, this.get(field) + delta);
  }

  get counts(): Counts {
    return readCounts(this.bytes, GroupField.directories, this.fs.littleEndian);
  }

  get wholeBlocks(): number {
    return Math.floor(this.fragments / this.fs.fragmentsPerBlock);
  }

  /** UFS2 zeroes inode blocks as they are needed. Those past this count hold rubbish. */
  get initialisedInodes(): number {
    return this.fs.version === 1 ? this.fs.inodesPerGroup : this.get(GroupField.initialisedInodes);
  }

  /** Whether the header is that of this group of this volume. */
  get isRecognisable(): boolean {
    const { fs } = this;
    const inodesMatch =
      fs.version === 1
        ? readUint16(this.bytes, GroupField.oldInodes, fs.littleEndian) ===
          fs.inodesPerGroup % 0x10000
        : this.get(GroupField.inodes) === fs.inodesPerGroup;
    return (
      inodesMatch &&
      this.get(GroupField.magic) === GROUP_MAGIC &&
      this.get(GroupField.number) === this.number &&
      this.get(GroupField.inodeMap) === this.layout.inodeMap &&
      this.get(GroupField.freeMap) === this.layout.freeMap &&
      this.initialisedInodes >= 0 &&
      this.initialisedInodes <= fs.inodesPerGroup
    );
  }

  get hashHolds(): boolean {
    if (!(this.fs.checkHashes & CheckHash.group)) return true;
    return hashHolds(this.bytes, hashedRange(this.fs), this.fs.littleEndian);
  }

  /** Says whether one bit was all that made the group fail its check-hash. It is then put right. */
  correct(): boolean {
    if (!(this.fs.checkHashes & CheckHash.group)) return false;
    return correctOneBit(this.bytes, hashedRange(this.fs), this.fs.littleEndian);
  }

  /** Whether the count of free inodes bears the inode map out. Damage to either would part them. */
  get hasConsistentInodeMap(): boolean {
    return this.get(GroupField.freeInodes) === this.fs.inodesPerGroup - bitsSet(this.inodeMap);
  }

  get time(): number {
    if (this.fs.version === 1) return this.get(GroupField.oldTime) >>> 0;
    return readInt64(this.bytes, GroupField.time, this.fs.littleEndian);
  }

  setTime(seconds: number): void {
    if (this.fs.version === 1) this.set(GroupField.oldTime, seconds);
    else write64(this.bytes, GroupField.time, seconds, this.fs.littleEndian);
  }

  /** How many free runs of exactly `length` fragments there are in blocks that are partly used. */
  runsOf(length: number): number {
    return this.get(GroupField.fragmentRuns + 4 * length);
  }

  /** The free bits of one block, its first fragment lowest. */
  freeBits(block: number): number {
    const first = block * this.fs.fragmentsPerBlock;
    return (this.freeMap[first >>> 3] >>> (first & 7)) & this.allBits;
  }

  isBlockFree(block: number): boolean {
    return this.freeBits(block) === this.allBits;
  }

  /** Whether each of the fragments is free, or each in use, as `free` says. */
  areAll(free: boolean, first: number, count: number): boolean {
    for (let at = first; at < first + count; at++) {
      if (testBit(this.freeMap, at) !== free) return false;
    }
    return true;
  }

  /** Marks fragments of one block, and keeps every count in step. */
  markFragments(first: number, count: number, free: boolean): void {
    const block = Math.floor(first / this.fs.fragmentsPerBlock);
    this.countBlock(block, -1);
    for (let at = first; at < first + count; at++) setBit(this.freeMap, at, free);
    this.countBlock(block, 1);
  }

  markInode(inode: number, used: boolean, isDirectory: boolean): void {
    setBit(this.inodeMap, inode, used);
    this.add(GroupField.freeInodes, used ? -1 : 1);
    if (isDirectory) this.add(GroupField.directories, used ? 1 : -1);
  }

  /** Derives everything from the two bitmaps, except the count of directories, which cannot be. */
  recount({ patterns, clusters, clusterMap } = this.census()): void {
    const { fs, bytes, layout } = this;
    bytes.fill(0, GroupField.freeBlocks, GroupField.blockRotor);
    bytes.fill(0, GroupField.fragmentRuns, GroupField.oldTotals);
    this.set(GroupField.freeInodes, fs.inodesPerGroup - bitsSet(this.inodeMap));
    if (fs.clusterSummaryLength > 0) {
      bytes.fill(0, layout.clusterSummary + 4, layout.end).set(clusterMap, layout.clusterMap);
    }
    this.set(GroupField.freeBlocks, patterns[this.allBits]);
    for (let bits = 1; bits < this.allBits; bits++) {
      if (patterns[bits] > 0) this.countRuns(bits, patterns[bits]);
    }
    for (let blocks = 1; blocks <= MAX_CLUSTER_SUMMARY; blocks++) {
      if (clusters[blocks] > 0) this.countCluster(blocks, clusters[blocks]);
    }
  }

  private census(): Census {
    const { freeMap, fragments, allBits } = this;
    const { fragmentsPerBlock } = this.fs;
    const patterns = PATTERNS.fill(0);
    const clusters = CLUSTERS.fill(0);
    const clusterMap = brief.bytes(Math.ceil(this.wholeBlocks / 8));
    let cluster = 0;
    for (let first = 0, block = 0; first < fragments; first += fragmentsPerBlock, block++) {
      const bits = (freeMap[first >>> 3] >>> (first & 7)) & allBits;
      patterns[bits]++;
      if (bits === allBits) {
        cluster = Math.min(cluster + 1, MAX_CLUSTER_SUMMARY);
        clusterMap[block >>> 3] |= 1 << (block & 7);
      } else {
        clusters[cluster]++;
        cluster = 0;
      }
    }
    clusters[cluster]++;
    return { patterns, clusters, clusterMap };
  }

  private get allBits(): number {
    return (1 << this.fs.fragmentsPerBlock) - 1;
  }

  /** Adds a block's share to the counts, or takes it away. */
  private countBlock(block: number, sign: 1 | -1): void {
    if (!this.isBlockFree(block)) {
      this.countRuns(this.freeBits(block), sign);
      return;
    }
    this.add(GroupField.freeBlocks, sign);
    if (this.fs.clusterSummaryLength <= 0) return;
    setBit(this.bytes, this.layout.clusterMap * 8 + block, sign > 0);
    const before = this.freeNeighbours(block, -1);
    const after = this.freeNeighbours(block, 1);
    this.countCluster(before + 1 + after, sign);
    this.countCluster(before, -sign);
    this.countCluster(after, -sign);
  }

  private countRuns(freeBits: number, blocks: number): void {
    for (let bits = freeBits, run = 0; bits !== 0 || run !== 0; bits >>>= 1) {
      if (bits & 1) {
        run++;
      } else if (run > 0) {
        this.add(GroupField.fragmentRuns + 4 * run, blocks);
        this.add(GroupField.freeFragments, blocks * run);
        run = 0;
      }
    }
  }

  /** Clusters longer than the summary all count in its last slot. */
  private countCluster(blocks: number, clusters: number): void {
    const slot = Math.min(blocks, this.fs.clusterSummaryLength);
    if (slot > 0) this.add(this.layout.clusterSummary + 4 * slot, clusters);
  }

  private freeNeighbours(block: number, step: 1 | -1): number {
    const limit = Math.min(
      this.fs.clusterSummaryLength,
      step > 0 ? this.wholeBlocks - block - 1 : block,
    );
    let count = 0;
    while (count < limit && this.isBlockFree(block + step * (count + 1))) count++;
    return count;
  }
}

const BITS_SET = new Uint8Array(256);
for (let byte = 1; byte < 256; byte++) BITS_SET[byte] = BITS_SET[byte >> 1] + (byte & 1);

function bitsSet(map: Uint8Array): number {
  let count = 0;
  for (let at = lengthWithoutZeros(map) - 1; at >= 0; at--) count += BITS_SET[map[at]];
  return count;
}

function hashedRange(fs: Superblock): HashedRange {
  return { start: 0, length: fs.groupBytes, field: GroupField.hash };
}

/** Gives a group's bytes their check-hash, if the volume has them. Do it last. */
export function sealGroup(fs: Superblock, bytes: Uint8Array): void {
  if (fs.checkHashes & CheckHash.group) storeHash(bytes, hashedRange(fs), fs.littleEndian);
}

/** A group as it is on the disk. Nothing in it has been checked. */
export function readGroup(
  disk: ByteSource,
  fs: Superblock,
  number: number,
  zeros = ownBytes,
): CylinderGroup {
  const offset = groupMapAddress(fs, number) * fs.fragmentBytes;
  return new CylinderGroup(fs, number, readBytes(disk, offset, fs.groupBytes, zeros));
}
