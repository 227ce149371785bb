/** Choosing the superblock to check by: the primary, the backup that -b names, or one that is found. */
import type { Task } from '../../../messages/bus/task';
import { readInt32, roundUp, SECTOR_BYTES } from '../../../ufs/bytes';
import { CheckHash } from '../../../ufs/check-hash';
import { backupSuperblockAddress, groupOfAddress } from '../../../ufs/geometry';
import { geometryFlaw, NotUfsError, searchSuperblock } from '../../../ufs/probe';
import {
  decodeSuperblock,
  encodeSuperblock,
  recordedOffset,
  SUPERBLOCK_MAX_BYTES,
  SUPERBLOCK_OFFSETS,
  type Superblock,
  superblockHashHolds,
  UFS1_MAGIC,
  UFS2_MAGIC,
} from '../../../ufs/superblock';
import { readExtra, writeExtras } from '../../../ufs/superblock-extras';
import type { Dialogue } from '../dialogue';
import { type BlockSource, RUN_BYTES } from '../reading/disk';
import type { Judge } from '../findings';
import { foreignFormat } from './foreign-formats';
import type { ExaminedVolume } from '../reading/volume';

/** The second group of a volume with the default geometry starts well within this. */
const SEARCH_BYTES = 2 ** 31;
/** A backup starts a block, and no block is smaller. */
const BACKUP_ALIGNMENT = 4096;
const MAGIC_OFFSET = 1372;
const UFS1_PRIMARY_OFFSET = 8192;
const DISAGREEMENT = 'VALUES IN SUPER BLOCK DISAGREE WITH THOSE IN LAST ALTERNATE';

/** What FreeBSD wants the last backup to agree on before it will check a volume. */
// prettier-ignore
const SHAPE = [
  'version', 'backupAddress', 'mapAddress', 'inodesAddress', 'dataAddress', 'groupCount',
  'blockBytes', 'fragmentBytes', 'fragmentsPerBlock', 'superblockBytes', 'summaryBytes',
  'inodesPerGroup', 'fragmentsPerGroup', 'pointersPerBlock', 'inodesPerBlock',
] as const;
const SHAPE_EXTRAS = ['bmask', 'fmask', 'bshift', 'fshift', 'fragshift', 'fsbtodb'] as const;
/** All that newfs sets for good and the passes rely on. */
// prettier-ignore
const GEOMETRY = [
  ...SHAPE, 'staggerFragments', 'staggerMask', 'groupBytes', 'sizeFragments', 'summaryAddress',
  'maxInlineLinkBytes',
] as const;

export interface ChosenSuperblock {
  /** Its `offset` is the primary's, wherever it was read from. */
  readonly fs: Superblock;
  readonly isBackup: boolean;
}

export function readPrimary(source: BlockSource): Task<Superblock> {
  return searchSuperblock((offset, length) => source.read(offset, length), source.sizeBytes);
}

/** Throws `NotUfsError` if there is none to be had. */
export function* chooseSuperblock(
  source: BlockSource,
  dialogue: Dialogue,
  sector: number | undefined,
): Task<ChosenSuperblock> {
  if (sector !== undefined) {
    const fs = yield* backupAt(source, sector * SECTOR_BYTES);
    if (!fs) throw new NotUfsError(`sector ${sector} is not a backup superblock`);
    dialogue.remark(`Alternate super block location: ${sector}`);
    return promote(fs);
  }
  try {
    return { fs: yield* readPrimary(source), isBackup: false };
  } catch (error) {
    if (!(error instanceof NotUfsError)) throw error;
    // Formatting a disk as something else leaves most backups, and a repair would wreck it.
    const format = yield* foreignFormat(source);
    if (format) throw new NotUfsError(`not a UFS volume: it holds ${format}`);
    const backup = yield* searchBackups(source);
    if (!backup) throw error;
    const chosen = offer(dialogue, backup, error.message);
    if (!chosen) throw error;
    return chosen;
  }
}

/** A primary can be possible and still wrong. Two backups that agree outvote it. */
export function* outvotePrimary(
  source: BlockSource,
  dialogue: Dialogue,
  primary: Superblock,
): Task<ChosenSuperblock | undefined> {
  if (primary.checkHashes & CheckHash.superblock && superblockHashHolds(primary)) return undefined;
  const last = yield* backupAt(source, backupOffset(primary, primary.groupCount - 1));
  if (last && sameGeometry(last, primary)) return undefined;
  const first = yield* searchBackups(source, 2 * RUN_BYTES);
  if (!first || first.offset === primary.offset) return undefined;
  if (sameGeometry(first, primary) || first.groupCount === 1) return undefined;
  const second = yield* backupAt(source, backupOffset(first, first.groupCount - 1));
  if (!second || !sameGeometry(second, first)) return undefined;
  if (first.idHigh !== primary.idHigh || first.idLow !== primary.idLow) return undefined;
  return offer(dialogue, first, DISAGREEMENT);
}

/** Once the primary has been settled on, it is the last backup that is wrong if they differ. */
export function* checkLastBackup(volume: ExaminedVolume, judge: Judge): Task {
  const { fs } = volume;
  const offset = backupOffset(fs, fs.groupCount - 1);
  if (offset < fs.offset + fs.superblockBytes) return;
  const last = decodeSuperblock(
    yield* volume.source.read(offset, roundUp(fs.superblockBytes, SECTOR_BYTES)),
    offset,
  );
  const agrees =
    last !== undefined &&
    SHAPE.every((field) => last[field] === fs[field]) &&
    SHAPE_EXTRAS.every((field) => readExtra(last, field) === readExtra(fs, field));
  if (agrees || !judge.mends({ kind: 'bad-backup', message: DISAGREEMENT })) return;
  const copy = { ...fs, raw: fs.raw.slice() };
  writeExtras(copy, { sblockactualloc: offset });
  yield* volume.write(offset / fs.fragmentBytes, encodeSuperblock(copy));
}

function offer(dialogue: Dialogue, backup: Superblock, flaw: string): ChosenSuperblock | undefined {
  const sector = backup.offset / SECTOR_BYTES;
  const message = `BAD SUPER BLOCK: ${flaw}\nTHERE IS AN ALTERNATE AT ${sector} (-b ${sector})`;
  if (!dialogue.mends({ kind: 'bad-superblock', message })) return undefined;
  dialogue.say(`USING ALTERNATE SUPERBLOCK AT ${sector}`);
  return promote(backup);
}

function promote(fs: Superblock): ChosenSuperblock {
  fs.offset = primaryOffset(fs);
  fs.clean = false;
  writeExtras(fs, { sblockactualloc: fs.offset });
  return { fs, isBackup: true };
}

function sameGeometry(a: Superblock, b: Superblock): boolean {
  return GEOMETRY.every((field) => a[field] === b[field]);
}

function primaryOffset(fs: Superblock): number {
  return fs.version === 1 ? UFS1_PRIMARY_OFFSET : recordedOffset(fs);
}

function backupOffset(fs: Superblock, group: number): number {
  return backupSuperblockAddress(fs, group) * fs.fragmentBytes;
}

/** A sound superblock that lies where, by its own geometry, a backup belongs. */
function* backupAt(source: BlockSource, offset: number): Task<Superblock | undefined> {
  if (offset + SUPERBLOCK_MAX_BYTES > source.sizeBytes) return undefined;
  const fs = decodeSuperblock(yield* source.read(offset, SUPERBLOCK_MAX_BYTES), offset);
  if (!fs || !SUPERBLOCK_OFFSETS.some((place) => place === primaryOffset(fs))) return undefined;
  if (geometryFlaw({ ...fs, offset: primaryOffset(fs) }, source.sizeBytes)) return undefined;
  const group = groupOfAddress(fs, offset / fs.fragmentBytes);
  return group < fs.groupCount && backupOffset(fs, group) === offset ? fs : undefined;
}

function* searchBackups(source: BlockSource, limit = SEARCH_BYTES): Task<Superblock | undefined> {
  const end = Math.min(limit, source.sizeBytes - (source.sizeBytes % BACKUP_ALIGNMENT));
  for (let start = 0; start < end; start += RUN_BYTES) {
    const bytes = yield* source.scan(start, Math.min(RUN_BYTES, end - start));
    for (let at = 0; at < bytes.length; at += BACKUP_ALIGNMENT) {
      if (!hasMagic(bytes, at + MAGIC_OFFSET)) continue;
      const backup = yield* backupAt(source, start + at);
      if (backup) return backup;
    }
  }
  return undefined;
}

function hasMagic(bytes: Uint8Array, at: number): boolean {
  return [true, false].some((littleEndian) =>
    [UFS1_MAGIC, UFS2_MAGIC].includes(readInt32(bytes, at, littleEndian)),
  );
}
