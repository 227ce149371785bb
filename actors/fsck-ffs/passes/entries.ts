/**
 * The part of pass 2 that judges entries one by one. Flaws are kept until every directory has been
 * read, because only then is it known what path to report them under.
 */
import type { Task } from '../../../messages/bus/task';
import { write16, write32 } from '../../../ufs/bytes';
import { CHUNK_BYTES, clearChunk, kindOfMode, RECORD_HEADER_BYTES } from '../../../ufs/directory';
import { inodeCount } from '../../../ufs/geometry';
import { emptyInode, FileType, WHITEOUT_INODE } from '../../../ufs/inode';
import { decodeText, printable } from '../../../ufs/names';
import type { Check } from '../check';
import type { DirectoryScan, EntryVisitor } from '../reading/directory-scan';
import { type Directory, pathOf } from '../survey/directory-tree';
import type { FindingKind, Problem } from '../findings';
import { State, type Survey } from '../survey';
import { describeInode, fileOrDirectory } from '../wording';

const WHITEOUT_KIND = kindOfMode(FileType.whiteout);

/** The inode or type that the record should have, or that it is to be its chunk's last, or none is. */
type Repair = { readonly inode: number } | { readonly type: number } | 'end-chunk' | 'clear-chunk';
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
  private readonly survey: Survey;

  constructor(private readonly check: Check) {
    this.survey = check.survey;
  }

  visit(scan: DirectoryScan, inode: number): void {
    const { dots } = scan;
    if (dots > 0) {
      this.visitDots(scan, inode, dots);
      return;
    }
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
      repair: at === previous ? 'clear-chunk' : 'end-chunk',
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
    if (dots === 1) table.hasDots[row] = true;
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
    const entry = inode === undefined ? undefined : { name: nameAt(scan), inode };
    const directory = this.survey.table.inodes[scan.row];
    this.flaws.push({ kind, heading, directory, entry, offset: scan.offsetOf(scan.at), repair });
  }
}

function nameAt({ bytes, at }: DirectoryScan): string {
  const start = at + RECORD_HEADER_BYTES;
  return decodeText(bytes, start, start + bytes[at + 7]);
}

export function* mendEntries(check: Check, flaws: readonly EntryFlaw[]): Task {
  let removed = -1;
  for (const flaw of flaws) {
    const { kind, heading, entry, offset, repair } = flaw;
    const directory = check.survey.directories.get(flaw.directory);
    if (!directory || (entry && offset === removed)) continue;
    // Removing a tree leaves these, and they go with the directory that holds them.
    if (kind === 'name-of-empty-directory' && check.willRelease(directory)) continue;
    if (!check.mends({ kind, ...(yield* describe(check, heading, directory, entry)) })) continue;
    yield* applyRepair(check, offset, repair);
    if (repair !== REMOVE || !entry) continue;
    removed = offset;
    if (check.survey.stateOf(entry.inode) !== State.free) {
      check.survey.addReferences(entry.inode, -1);
    }
  }
}

/** The report on a directory, or on one of its entries. */
export function* describe(
  { fs, volume, survey }: Check,
  heading: string,
  directory: Directory,
  entry?: EntryFlaw['entry'],
): Task<Omit<Problem, 'kind'>> {
  const inode = entry?.inode ?? directory.inode;
  const path = pathOf(directory, entry?.name);
  const state = survey.stateOf(inode);
  const found = state === State.free ? emptyInode() : yield* volume.readInode(inode);
  const details = inode < inodeCount(fs) ? describeInode(inode, found) : `I=${inode} `;
  const label = state & State.kindMask ? fileOrDirectory(found) : 'NAME';
  return { message: `${heading}  ${details}\n${label}=${printable(path)}`, inode, path };
}

function applyRepair({ fs, volume }: Check, offset: number, repair: Repair): Task {
  const at = offset % CHUNK_BYTES;
  return volume.edit(offset - at, CHUNK_BYTES, (chunk) => {
    if (repair === 'clear-chunk') clearChunk(fs, chunk, 0);
    else if (repair === 'end-chunk') write16(chunk, at + 4, CHUNK_BYTES - at, fs.littleEndian);
    else if ('inode' in repair) write32(chunk, at, repair.inode, fs.littleEndian);
    else chunk[at + 6] = repair.type;
  });
}
