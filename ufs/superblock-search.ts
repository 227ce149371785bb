/**
 * Finding a volume whose primary superblock is lost or in doubt.
 *
 * Formatting a disk leaves most backups of the volume that was there before, and a disk that has
 * lost its partition table has superblocks at the wrong offsets. A repair by any of those would
 * wreck the volume. So every superblock that is seen is traced to the volume that it describes,
 * and one volume is chosen only if the evidence clearly favours it.
 */
import { readInt32, roundDown, SECTOR_BYTES } from './bytes';
import { groupMapAddress } from './geometry';
import type { ByteSource } from './medium';
import { backupOffset, groupNumberAt, hasGroup, hasRoot, MISPLACED, readBackup } from './placement';
import {
  type ByteReader,
  geometryFlaw,
  hasUnreplayedLog,
  impossibleField,
  NotUfsError,
  primaryAt,
  readerOf,
  UFS1_PRIMARY_OFFSET,
  withAppleLabel,
} from './probe';
import {
  decodeSuperblock,
  recordedOffset,
  SUPERBLOCK_MAX_BYTES,
  SUPERBLOCK_OFFSETS,
  type Superblock,
} from './superblock';
import { APPLE_LABEL_OFFSET, MAGIC_OFFSET, UFS2_MAGIC, versionOfMagic } from './systems';
import { dateParts } from './time';
import { withZerosForLosses } from './unreadable';

/** The second group of a volume with the default geometry starts well within this. */
const SEARCH_BYTES = 2 ** 31;
/** A disk's first partition starts well within this. */
const FIRST_PARTITION_BYTES = 4 * 2 ** 20;
const RUN_BYTES = 256 * 1024;
const SAMPLED_GROUPS = 16;
/** `struct fsrecovery` ends where UFS2's primary begins. */
const RECORD = { end: 65536, magic: -20, backupAddress: -12, fragmentsPerGroup: -8 } as const;

/** What each sign that a volume is the disk's latest counts for. A clock may have been wrong. */
const Weight = { primary: 3, recoveryRecord: 2, whole: 2, newest: 1 } as const;
const CLEAR_LEAD = 2;

type Reading<Wait, Result> = Generator<Wait, Result, void>;

/** A volume that the disk holds, or once held. */
interface Candidate {
  /** Its `offset` is where it was read, from the start of the volume. */
  readonly fs: Superblock;
  /** Where the volume starts on the disk. Negative if the disk lacks its beginning. */
  readonly start: number;
  /** Whether nothing has overwritten the headers and backups that were sampled. */
  readonly isWhole: boolean;
  /** If it is not whole, where on the disk the last of those that are gone was. */
  readonly lastLoss: number;
}

/** Where the primary of this superblock's volume belongs. */
export function primaryOffset(fs: Superblock): number {
  return fs.version === 1 ? Math.min(fs.offset, UFS1_PRIMARY_OFFSET) : recordedOffset(fs);
}

/** Whether the geometry is possible, wherever this copy of the superblock was read. */
export function isPossible(fs: Superblock): boolean {
  const offset = primaryOffset(fs);
  return (
    SUPERBLOCK_OFFSETS.some((place) => place === offset) && !impossibleField({ ...fs, offset })
  );
}

export class VolumeSearch<Wait> {
  /** A backup of each volume that the scan has found to start at the start of the disk. */
  readonly backups: Superblock[] = [];
  private readonly candidates: Candidate[] = [];
  private record: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly readDisk: ByteReader<Wait>,
    private readonly sizeBytes: number,
  ) {}

  /** The primary that the standard search would find, whatever its geometry. */
  *primary(): Reading<Wait, Superblock | undefined> {
    for (const offset of SUPERBLOCK_OFFSETS) {
      const found = yield* primaryAt(this.readerFrom(0), offset);
      if (found) return found;
    }
    return undefined;
  }

  /**
   * The superblock of the volume that starts at the start of the disk: `primary` or a backup.
   * Undefined if there is no trace of one. Throws `NotUfsError` rather than guess.
   */
  *choose(primary: Superblock | undefined): Reading<Wait, Superblock | undefined> {
    const read = this.readerFrom(0);
    this.record = yield* read(RECORD.end - SECTOR_BYTES, SECTOR_BYTES);
    if (primary && isPossible(primary)) {
      const isUndisputed = !this.hasRecord || this.isRecorded(primary);
      if (
        isUndisputed &&
        (yield* lastLoss(read, primary, [0, primary.groupCount - 1])) === undefined
      )
        return primary;
      yield* this.consider(primary, 0, true);
    }
    // No other volume could outweigh one that is whole and that the recovery record describes.
    yield* this.scan(SEARCH_BYTES, () =>
      this.candidates.some(
        ({ fs, start, isWhole }) => start === 0 && isWhole && this.isRecorded(fs),
      ),
    );
    const chosen = this.decide(primary);
    if (!chosen && primary && isPossible(primary)) throw new NotUfsError(MISPLACED);
    return chosen && withAppleLabel(chosen, yield* read(APPLE_LABEL_OFFSET, SECTOR_BYTES));
  }

  /**
   * Describes a later volume that lies across this one, if one does, as when a disk that was formatted
   * whole has been partitioned since. The earlier volume then only looks damaged.
   */
  *successorOf(fs: Superblock): Reading<Wait, string | undefined> {
    yield* this.scan(FIRST_PARTITION_BYTES, () => false);
    const later = this.candidates.find(
      (other) =>
        other.start > 0 &&
        other.isWhole &&
        madeAt(other.fs) >= madeAt(fs) &&
        !liesInOneGroup(other, fs),
    );
    return later && describeShift(later);
  }

  /** Reads a volume that starts at `start`. What the disk lacks reads as zeros. */
  readerFrom(start: number): ByteReader<Wait> {
    const { readDisk } = this;
    const diskEnd = roundDown(this.sizeBytes, SECTOR_BYTES);
    return function* (offset, length) {
      const first = Math.max(start + offset, 0);
      const end = Math.min(start + offset + length, diskEnd);
      if (end - first === length) return yield* readDisk(first, length);
      const bytes = new Uint8Array(length);
      if (end > first) bytes.set(yield* readDisk(first, end - first), first - start - offset);
      return bytes;
    };
  }

  private get hasRecord(): boolean {
    return [true, false].some((order) => this.recordField('magic', order) === UFS2_MAGIC);
  }

  private isRecorded(fs: Superblock): boolean {
    const { littleEndian } = fs;
    return (
      fs.version === 2 &&
      this.recordField('magic', littleEndian) === UFS2_MAGIC &&
      this.recordField('backupAddress', littleEndian) === fs.backupAddress &&
      this.recordField('fragmentsPerGroup', littleEndian) === fs.fragmentsPerGroup
    );
  }

  private recordField(name: keyof typeof RECORD, littleEndian: boolean): number {
    return readInt32(this.record, SECTOR_BYTES + RECORD[name], littleEndian);
  }

  private *scan(limit: number, isDone: () => boolean): Reading<Wait, void> {
    const read = this.readerFrom(0);
    for (let run = 0; run < Math.min(limit, this.sizeBytes) && !isDone(); run += RUN_BYTES) {
      const bytes = yield* read(run, RUN_BYTES);
      for (let at = MAGIC_OFFSET % SECTOR_BYTES; at < RUN_BYTES; at += SECTOR_BYTES) {
        const isMagic =
          versionOfMagic(readInt32(bytes, at, true)) ?? versionOfMagic(readInt32(bytes, at, false));
        if (isMagic) yield* this.trace(run + at - MAGIC_OFFSET);
      }
    }
  }

  /** The header that follows a backup has its group's number, which tells where the volume starts. */
  private *trace(offset: number): Reading<Wait, void> {
    const read = this.readerFrom(0);
    const fs = decodeSuperblock(yield* read(offset, SUPERBLOCK_MAX_BYTES), offset);
    if (!fs || !isPossible(fs)) return;
    const header = offset + (fs.mapAddress - fs.backupAddress) * fs.fragmentBytes;
    const group = (yield* groupNumberAt(read, fs, header)) ?? groupOfBackup(fs, offset);
    if (group === undefined) return;
    const start = offset - backupOffset(fs, group);
    if (start === 0 && !this.backups.some((known) => isSameVolume(known, fs)))
      this.backups.push(fs);
    const isKnown = this.candidates.some(
      (known) => known.start === start && isSameVolume(known.fs, fs),
    );
    if (!isKnown) yield* this.consider({ ...fs, offset: offset - start }, start, false);
  }

  private *consider(fs: Superblock, start: number, isPrimary: boolean): Reading<Wait, void> {
    const read = this.readerFrom(start);
    const sample = sampleOfGroups(fs).filter(
      (group) => start + backupOffset(fs, group) < this.sizeBytes,
    );
    let headers = 0;
    for (const group of sample) if (yield* hasGroup(read, fs, group)) headers++;
    const isEnough = isPrimary ? headers > 0 : 2 * headers > sample.length;
    if (!isEnough && !(yield* hasRoot(read, fs))) return;
    const loss = yield* lastLoss(read, fs, sample);
    this.candidates.push({ fs, start, isWhole: loss === undefined, lastLoss: start + (loss ?? 0) });
  }

  private decide(primary: Superblock | undefined): Superblock | undefined {
    const here = this.candidates.filter(({ start }) => start === 0);
    // An image that is kept in a file lies between two groups of the volume, and is no rival.
    const rivals = this.candidates.filter(
      (other) => other.start === 0 || !here.some(({ fs }) => liesInOneGroup(other, fs)),
    );
    if (rivals.length === 0) return undefined;
    // Damage at the start of the disk may have stopped short of an earlier volume's first backup.
    const firstBackups = rivals
      .filter(({ isWhole }) => isWhole)
      .map(({ fs, start }) => start + backupOffset(fs, 0));
    const damageEnd = firstBackups.length > 0 ? Math.min(...firstBackups) : -Infinity;
    const weigh = (candidate: Candidate): number => {
      const { fs, start } = candidate;
      const isWhole = candidate.isWhole || (start === 0 && candidate.lastLoss < damageEnd);
      const isNewest = rivals.every(
        (other) => other === candidate || madeAt(other.fs) < madeAt(fs),
      );
      return (
        (start === 0 && primary && isSameVolume(primary, fs) ? Weight.primary : 0) +
        (start === 0 && this.isRecorded(fs) ? Weight.recoveryRecord : 0) +
        (isWhole ? Weight.whole : 0) +
        (isNewest ? Weight.newest : 0)
      );
    };
    const [best, ...others] = rivals.toSorted((a, b) => weigh(b) - weigh(a));
    if (here.length === 0) throw new NotUfsError(describeShift(best));
    if (others.some((other) => weigh(best) - weigh(other) < CLEAR_LEAD)) {
      const choices = [best, ...others].slice(0, 4).map(describeChoice).join('; ');
      throw new NotUfsError(`the superblocks of several volumes cannot be told apart: ${choices}`);
    }
    if (best.start !== 0) throw new NotUfsError(describeShift(best));
    if (others.length === 0 && weigh(best) === Weight.newest && this.hasRecord) {
      throw new NotUfsError(`the only backups are of an earlier volume: ${describeChoice(best)}`);
    }
    return best.fs;
  }
}

/** The offset of the last header or backup of these groups that is gone, if any is. */
function* lastLoss<Wait>(
  read: ByteReader<Wait>,
  fs: Superblock,
  groups: readonly number[],
): Reading<Wait, number | undefined> {
  for (const group of new Set(groups.toReversed())) {
    if (!(yield* hasGroup(read, fs, group))) return groupMapAddress(fs, group) * fs.fragmentBytes;
    const backup = yield* readBackup(read, fs, group);
    if (!backup || !isSameVolume(backup, fs)) return backupOffset(fs, group);
  }
  return undefined;
}

/** The first, the last, and some evenly between. */
function sampleOfGroups({ groupCount }: Superblock): number[] {
  const count = Math.min(groupCount, SAMPLED_GROUPS);
  return Array.from({ length: count }, (_, index) =>
    Math.round((index * (groupCount - 1)) / Math.max(count - 1, 1)),
  );
}

/** The group whose backup belongs at `offset`, if any does. */
export function groupOfBackup(fs: Superblock, offset: number): number | undefined {
  const group = Math.floor(offset / fs.fragmentBytes / fs.fragmentsPerGroup);
  return group < fs.groupCount && backupOffset(fs, group) === offset ? group : undefined;
}

/**
 * Two copies are of one volume if they differ in at most one of these: damage may have changed
 * that one, while another format has another identity, or another size and shape.
 */
export function isSameVolume(a: Superblock, b: Superblock): boolean {
  const marks = [
    'version',
    'idHigh',
    'idLow',
    'blockBytes',
    'fragmentBytes',
    'fragmentsPerGroup',
    'inodesPerGroup',
    'dataAddress',
    'sizeFragments',
    'dataFragments',
  ] as const;
  return marks.filter((mark) => a[mark] !== b[mark]).length <= 1;
}

function liesInOneGroup({ fs, start }: Candidate, host: Superblock): boolean {
  const groupBytes = host.fragmentsPerGroup * host.fragmentBytes;
  const dataStart = roundDown(start, groupBytes) + host.dataAddress * host.fragmentBytes;
  return start >= dataStart && fs.sizeFragments * fs.fragmentBytes < groupBytes;
}

/** newfs makes the first half of `fs_id` the time. */
function madeAt(fs: Superblock): number {
  return fs.idHigh >>> 0;
}

function describeShift({ start }: Candidate): string {
  if (start < 0) return `the first ${-start} bytes of this UFS volume are missing`;
  const sector = start / SECTOR_BYTES;
  return `a UFS volume starts at sector ${sector}, not 0; copy it out with dd skip=${sector}`;
}

function describeChoice(candidate: Candidate): string {
  const { fs, start } = candidate;
  const { day, time, year } = dateParts(madeAt(fs));
  const size = `${Math.round((fs.sizeFragments * fs.fragmentBytes) / 2 ** 20)} MiB`;
  const place =
    start === 0
      ? `-b ${Math.max(fs.offset, backupOffset(fs, 0)) / SECTOR_BYTES}`
      : `from sector ${start / SECTOR_BYTES}`;
  return `UFS${fs.version} of ${size} made ${day} ${time} ${year} (${place})`;
}

/**
 * The best superblock to read files by, on a volume that may be damaged, truncated or another
 * system's. `notes` say what the user should know. Throws `NotUfsError`.
 */
export function superblockForReading(source: ByteSource): { fs: Superblock; notes: string[] } {
  const search = new VolumeSearch(readerOf(withZerosForLosses(source)), source.sizeBytes);
  const primary = search.primary().next().value;
  const chosen = search.choose(primary).next().value;
  if (!chosen) {
    const flaw = primary && geometryFlaw(primary, source.sizeBytes);
    throw new NotUfsError(flaw ?? 'not a UFS volume: no superblock found');
  }
  const fs = { ...chosen, offset: primaryOffset(chosen) };
  const notes = [
    chosen.offset !== fs.offset &&
      `using the backup superblock at sector ${chosen.offset / SECTOR_BYTES}`,
    geometryFlaw(fs, source.sizeBytes),
    hasUnreplayedLog(fs) && "the last changes are in NetBSD's log, and are not shown",
  ];
  return { fs, notes: notes.filter((note) => typeof note === 'string') };
}
