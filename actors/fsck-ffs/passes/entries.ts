/**
 * The part of pass 2 that judges entries one by one. Flaws are kept until every directory has been
 * read, because only then is it known what path to report them under.
 */
import type { Task } from '../../../messages/bus/task';
import { write32 } from '../../../ufs/bytes';
import { CHUNK_BYTES, kindOfMode, RECORD_HEADER_BYTES } from '../../../ufs/directory';
import { inodeCount } from '../../../ufs/geometry';
import { FileType, WHITEOUT_INODE } from '../../../ufs/inode';
import type { Check } from '../check';
import type { DirectoryScan, EntryVisitor } from '../reading/directory-scan';
import type { FindingKind } from '../findings';
import { salvageEntries } from '../repairs/chunk-salvage';
import { PlainDirectories } from '../plain/directories';
import { NameHashes } from './repeated-names';
import { State, type Survey } from '../survey';
import { describe } from './describe';

const WHITEOUT_KIND = kindOfMode(FileType.whiteout);

/** The inode or type that the record should have, or that it is its chunk's last sound one, or none is. */
type Repair = { readonly inode: number } | { readonly type: number } | 'last-sound' | 'none-sound';
const REMOVE: Repair = { inode: 0 };

export interface EntryFlaw {
  readonly kind: FindingKind;
  readonly heading: string;
  /** The directory's inode. */
  readonly directory: number;
  /** The entry at fault. With none, the report is about the directory. */
  readonly entry: { readonly name: string; readonly inode: number } | undefined;
  /** Where the record to change is, in bytes from the start of the volume. */
  readonly offset: number;
  readonly repair: Repair;
}

/** Counts the references to each inode, and gathers the names of directories. */
export class EntryCensus implements EntryVisitor {
  readonly flaws: EntryFlaw[] = [];
  readonly names: NameHashes;
  readonly shortCut: PlainDirectories | undefined;
  private readonly survey: Survey;

  constructor(private readonly check: Check) {
    this.survey = check.survey;
    this.names = new NameHashes(check.survey.table);
    this.shortCut = PlainDirectories.for(check.fs, check.survey);
  }

  /** How many entries there are, apart from `.` and `..`. */
  get nameCount(): number {
    return this.names.count + (this.shortCut?.nameCount ?? 0);
  }

  visit(scan: DirectoryScan, inode: number): void {
    const { dots } = scan;
    if (dots > 0) {
      this.visitDots(scan, inode, dots);
      return;
    }
    this.names.add(scan);
    const state = this.survey.countName(inode);
    if (state !== scan.bytes[scan.at + 6] || state === State.free) {
      this.visitSuspect(scan, inode, state);
    }
    if (state === State.directory) this.visitSubdirectory(scan, inode);
  }

  visitCorrupt(scan: DirectoryScan): void {
    const { row, at, previous } = scan;
    this.flaws.push({
      kind: 'corrupt-directory',
      heading: 'DIRECTORY CORRUPTED',
      directory: this.survey.table.inodes[row],
      entry: undefined,
      offset: scan.offsetOf(previous),
      repair: at === previous ? 'none-sound' : 'last-sound',
    });
  }

  private visitSubdirectory(scan: DirectoryScan, inode: number): void {
    const { row, bytes, at, sector } = scan;
    const start = at + RECORD_HEADER_BYTES;
    const child = this.survey.rowOf(inode);
    this.survey.table.addName(row, child, sector, bytes, start, start + bytes[at + 7]);
  }

  private visitDots(scan: DirectoryScan, inode: number, dots: number): void {
    const { table } = this.survey;
    const { row } = scan;
    const name = dots === 1 ? "'.'" : "'..'";
    if (scan.place !== dots - 1) {
      this.note(scan, 'extra-dot', `EXTRA ${name} ENTRY`, REMOVE);
      return;
    }
    if (dots === 1) table.hasDots[row] = 1;
    else table.dotdots[row] = inode;
    if (dots === 1 && inode !== table.inodes[row]) {
      this.note(scan, 'bad-dot', `BAD INODE NUMBER FOR ${name}`, { inode: table.inodes[row] });
    }
    if (scan.bytes[scan.at + 6] !== State.directory) {
      this.note(scan, 'bad-dot', `BAD TYPE VALUE FOR ${name}`, { type: State.directory });
    }
  }

  private visitSuspect(scan: DirectoryScan, inode: number, state: number): void {
    const note = (kind: FindingKind, heading: string, repair: Repair): void =>
      this.note(scan, kind, heading, repair, inode);
    const found = scan.bytes[scan.at + 6];
    const type = state & State.kindMask;
    if (inode === WHITEOUT_INODE) {
      if (found === WHITEOUT_KIND) return;
      note('bad-whiteout', 'BAD WHITEOUT ENTRY', { type: WHITEOUT_KIND });
    } else if (inode >= inodeCount(this.check.fs)) {
      note('name-out-of-range', 'I OUT OF RANGE', REMOVE);
    } else if (state === State.free) {
      note('name-of-free-inode', 'UNALLOCATED', REMOVE);
    } else {
      if (state & State.damaged) note('name-of-damaged-inode', 'DUP/BAD', REMOVE);
      else if (state !== type) note('name-of-empty-directory', 'ZERO LENGTH DIRECTORY', REMOVE);
      if (found !== type) note('wrong-entry-type', 'BAD TYPE VALUE', { type });
    }
  }

  private note(
    scan: DirectoryScan,
    kind: FindingKind,
    heading: string,
    repair: Repair,
    inode?: number,
  ): void {
    const entry = inode === undefined ? undefined : { name: scan.name, inode };
    const directory = this.survey.table.inodes[scan.row];
    this.flaws.push({ kind, heading, directory, entry, offset: scan.offsetOf(scan.at), repair });
  }
}

/** Says whether it has brought back names, which the census has not counted. */
export function* mendEntries(check: Check, flaws: readonly EntryFlaw[]): Task<boolean> {
  let removed = -1;
  let hasNewNames = false;
  for (const flaw of flaws) {
    const { kind, heading, entry, offset, repair } = flaw;
    const directory = check.survey.directories.get(flaw.directory);
    if (!directory || (entry && offset === removed)) continue;
    // Removing a tree leaves these, and they go with the directory that holds them.
    if (kind === 'name-of-empty-directory' && check.willRelease(directory)) continue;
    if (!check.mends({ kind, ...(yield* describe(check, heading, directory, entry)) })) continue;
    if (typeof repair === 'string') {
      if (yield* salvageEntries(check, directory, offset, repair === 'last-sound'))
        hasNewNames = true;
    } else if (kind === 'name-of-empty-directory' && entry) {
      yield* check.sink.removeStrayName({ parent: directory.inode, ...entry, offset });
    } else {
      yield* applyRepair(check, offset, repair);
    }
    if (repair !== REMOVE || !entry) continue;
    removed = offset;
    if (check.survey.stateOf(entry.inode) !== State.free) {
      check.survey.addReferences(entry.inode, -1);
    }
  }
  return hasNewNames;
}

function applyRepair({ fs, volume }: Check, offset: number, repair: Exclude<Repair, string>): Task {
  const at = offset % CHUNK_BYTES;
  return volume.edit(offset - at, CHUNK_BYTES, (chunk) => {
    if ('inode' in repair) write32(chunk, at, repair.inode, fs.littleEndian);
    else chunk[at + 6] = repair.type;
  });
}
