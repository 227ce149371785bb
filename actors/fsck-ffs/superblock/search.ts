/** Choosing the superblock to check by: the primary, mended if need be, or a backup. */
import type { Task } from '../../../messages/bus/task';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { hasGroup, hasRoot, isInPlace, MISPLACED } from '../../../ufs/placement';
import {
  foreignLayout,
  geometryFlaw,
  NotUfsError,
  searchSuperblock,
  withAppleLabel,
} from '../../../ufs/probe';
import { decodeSuperblock, SUPERBLOCK_MAX_BYTES, type Superblock } from '../../../ufs/superblock';
import { writeExtras } from '../../../ufs/superblock-extras';
import {
  groupOfBackup,
  isPossible,
  primaryOffset,
  VolumeSearch,
} from '../../../ufs/superblock-search';
import { APPLE_LABEL_OFFSET } from '../../../ufs/systems';
import type { Dialogue } from '../dialogue';
import type { BlockSource } from '../reading/disk';
import { DISAGREEMENT, outvote, type Read, withFixedFields } from './backups';
import { foreignFormat } from './foreign-formats';
import { correctedPrimary, HASH_FAILED, isVerified } from './hash';

export interface ChosenSuperblock {
  /** Its `offset` is the primary's, wherever it was read from. */
  readonly fs: Superblock;
  /** It is not what the disk has in the primary's place. */
  readonly isMended: boolean;
}

export function readPrimary(source: BlockSource): Task<Superblock> {
  return searchSuperblock((offset, length) => source.read(offset, length), source.sizeBytes);
}

/** `sector` is that of the backup that -b names. Throws `NotUfsError` if there is none to be had. */
export function* chooseSuperblock(
  source: BlockSource,
  dialogue: Dialogue,
  sector: number | undefined,
): Task<ChosenSuperblock> {
  const search = new VolumeSearch(
    (offset, length) => source.read(offset, length),
    source.sizeBytes,
  );
  const read = search.readerFrom(0);
  const usable = (fs: Superblock): Superblock => {
    const flaw = foreignLayout(fs) ?? geometryFlaw(fs, source.sizeBytes);
    if (flaw !== undefined) throw new NotUfsError(flaw);
    return fs;
  };
  if (sector !== undefined) {
    const fs = usable(promote(yield* backupAt(read, sector)));
    dialogue.remark(`Alternate super block location: ${sector}`);
    return { fs, isMended: true };
  }

  const found = yield* search.primary();
  const corrected = found && isVerified(found) ? undefined : yield* correctedPrimary(read);
  const primary = corrected ?? found;
  yield* refuseOtherFormats(source, read, primary);
  const chosen = yield* search.choose(primary);
  const flaw = primary
    ? (geometryFlaw(primary, source.sizeBytes) ?? DISAGREEMENT)
    : 'not a UFS volume: no superblock found';
  if (!chosen) throw new NotUfsError(flaw);
  const backup =
    chosen.raw === primary?.raw ? yield* outvote(read, chosen, search.backups) : chosen;
  if (!backup) {
    const fs = usable(chosen);
    return { fs, isMended: corrected !== undefined && dialogue.mends(HASH_FAILED) };
  }

  const labelled = yield* labelledAsApple(
    read,
    (yield* patchPrimary(read, backup)) ?? promote(backup),
  );
  const fs = usable(labelled);
  const at = backup.offset / SECTOR_BYTES;
  const message = `BAD SUPER BLOCK: ${flaw}\nTHERE IS AN ALTERNATE AT ${at} (-b ${at})`;
  if (!dialogue.mends({ kind: 'bad-superblock', message })) throw new NotUfsError(flaw);
  dialogue.say(`USING ALTERNATE SUPERBLOCK AT ${at}`);
  return { fs, isMended: true };
}

/** Describes a volume that was formatted over this one at another offset, if there is one. */
export function laterVolume(source: BlockSource, fs: Superblock): Task<string | undefined> {
  return new VolumeSearch(
    (offset, length) => source.read(offset, length),
    source.sizeBytes,
  ).successorOf(fs);
}

/** Formatting a disk as something else leaves most of UFS's backups, and a repair would wreck it. */
function* refuseOtherFormats(
  source: BlockSource,
  read: Read,
  primary: Superblock | undefined,
): Task {
  const isAlive =
    primary &&
    isPossible(primary) &&
    ((yield* hasGroup(read, primary, 0)) || (yield* hasRoot(read, primary)));
  const format = isAlive ? undefined : yield* foreignFormat(source);
  if (format) throw new NotUfsError(`not a UFS volume: it holds ${format}`);
}

/** A primary with little damage keeps what no backup has: its flags, settings and snapshots. */
function* patchPrimary(read: Read, backup: Superblock): Task<Superblock | undefined> {
  const offset = primaryOffset(backup);
  return withFixedFields(yield* read(offset, SUPERBLOCK_MAX_BYTES), offset, backup);
}

function promote(backup: Superblock): Superblock {
  const fs = { ...backup, raw: backup.raw.slice(), offset: primaryOffset(backup), clean: false };
  writeExtras(fs, { sblockactualloc: fs.offset });
  return fs;
}

function* labelledAsApple(read: Read, fs: Superblock): Task<Superblock> {
  return withAppleLabel(fs, yield* read(APPLE_LABEL_OFFSET, SECTOR_BYTES));
}

function* backupAt(read: Read, sector: number): Task<Superblock> {
  const offset = sector * SECTOR_BYTES;
  const fs = decodeSuperblock(yield* read(offset, SUPERBLOCK_MAX_BYTES), offset);
  if (!fs || !isPossible(fs) || groupOfBackup(fs, offset) === undefined) {
    throw new NotUfsError(`sector ${sector} is not a backup superblock`);
  }
  if (!(yield* isInPlace(read, fs))) throw new NotUfsError(`sector ${sector}: ${MISPLACED}`);
  return yield* labelledAsApple(read, fs);
}
