/** What may be asked of newfs, and FreeBSD's flags for asking it. */
import { SECTOR_BYTES } from '../bytes';
import { CheckHash } from '../check-hash';
import {
  choiceFlag,
  type FlagTable,
  numberFlag,
  type ParsedFlags,
  parseFlags,
  ToolError,
} from '../flags';
import { SUPERBLOCK_MAX_BYTES } from '../superblock';

export const MIN_BLOCK_BYTES = 4096;
export const MAX_BLOCK_BYTES = 65536;
const MAX_LABEL_BYTES = 31;

/** The settings that tunefs can change later. */
export interface TuningOptions {
  label?: string;
  minFreePercent?: number;
  optimizeForSpace?: boolean;
  metadataFragments?: number;
  maxBlocksPerGroup?: number;
  averageFileBytes?: number;
  averageFilesPerDirectory?: number;
}

/** What is left out is as FreeBSD 12.1 has it. */
export interface NewfsOptions extends TuningOptions {
  version?: 1 | 2;
  littleEndian?: boolean;
  softUpdates?: boolean;
  /** Refused: it is known only so that the refusal can say why. */
  journaled?: boolean;
  trim?: boolean;
  multilabel?: boolean;
  /** Bits of `CheckHash`, for UFS2 only. The default is the cylinder groups alone. */
  checkHashes?: number;
  /** Whether to make `/.snap`, where a background check puts its snapshot. */
  snapshotDirectory?: boolean;

  /** The default is the whole medium, less `reservedBytes` at its end. */
  volumeBytes?: number;
  reservedBytes?: number;
  /** The same two in sectors, which take their place. */
  volumeSectors?: number;
  reservedSectors?: number;
  /** The disk's sector size. No fragment is smaller. */
  sectorBytes?: number;
  blockBytes?: number;
  fragmentBytes?: number;
  bytesPerInode?: number;
  maxFragmentsPerGroup?: number;
  maxContiguousBlocks?: number;
  maxExtentBytes?: number;

  /** Choose the geometry and write nothing. */
  dryRun?: boolean;
  timeSeconds?: number;
  /** Decides the volume's id. */
  seed?: number;
}

/** Those that tunefs spells as newfs does. */
export const TUNING_FLAGS: Record<string, (text: string) => TuningOptions> = {
  '-L': (text) => ({ label: checkedLabel(text) }),
  '-e': (text) => ({ maxBlocksPerGroup: numberFlag(text, 'blocks per file in a cylinder group') }),
  '-k': (text) => ({ metadataFragments: numberFlag(text, 'metadata space', 0) }),
  '-m': (text) => ({ minFreePercent: numberFlag(text, 'free space %', 0, 99) }),
  '-o': (text) => ({
    optimizeForSpace: choiceFlag(text, 'optimization preference', { space: true, time: false }),
  }),
};

export const NEWFS_FLAGS: FlagTable<NewfsOptions> = {
  ...TUNING_FLAGS,
  '-N': { dryRun: true },
  '-O': (text) => ({
    version: choiceFlag(text, 'file system format value', { 1: 1, 2: 2 } as const),
  }),
  '-R': { timeSeconds: 1_000_000_000, seed: 1 },
  '-S': (text) => ({ sectorBytes: checkedSectorBytes(text) }),
  '-U': { softUpdates: true },
  '-a': (text) => ({ maxContiguousBlocks: numberFlag(text, 'maximum contiguous blocks') }),
  '-b': (text) => ({ blockBytes: checkedBlockBytes(text) }),
  '-c': (text) => ({ maxFragmentsPerGroup: numberFlag(text, 'blocks per cylinder group') }),
  '-d': (text) => ({ maxExtentBytes: numberFlag(text, 'extent block size', MIN_BLOCK_BYTES) }),
  '-f': (text) => ({ fragmentBytes: numberFlag(text, 'fragment size') }),
  '-g': (text) => ({ averageFileBytes: numberFlag(text, 'average file size') }),
  '-h': (text) => ({ averageFilesPerDirectory: numberFlag(text, 'average files per dir') }),
  '-i': (text) => ({ bytesPerInode: numberFlag(text, 'bytes per inode') }),
  '-j': { journaled: true },
  '-l': { multilabel: true },
  '-n': { snapshotDirectory: false },
  '-r': (text) => {
    const { bytes, sectors } = lengthFlag(text, 'reserved size');
    return { reservedBytes: bytes, reservedSectors: sectors };
  },
  '-s': (text) => {
    const { bytes, sectors } = lengthFlag(text, 'file system size');
    return { volumeBytes: bytes, volumeSectors: sectors };
  },
  '-t': { trim: true },
  '--byte-order': (text) => ({
    littleEndian: choiceFlag(text, 'byte order', { little: true, big: false }),
  }),
  '--check-hashes': (text) => ({
    checkHashes: choiceFlag(text, 'set of check-hashes', {
      none: 0,
      groups: CheckHash.group,
      all: CheckHash.superblock | CheckHash.group | CheckHash.inode,
    }),
  }),
};

/** Throws `ToolError`. Words that are not flags come back as operands. */
export function parseNewfsFlags(args: readonly string[]): ParsedFlags<NewfsOptions> {
  return parseFlags(args, NEWFS_FLAGS);
}

/** A bare number counts sectors, as in FreeBSD; one with a unit counts bytes. 0 is the default. */
function lengthFlag(text: string, what: string): { bytes?: number; sectors?: number } {
  const count = numberFlag(text, what, 0, Number.MAX_SAFE_INTEGER);
  if (count === 0) return {};
  return /\d$/.test(text) ? { sectors: count } : { bytes: count };
}

/** The superblock is written in whole sectors, and so bounds their size. */
function checkedSectorBytes(text: string): number {
  const bytes = numberFlag(text, 'sector size', SECTOR_BYTES, SUPERBLOCK_MAX_BYTES);
  if (!Number.isInteger(Math.log2(bytes))) throw new ToolError(`${text}: bad sector size`);
  return bytes;
}

function checkedBlockBytes(text: string): number {
  const bytes = numberFlag(text, 'block size');
  if (bytes < MIN_BLOCK_BYTES) {
    throw new ToolError(`${text}: block size too small, min is ${MIN_BLOCK_BYTES}`);
  }
  if (bytes > MAX_BLOCK_BYTES) {
    throw new ToolError(`${text}: block size too large, max is ${MAX_BLOCK_BYTES}`);
  }
  return bytes;
}

function checkedLabel(text: string): string {
  if (!/^[\w-]*$/.test(text)) {
    throw new ToolError(
      'bad volume label. Valid characters are alphanumerics, dashes, and underscores.',
    );
  }
  if (text.length > MAX_LABEL_BYTES) {
    throw new ToolError(`bad volume label. Length is longer than ${MAX_LABEL_BYTES}.`);
  }
  return text;
}
