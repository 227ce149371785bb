/**
 * The superblock (`struct fs`) of UFS1 and UFS2, in either byte order.
 *
 * Units: an *address* counts fragments from the start of the volume; a *block* number counts
 * whole blocks within a file; an *offset* counts bytes.
 */
import { readInt32, readInt64, readUint32, roundUp, SECTOR_BYTES, write32, write64 } from './bytes';
import { CheckHash, type HashedRange, hashHolds, storeHash } from './check-hash';
import { decodeText, encodeText } from './names';
import {
  hasNewerFields,
  MAGIC_OFFSET,
  netBsdInodes,
  OLD_FLAGS,
  OPENBSD,
  systemOf,
  type UfsSystem,
  versionOfMagic,
} from './systems';

/** Where a primary superblock may be, in the order of search. */
export const SUPERBLOCK_OFFSETS = [65536, 8192, 0, 262144] as const;
export const SUPERBLOCK_MAX_BYTES = 8192;
export const SUPERBLOCK_STRUCT_BYTES = 1376;
export const MAX_SNAPSHOTS = 20;

/** Bits of `fs_flags`. */
export const VolumeFlag = {
  uncleanAtMount: 0x1, // FS_UNCLEAN
  softUpdates: 0x2, // FS_DOSOFTDEP
  needsFsck: 0x4, // FS_NEEDSFSCK
  journaled: 0x8, // FS_SUJ
  acls: 0x10, // FS_ACLS
  multilabel: 0x20, // FS_MULTILABEL
  gjournal: 0x40, // FS_GJOURNAL
  flagsUpdated: 0x80, // FS_FLAGS_UPDATED
  nfs4Acls: 0x100, // FS_NFS4ACLS
  checkHashes: 0x200, // FS_METACKHASH
  trim: 0x400, // FS_TRIM
} as const;

/** The flags that keep an unmount from marking a volume clean. */
export const CHECK_OWED = VolumeFlag.uncleanAtMount | VolumeFlag.needsFsck;

/** What a group, or the whole volume, has (`struct csum`). */
export interface Counts {
  directories: number; // cs_ndir
  freeBlocks: number; // cs_nbfree
  freeInodes: number; // cs_nifree
  /** Free fragments that are not part of a whole free block. */
  freeFragments: number; // cs_nffree
}
export const COUNT_NAMES = ['directories', 'freeBlocks', 'freeInodes', 'freeFragments'] as const;
export const COUNTS_BYTES = 16;

const INT32_FIELDS = {
  backupAddress: 8, // fs_sblkno; this and the next three count from the start of a group
  mapAddress: 12, // fs_cblkno
  inodesAddress: 16, // fs_iblkno
  dataAddress: 20, // fs_dblkno
  staggerFragments: 24, // fs_old_cgoffset
  staggerMask: 28, // fs_old_cgmask
  groupCount: 44, // fs_ncg
  blockBytes: 48, // fs_bsize
  fragmentBytes: 52, // fs_fsize
  fragmentsPerBlock: 56, // fs_frag
  minFreePercent: 60, // fs_minfree
  maxContiguousBlocks: 88, // fs_maxcontig
  maxBlocksPerGroup: 92, // fs_maxbpg
  superblockBytes: 104, // fs_sbsize
  pointersPerBlock: 116, // fs_nindir
  inodesPerBlock: 120, // fs_inopb
  optimizeForSpace: 128, // fs_optim
  idHigh: 144, // fs_id[0]
  idLow: 148, // fs_id[1]
  summaryBytes: 156, // fs_cssize
  groupBytes: 160, // fs_cgsize
  cylindersPerGroup: 180, // fs_old_cpg
  inodesPerGroup: 184, // fs_ipg
  fragmentsPerGroup: 188, // fs_fpg
  pendingInodes: 1112, // fs_pendinginodes
  averageFileBytes: 1196, // fs_avgfilesize
  averageFilesPerDirectory: 1200, // fs_avgfpdir
  checkHashes: 1308, // fs_metackhash
  flags: 1312, // fs_flags
  clusterSummaryLength: 1316, // fs_contigsumsize
  maxInlineLinkBytes: 1320, // fs_maxsymlinklen
  inodeFormat: 1324, // fs_old_inodefmt
  rotationalPositions: 1360, // fs_old_nrpos
  newSinceSeconds: 1256, // a spare word; see mount-record.ts
  newSinceMount: 1260, // another
} as const;

const INT64_FIELDS = {
  metadataFragments: 880, // fs_metaspace
  timeSeconds: 1072, // fs_time
  sizeFragments: 1080, // fs_size
  dataFragments: 1088, // fs_dsize
  summaryAddress: 1096, // fs_csaddr
  pendingBlocks: 1104, // fs_pendingblocks
  mountTimeSeconds: 1208, // fs_mtime
} as const;

/** UFS1 keeps these in 32 bits, and older systems keep them nowhere else. */
const UFS1_FIELDS = {
  timeSeconds: 32, // fs_old_time
  sizeFragments: 36, // fs_old_size
  dataFragments: 40, // fs_old_dsize
  summaryAddress: 152, // fs_old_csaddr
} as const;

const UFS1_TOTALS = 192; // fs_old_cstotal
const CLEAN = 209; // fs_clean
const LAST_MOUNTED = { at: 212, length: 468 }; // fs_fsmnt
const LABEL = { at: 680, length: 32 }; // fs_volname
const MAX_EXTENT_BYTES = 860; // fs_maxbsize
const PRIMARY_OFFSET = 1000; // fs_sblockloc
const TOTALS = 1008; // fs_cstotal
const SNAPSHOTS = 1116; // fs_snapinum
const HASH = 1304; // fs_ckhash

type NumericFields = Record<keyof typeof INT32_FIELDS | keyof typeof INT64_FIELDS, number>;

export interface Superblock extends NumericFields {
  readonly version: 1 | 2;
  readonly littleEndian: boolean;
  readonly system: UfsSystem;
  /** The unit of a directory (`DIRBLKSIZ`): 512, but for Apple's. */
  readonly chunkBytes: number;
  /** Since 4.4BSD, a directory entry has a type, and a short symbolic link lives in its inode. */
  readonly hasEntryTypes: boolean;
  /** Files that have no name and need none: NetBSD's log and quotas. */
  readonly hiddenInodes: readonly number[];
  readonly inodeBytes: number;
  readonly pointerBytes: number;
  /** The bytes that it was decoded from, which carry the fields that are not named here. */
  readonly raw: Uint8Array;
  /** Where the primary superblock is. */
  offset: number;
  clean: boolean;
  totals: Counts;
  /** The inodes of the active snapshots, oldest first. */
  snapshots: number[];
  lastMountedOn: string;
  label: string;
}

function fieldsOf<Name extends string>(table: Record<Name, number>): [Name, number][] {
  return Object.entries(table) as [Name, number][];
}
const INT32_LIST = fieldsOf(INT32_FIELDS);
const INT64_LIST = fieldsOf(INT64_FIELDS);
const UFS1_LIST = fieldsOf(UFS1_FIELDS);

/** Copying an object that has every field, and then filling it in, is the quickest way to make one. */
const BLANK: Superblock = {
  version: 2,
  littleEndian: true,
  system: 'FreeBSD',
  chunkBytes: SECTOR_BYTES,
  hasEntryTypes: true,
  hiddenInodes: [],
  inodeBytes: 0,
  pointerBytes: 0,
  raw: new Uint8Array(0),
  offset: 0,
  clean: false,
  totals: zeroCounts(),
  snapshots: [],
  lastMountedOn: '',
  label: '',
  ...(Object.fromEntries(
    [...INT32_LIST, ...INT64_LIST].map(([name]) => [name, 0]),
  ) as NumericFields),
};

/**
 * Decodes the bytes found at `offset`, or gives undefined if they have no UFS magic number.
 * Nothing else is checked: see `findSuperblock`.
 */
export function decodeSuperblock(bytes: Uint8Array, offset: number): Superblock | undefined {
  if (bytes.length < SUPERBLOCK_STRUCT_BYTES) return undefined;
  for (const littleEndian of [true, false]) {
    const version = versionOfMagic(readInt32(bytes, MAGIC_OFFSET, littleEndian));
    if (version) return decodeAs(version, littleEndian, bytes, offset);
  }
  return undefined;
}

function decodeAs(
  version: 1 | 2,
  littleEndian: boolean,
  bytes: Uint8Array,
  offset: number,
): Superblock {
  const int32 = (at: number): number => readInt32(bytes, at, littleEndian);
  const int64 = (at: number): number => readInt64(bytes, at, littleEndian);
  const system = systemOf(bytes, littleEndian);
  const superblock: Superblock = {
    ...BLANK,
    version,
    littleEndian,
    system,
    hasEntryTypes: system !== 'Solaris' && system !== '4.3BSD',
    hiddenInodes: system === 'NetBSD' ? netBsdInodes(bytes, littleEndian) : BLANK.hiddenInodes,
    inodeBytes: version === 1 ? 128 : 256,
    pointerBytes: version === 1 ? 4 : 8,
    raw: Uint8Array.prototype.slice.call(bytes, 0, SUPERBLOCK_MAX_BYTES),
    offset,
    clean: bytes[CLEAN] === 1,
    totals: countsFrom((index) => int64(TOTALS + 8 * index)),
    snapshots: [],
    lastMountedOn: readString(bytes, LAST_MOUNTED),
    label: readString(bytes, LABEL),
  };
  for (const [name, at] of INT32_LIST) superblock[name] = int32(at);
  for (const [name, at] of INT64_LIST) superblock[name] = int64(at);
  if (!hasWideSizes(superblock)) {
    for (const [name, at] of UFS1_LIST) superblock[name] = readUint32(bytes, at, littleEndian);
    superblock.totals = readCounts(bytes, UFS1_TOTALS, littleEndian);
  }
  for (let slot = 0; slot < MAX_SNAPSHOTS && int32(SNAPSHOTS + 4 * slot) !== 0; slot++) {
    superblock.snapshots.push(int32(SNAPSHOTS + 4 * slot) >>> 0);
  }
  if (system === 'OpenBSD') superblock.flags = int32(OPENBSD.flags);
  if (!hasNewerFields(bytes)) superblock.flags = bytes[OLD_FLAGS];
  if (!superblock.hasEntryTypes) superblock.maxInlineLinkBytes = 0;
  // A kernel that does not maintain the hashes clears this flag, and leaves them stale.
  const isHashed = system === 'FreeBSD' && hasFlag(superblock, VolumeFlag.checkHashes);
  if (!isHashed) superblock.checkHashes = 0;
  return superblock;
}

/**
 * Whether the 64-bit size, time and totals are the ones to believe. On UFS1, FreeBSD and NetBSD
 * say so by setting `fs_maxbsize` to the block size, and may then let the 32-bit ones go stale.
 */
export function hasWideSizes({
  version,
  system,
  raw,
  littleEndian,
  blockBytes,
}: Superblock): boolean {
  if (version === 2) return true;
  if (system !== 'FreeBSD' && system !== 'NetBSD') return false;
  return readInt32(raw, MAX_EXTENT_BYTES, littleEndian) === blockBytes;
}

/** The superblock as it goes to the disk, with its check-hash: in FreeBSD's and NetBSD's layout. */
export function encodeSuperblock(superblock: Superblock): Uint8Array {
  const { littleEndian, totals } = superblock;
  const bytes = new Uint8Array(superblock.superblockBytes);
  bytes.set(superblock.raw.subarray(0, bytes.length));
  for (const [name, at] of INT32_LIST) write32(bytes, at, superblock[name], littleEndian);
  for (const [name, at] of INT64_LIST) write64(bytes, at, superblock[name], littleEndian);
  COUNT_NAMES.forEach((name, index) => {
    write64(bytes, TOTALS + 8 * index, totals[name], littleEndian);
  });
  if (superblock.version === 1) {
    for (const [name, at] of UFS1_LIST) write32(bytes, at, superblock[name], littleEndian);
    writeCounts(bytes, UFS1_TOTALS, totals, littleEndian);
  }
  for (let slot = 0; slot < MAX_SNAPSHOTS; slot++) {
    write32(bytes, SNAPSHOTS + 4 * slot, superblock.snapshots.at(slot) ?? 0, littleEndian);
  }
  bytes[CLEAN] = superblock.clean ? 1 : 0;
  if (superblock.clean) bytes.fill(0, INT32_FIELDS.newSinceSeconds, INT32_FIELDS.newSinceMount + 4);
  writeString(bytes, LAST_MOUNTED, superblock.lastMountedOn);
  writeString(bytes, LABEL, superblock.label);
  if (superblock.checkHashes & CheckHash.superblock) {
    storeHash(bytes, superblockHashRange(superblock), littleEndian);
  }
  return bytes;
}

/** The same, filled out to whole sectors with the bytes that followed it on the disk. */
export function superblockSectors(superblock: Superblock): Uint8Array {
  const sectors = superblock.raw.slice(0, roundUp(superblock.superblockBytes, SECTOR_BYTES));
  sectors.set(encodeSuperblock(superblock));
  return sectors;
}

export function cloneSuperblock(superblock: Superblock): Superblock {
  return { ...superblock, totals: { ...superblock.totals }, snapshots: [...superblock.snapshots] };
}

/** Whether the bytes that it was decoded from match their hash, if they have one. */
export function superblockHashHolds(superblock: Superblock): boolean {
  if (!(superblock.checkHashes & CheckHash.superblock)) return true;
  return hashHolds(superblock.raw, superblockHashRange(superblock), superblock.littleEndian);
}

/** Where a UFS2 superblock says that the primary is; backups say the same. */
export function recordedOffset(superblock: Superblock): number {
  return readInt64(superblock.raw, PRIMARY_OFFSET, superblock.littleEndian);
}

/** The two halves of `fs_id`, in hexadecimal. */
export function volumeId({ idHigh, idLow }: Superblock): string[] {
  return [idHigh, idLow].map((half) => (half >>> 0).toString(16).padStart(8, '0'));
}

export function hasFlag(superblock: Superblock, flag: number): boolean {
  return (superblock.flags & flag) !== 0;
}

export function superblockHashRange({
  superblockBytes,
}: Pick<Superblock, 'superblockBytes'>): HashedRange {
  return { start: 0, length: superblockBytes, field: HASH };
}

function countsFrom(value: (index: number) => number): Counts {
  return {
    directories: value(0),
    freeBlocks: value(1),
    freeInodes: value(2),
    freeFragments: value(3),
  };
}

export function zeroCounts(): Counts {
  return countsFrom(() => 0);
}

export function addCounts(sum: Counts, counts: Counts, sign: 1 | -1 = 1): void {
  sum.directories += sign * counts.directories;
  sum.freeBlocks += sign * counts.freeBlocks;
  sum.freeInodes += sign * counts.freeInodes;
  sum.freeFragments += sign * counts.freeFragments;
}

export function totalOf(groups: readonly Counts[]): Counts {
  const total = zeroCounts();
  for (const counts of groups) addCounts(total, counts);
  return total;
}

export function readCounts(bytes: Uint8Array, at: number, littleEndian: boolean): Counts {
  return {
    directories: readInt32(bytes, at, littleEndian),
    freeBlocks: readInt32(bytes, at + 4, littleEndian),
    freeInodes: readInt32(bytes, at + 8, littleEndian),
    freeFragments: readInt32(bytes, at + 12, littleEndian),
  };
}

function writeCounts(bytes: Uint8Array, at: number, counts: Counts, littleEndian: boolean): void {
  COUNT_NAMES.forEach((name, index) => write32(bytes, at + 4 * index, counts[name], littleEndian));
}

/** The summary area (`fs_csaddr`) holds each group's counts. */
export function decodeSummary(superblock: Superblock, bytes: Uint8Array): Counts[] {
  const groups: Counts[] = [];
  for (let group = 0; group < superblock.groupCount; group++) {
    groups.push(readCounts(bytes, group * COUNTS_BYTES, superblock.littleEndian));
  }
  return groups;
}

export function encodeSummary(superblock: Superblock, groups: readonly Counts[]): Uint8Array {
  const bytes = new Uint8Array(superblock.summaryBytes);
  groups.forEach((counts, group) => {
    writeCounts(bytes, group * COUNTS_BYTES, counts, superblock.littleEndian);
  });
  return bytes;
}

interface StringField {
  readonly at: number;
  readonly length: number;
}

function readString(bytes: Uint8Array, { at, length }: StringField): string {
  const end = bytes.subarray(at, at + length).indexOf(0);
  return decodeText(bytes, at, at + (end < 0 ? length : end));
}

function writeString(bytes: Uint8Array, { at, length }: StringField, text: string): void {
  bytes.fill(0, at, at + length).set(encodeText(text).subarray(0, length - 1), at);
}
