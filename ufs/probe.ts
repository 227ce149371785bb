/**
 * Finding a superblock and deciding whether to trust it. Everything that sizes an allocation or
 * bounds a loop is checked here, so that the rest of the code may rely on the geometry.
 */
import { readInt32 } from './bytes';
import { brief } from './slabs';
import { CheckHash } from './check-hash';
import { MAX_CLUSTER_SUMMARY } from './cylinder-group';
import { ToolError } from './flags';
import { fragmentsFor, groupDataAddress, groupLayout } from './geometry';
import type { ByteSource } from './medium';
import {
  COUNTS_BYTES,
  decodeSuperblock,
  recordedOffset,
  SUPERBLOCK_MAX_BYTES,
  SUPERBLOCK_OFFSETS,
  SUPERBLOCK_STRUCT_BYTES,
  type Superblock,
  VolumeFlag,
} from './superblock';
import {
  APPLE_LABEL_OFFSET,
  isAppleLabel,
  MAGIC_OFFSET,
  NetBsdFlag,
  UFS2EA_MAGIC,
  type UfsSystem,
} from './systems';

export const UFS1_PRIMARY_OFFSET = 8192;

/** The bytes are not a UFS volume that can be used. The message says why. */
export class NotUfsError extends Error {}

/** Reads bytes, yielding whatever the caller's scheduler needs while it waits. */
export type ByteReader<Wait> = (
  offset: number,
  length: number,
) => Generator<Wait, Uint8Array, void>;

/** Searches the standard places. Throws `NotUfsError` if none has a usable superblock. */
export function* searchSuperblock<Wait>(
  read: ByteReader<Wait>,
  sizeBytes: number,
): Generator<Wait, Superblock, void> {
  let problem = 'not a UFS volume: no superblock found';
  for (const offset of SUPERBLOCK_OFFSETS) {
    if (offset + SUPERBLOCK_MAX_BYTES > sizeBytes) continue;
    const found = yield* primaryAt(read, offset);
    if (!found) continue;
    const flaw = foreignLayout(found) ?? geometryFlaw(found, sizeBytes);
    if (flaw === undefined) return found;
    problem = flaw;
    // What lies at the later places could only be a backup, or left by an earlier volume.
    break;
  }
  throw new NotUfsError(problem);
}

/** The superblock at one of the standard places, if it says that it belongs there. */
export function* primaryAt<Wait>(
  read: ByteReader<Wait>,
  offset: number,
): Generator<Wait, Superblock | undefined, void> {
  const start = offset === UFS1_PRIMARY_OFFSET ? APPLE_LABEL_OFFSET : offset;
  const bytes = yield* read(start, offset - start + SUPERBLOCK_MAX_BYTES);
  const found = decodeSuperblock(bytes.subarray(offset - start), offset);
  if (!found || !isPrimary(found)) return undefined;
  return start === offset ? found : withAppleLabel(found, bytes);
}

/** `label` is what the volume has where Apple's label would be. */
export function withAppleLabel(fs: Superblock, label: Uint8Array): Superblock {
  return fs.version === 1 && isAppleLabel(label)
    ? { ...fs, system: 'Apple', chunkBytes: 1024 }
    : fs;
}

export function findSuperblock(source: ByteSource): Superblock {
  return searchSuperblock(readerOf(source), source.sizeBytes).next().value;
}

/** A reader that never waits, so that the first `next` of a search gives its result. */
export function readerOf(source: ByteSource): ByteReader<never> {
  return (offset, length) => readNow(source, offset, length);
}

function* readNow(
  source: ByteSource,
  offset: number,
  length: number,
): Generator<never, Uint8Array, void> {
  const bytes = brief.bytes(length);
  source.read(offset, bytes);
  return bytes;
}

/** `findSuperblock` for a command, which fails with its own status and names the volume. */
export function superblockForTool(source: ByteSource, name: string, status: number): Superblock {
  try {
    return findSuperblock(source);
  } catch (error) {
    throw error instanceof NotUfsError ? new ToolError(`${name}: ${error.message}`, status) : error;
  }
}

/** With large blocks, the first backup lies at a place that is searched. */
function isPrimary(fs: Superblock): boolean {
  return fs.version === 1 ? fs.offset <= UFS1_PRIMARY_OFFSET : recordedOffset(fs) === fs.offset;
}

/** What makes this geometry impossible on a device of `sizeBytes`, if anything does. */
export function geometryFlaw(fs: Superblock, sizeBytes: number): string | undefined {
  const field = impossibleField(fs);
  if (field !== undefined) return `damaged superblock: impossible ${field}`;
  const needed = fs.sizeFragments * fs.fragmentBytes;
  if (needed > sizeBytes)
    return `truncated: the volume has ${needed} bytes, but only ${sizeBytes} are there`;
  return undefined;
}

/** The BSD name of the first field that no volume could have. */
export function impossibleField(fs: Superblock): string | undefined {
  return FIELD_CHECKS.find(([, holds]) => !holds(fs))?.[0];
}

const FOREIGN_LAYOUTS: Partial<Record<UfsSystem, string>> = {
  Apple: "Apple's UFS",
  Solaris: "Solaris's UFS",
  '4.3BSD': 'a UFS1 volume in the format before 4.4BSD',
};

/** Why the volume cannot be checked or mounted, if its directories are not as ours. */
export function foreignLayout({ system }: Superblock): string | undefined {
  const name = FOREIGN_LAYOUTS[system];
  return name && `${name}, which only ls, cat and extract can read`;
}

function within(value: number, lowest: number, highest: number): boolean {
  return value >= lowest && value <= highest;
}

/** In order: each check relies on those above it. */
const FIELD_CHECKS = Object.entries<(fs: Superblock) => boolean>({
  fs_bsize: (fs) => [4096, 8192, 16384, 32768, 65536].includes(fs.blockBytes),
  fs_frag: (fs) => [1, 2, 4, 8].includes(fs.fragmentsPerBlock),
  fs_fsize: (fs) => fs.fragmentBytes * fs.fragmentsPerBlock === fs.blockBytes,
  fs_sbsize: (fs) =>
    within(fs.superblockBytes, SUPERBLOCK_STRUCT_BYTES, SUPERBLOCK_MAX_BYTES) &&
    fs.superblockBytes % 4 === 0,
  fs_nindir: (fs) => fs.pointersPerBlock * fs.pointerBytes === fs.blockBytes,
  fs_inopb: (fs) => fs.inodesPerBlock * fs.inodeBytes === fs.blockBytes,
  // On a tiny volume, newfs makes the only group exactly as long as the volume.
  fs_fpg: (fs) =>
    fs.fragmentsPerGroup > 0 &&
    (fs.fragmentsPerGroup % fs.fragmentsPerBlock === 0 || fs.groupCount === 1),
  fs_ipg: (fs) => fs.inodesPerGroup > 0 && fs.inodesPerGroup % fs.inodesPerBlock === 0,
  fs_ncg: (fs) =>
    fs.groupCount > 0 &&
    fs.groupCount === Math.ceil(fs.sizeFragments / fs.fragmentsPerGroup) &&
    fs.groupCount * fs.inodesPerGroup <= 2 ** 32,
  fs_contigsumsize: (fs) =>
    !fs.hasEntryTypes || within(fs.clusterSummaryLength, 0, MAX_CLUSTER_SUMMARY),
  fs_old_cpg: (fs) => fs.version === 2 || (fs.cylindersPerGroup > 0 && fs.rotationalPositions >= 0),
  fs_cgsize: (fs) =>
    within(fs.groupBytes, fs.hasEntryTypes ? groupLayout(fs).end : 0, fs.blockBytes) &&
    fs.groupBytes % 4 === 0,
  fs_sblkno: (fs) => within(fs.backupAddress, 0, fs.mapAddress - 1),
  fs_cblkno: (fs) =>
    fs.mapAddress % fs.fragmentsPerBlock === 0 &&
    fs.mapAddress * fs.fragmentBytes >= fs.offset + fs.superblockBytes,
  fs_iblkno: (fs) => fs.inodesAddress === fs.mapAddress + fs.fragmentsPerBlock,
  fs_dblkno: (fs) =>
    fs.dataAddress === fs.inodesAddress + fragmentsFor(fs, fs.inodesPerGroup * fs.inodeBytes),
  fs_old_cgoffset: (fs) => {
    const mostSteps = fs.version === 1 ? Math.min(~fs.staggerMask >>> 0, fs.groupCount - 1) : 0;
    return within(fs.staggerFragments * mostSteps, 0, fs.fragmentsPerGroup - fs.dataAddress);
  },
  fs_size: (fs) => groupDataAddress(fs, fs.groupCount - 1) <= fs.sizeFragments,
  fs_cssize: (fs) =>
    within(fs.summaryBytes - fs.groupCount * COUNTS_BYTES, 0, fs.blockBytes) &&
    fs.summaryBytes % fs.fragmentBytes === 0,
  fs_csaddr: (fs) =>
    within(fs.summaryAddress, fs.dataAddress, fs.sizeFragments - fragmentsFor(fs, fs.summaryBytes)),
  fs_dsize: (fs) => within(fs.dataFragments, 1, fs.sizeFragments),
  fs_minfree: (fs) => within(fs.minFreePercent, 0, 99),
  fs_maxsymlinklen: (fs) => within(fs.maxInlineLinkBytes, 0, 15 * fs.pointerBytes),
});

const KNOWN_FLAGS = Object.values(VolumeFlag).reduce<number>((all, flag) => all | flag, 0);
const KNOWN_HASHES = CheckHash.superblock | CheckHash.group | CheckHash.inode;

/** NetBSD will write its log over whatever has been changed meanwhile. */
export function hasUnreplayedLog(fs: Superblock): boolean {
  return fs.system === 'NetBSD' && (fs.flags & NetBsdFlag.log) !== 0;
}

/** The name of a feature that writing to this volume would break, if it has one. */
export function unsupportedFeature(fs: Superblock): string | undefined {
  if (fs.system === 'NetBSD') {
    if (hasUnreplayedLog(fs)) return 'a NetBSD log that has not been replayed';
    if (fs.flags & NetBsdFlag.quotas) return "NetBSD's in-file-system quotas";
    if (readInt32(fs.raw, MAGIC_OFFSET, fs.littleEndian) === UFS2EA_MAGIC) return "NetBSD's UFS2ea";
  }
  if (fs.system === 'OpenBSD') return "OpenBSD's layout";
  // Their kernels allocate by tables of rotational positions, which nothing here keeps up.
  if (fs.system === '4.4BSD') return 'the 4.4BSD layout of DragonFly and FreeBSD 4';
  if (fs.flags & VolumeFlag.gjournal) return 'gjournal';
  if (fs.flags & 0x0100_0000) return 'indexed directories';
  if (fs.flags & 0x0200_0000) return 'variable block sizes';
  if (fs.flags & ~KNOWN_FLAGS)
    return `fs_flags 0x${((fs.flags & ~KNOWN_FLAGS) >>> 0).toString(16)}`;
  if (fs.checkHashes & 0x8) return 'check-hashes on indirect blocks';
  if (fs.checkHashes & 0x10) return 'check-hashes on directories';
  if (fs.checkHashes & ~KNOWN_HASHES)
    return `fs_metackhash 0x${(fs.checkHashes >>> 0).toString(16)}`;
  return undefined;
}
