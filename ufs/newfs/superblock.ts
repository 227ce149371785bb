/** The superblock of a new volume, all but its totals. */
import { roundDown, roundUp, SECTOR_BYTES } from '../bytes';
import { CheckHash } from '../check-hash';
import { ToolError } from '../flags';
import { DIRECT_POINTERS, INODE_POINTERS } from '../inode';
import type { NewfsOptions } from './flags';
import { chooseGeometry, type Geometry, type Note } from './geometry';
import { geometryFlaw } from '../probe';
import {
  COUNTS_BYTES,
  decodeSuperblock,
  SUPERBLOCK_MAX_BYTES,
  SUPERBLOCK_STRUCT_BYTES,
  type Superblock,
  VolumeFlag,
} from '../superblock';
import { UFS1_MAGIC, UFS2_MAGIC } from '../systems';
import { writeExtras } from '../superblock-extras';

/** With less than this held back, allocating for speed fragments the volume. */
export const DEFAULT_MIN_FREE_PERCENT = 8;

export function planSuperblock(mediumBytes: number, options: NewfsOptions, note: Note): Superblock {
  const geometry = chooseGeometry(volumeBytes(mediumBytes, options), options, note);
  const { maxExtentBytes, ...shape } = geometry;
  const fs = Object.assign(blankSuperblock(geometry, options.littleEndian ?? true), shape);
  deriveSizes(fs);
  applyPolicy(fs, options, note);
  applyFeatures(fs, options);
  writeExtras(fs, {
    maxbsize: maxExtentBytes,
    providersize: Math.floor(mediumBytes / fs.fragmentBytes),
  });
  writeShortcuts(fs);
  if (fs.version === 1) inventCylinders(fs);
  if (fs.summaryAddress + fs.summaryBytes / fs.fragmentBytes > fs.fragmentsPerGroup) {
    throw firstGroupFull();
  }
  const flaw = geometryFlaw(fs, mediumBytes);
  if (flaw !== undefined) throw new ToolError(`these parameters would give a ${flaw}`);
  return fs;
}

export function firstGroupFull(): ToolError {
  return new ToolError('first cylinder group ran out of space', 39);
}

function volumeBytes(mediumBytes: number, options: NewfsOptions): number {
  const { sectorBytes = SECTOR_BYTES, reservedSectors, volumeSectors } = options;
  const sectors = (bytes: number): number => Math.floor(bytes / sectorBytes);
  const reservedBytes = reservedSectors
    ? reservedSectors * sectorBytes
    : (options.reservedBytes ?? 0);
  const available = mediumBytes - reservedBytes;
  if (reservedBytes > 0 && available <= 0) {
    throw new ToolError(`reserved not less than device size ${sectors(mediumBytes)}`);
  }
  const wanted = volumeSectors ? volumeSectors * sectorBytes : (options.volumeBytes ?? available);
  if (wanted > available) throw new ToolError(`maximum file system size is ${sectors(available)}`);
  return wanted;
}

function blankSuperblock({ version, offset }: Geometry, littleEndian: boolean): Superblock {
  const raw = new Uint8Array(SUPERBLOCK_MAX_BYTES);
  const magic = version === 1 ? UFS1_MAGIC : UFS2_MAGIC;
  writeExtras(
    { raw, littleEndian },
    { magic, old_flags: VolumeFlag.flagsUpdated, sblockloc: offset, sblockactualloc: offset },
  );
  const fs = decodeSuperblock(raw, offset);
  if (!fs) throw new Error('a new superblock has no magic number');
  return fs;
}

function deriveSizes(fs: Superblock): void {
  const { fragmentBytes } = fs;
  fs.pointersPerBlock = fs.blockBytes / fs.pointerBytes;
  fs.maxInlineLinkBytes = INODE_POINTERS * fs.pointerBytes;
  fs.superblockBytes = Math.min(
    roundUp(SUPERBLOCK_STRUCT_BYTES, fragmentBytes),
    SUPERBLOCK_MAX_BYTES,
  );
  fs.groupCount = Math.ceil(fs.sizeFragments / fs.fragmentsPerGroup);
  fs.summaryAddress = fs.dataAddress;
  fs.summaryBytes = roundUp(fs.groupCount * COUNTS_BYTES, fragmentBytes);
  const metadata = fs.groupCount * (fs.dataAddress - fs.backupAddress);
  fs.dataFragments =
    fs.sizeFragments - fs.backupAddress - metadata - fs.summaryBytes / fragmentBytes;
}

function applyPolicy(fs: Superblock, options: NewfsOptions, note: Note): void {
  fs.minFreePercent = options.minFreePercent ?? DEFAULT_MIN_FREE_PERCENT;
  const isTight = fs.minFreePercent < DEFAULT_MIN_FREE_PERCENT;
  if (isTight && !options.optimizeForSpace) {
    const reason = `minfree is less than ${DEFAULT_MIN_FREE_PERCENT}%`;
    note(`Warning: changing optimization to space because ${reason}`);
  }
  fs.optimizeForSpace = isTight || options.optimizeForSpace ? 1 : 0;
  const { metadataFragments = Infinity } = options;
  const halfOfReserve = Math.floor((fs.fragmentsPerGroup * fs.minFreePercent) / 200);
  fs.metadataFragments = roundDown(
    metadataFragments < Math.floor(fs.fragmentsPerGroup / 2) ? metadataFragments : halfOfReserve,
    fs.fragmentsPerBlock,
  );
  fs.maxBlocksPerGroup = options.maxBlocksPerGroup ?? fs.blockBytes / 8;
  fs.averageFileBytes = options.averageFileBytes ?? 16384;
  fs.averageFilesPerDirectory = options.averageFilesPerDirectory ?? 64;
}

function applyFeatures(fs: Superblock, options: NewfsOptions): void {
  if (options.journaled) throw new ToolError('-j: a journal cannot be made; use -U');
  fs.clean = true;
  fs.label = options.label ?? '';
  fs.timeSeconds = Math.floor(options.timeSeconds ?? 0);
  fs.idHigh = fs.timeSeconds;
  fs.idLow = Math.imul(options.seed ?? 1, 0x9e3779b1);
  fs.checkHashes = options.checkHashes ?? (fs.version === 2 ? CheckHash.group : 0);
  if (fs.version === 1 && fs.checkHashes !== 0) throw new ToolError('UFS1 has no check-hashes');
  if (fs.checkHashes !== 0) fs.flags |= VolumeFlag.checkHashes;
  for (const feature of ['softUpdates', 'trim', 'multilabel'] as const) {
    if (options[feature]) fs.flags |= VolumeFlag[feature];
  }
}

/** The shifts and masks that spare a kernel some division. */
function writeShortcuts(fs: Superblock): void {
  const { blockBytes, fragmentBytes } = fs;
  const pointers = BigInt(fs.pointersPerBlock);
  const fileBlocks = BigInt(DIRECT_POINTERS) + pointers + pointers ** 2n + pointers ** 3n;
  writeExtras(fs, {
    bmask: -blockBytes,
    fmask: -fragmentBytes,
    qbmask: blockBytes - 1,
    qfmask: fragmentBytes - 1,
    bshift: Math.log2(blockBytes),
    fshift: Math.log2(fragmentBytes),
    fragshift: Math.log2(fs.fragmentsPerBlock),
    fsbtodb: Math.log2(fragmentBytes / SECTOR_BYTES),
    maxfilesize: fileBlocks * BigInt(blockBytes) - 1n,
  });
}

/** UFS1 describes a disk's mechanics. Each group is made one cylinder with one long track. */
function inventCylinders(fs: Superblock): void {
  const sectorsPerFragment = fs.fragmentBytes / SECTOR_BYTES;
  const trackSectors = fs.fragmentsPerGroup * sectorsPerFragment;
  fs.inodeFormat = 2;
  fs.staggerMask = -1;
  fs.cylindersPerGroup = 1;
  fs.rotationalPositions = 1;
  writeExtras(fs, {
    old_rps: 60,
    old_interleave: 1,
    old_postblformat: 1,
    old_nspf: sectorsPerFragment,
    old_nsect: trackSectors,
    old_npsect: trackSectors,
    old_spc: trackSectors,
    old_ncyl: fs.groupCount,
  });
}
