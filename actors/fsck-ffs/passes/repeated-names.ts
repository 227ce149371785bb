/** The part of pass 2 that finds a name that one directory has twice. Only one could be opened. */
import type { Task } from '../../../messages/bus/task';
import { roundUp } from '../../../ufs/bytes';
import { CHUNK_BYTES, MAX_NAME_BYTES, RECORD_HEADER_BYTES } from '../../../ufs/directory';
import { decodeText, encodeText } from '../../../ufs/names';
import type { Check } from '../check';
import { DirectoryScan } from '../reading/directory-scan';
import { DirectoryWriter } from '../repairs/directory-writer';
import { freeRecord } from '../repairs/file-editing';
import type { DirectoryTable } from '../survey/directory-table';
import { describe } from './describe';

/** No entry is shorter than 12 bytes, so a table with a slot for every 8 never fills. */
const BYTES_PER_SLOT = 8;

/** Spots likely repeats without decoding a name: each directory has a table of its names' hashes. */
export class NameHashes {
  /** The rows of the directories in which two names have the same hash. */
  readonly suspects = new Set<number>();
  count = 0;
  /** The blocks of large directories are read in among each other, so each keeps its table. */
  private readonly tables = new Map<number, Int32Array>();
  /** Directories of one block take turns with this. */
  private shared = new Int32Array(0);
  private row = -1;
  private slots: Int32Array = this.shared;
  private shift = 0;

  constructor(private readonly table: DirectoryTable) {}

  add({ row, bytes, at }: DirectoryScan): void {
    if (row !== this.row) this.moveTo(row);
    const { slots, shift } = this;
    // Two hashes, for the slot and for its contents, keep false alarms rare among a million names.
    let place = 0;
    let mark = 0;
    for (let next = at + RECORD_HEADER_BYTES; bytes[next] !== 0; next++) {
      place = Math.imul(place + bytes[next], 0x9e3779b1);
      mark = (Math.imul(mark, 0x01000193) ^ bytes[next]) | 0;
    }
    mark = (mark << 1) | 1;
    let slot = place >>> shift;
    while (slots[slot] !== 0 && slots[slot] !== mark) slot = (slot + 1) & (-1 >>> shift);
    if (slots[slot] === mark) this.suspects.add(row);
    slots[slot] = mark;
    this.count++;
  }

  private moveTo(row: number): void {
    const { sizes, blockCounts, blockBytes } = this.table;
    const bytes = Math.min(roundUp(sizes[row], CHUNK_BYTES), blockCounts[row] * blockBytes);
    this.row = row;
    this.shift = Math.clz32(bytes / BYTES_PER_SLOT - 1);
    const length = 1 << (32 - this.shift);
    if (blockCounts[row] > 1) {
      this.tables.set(row, (this.slots = this.tables.get(row) ?? new Int32Array(length)));
      return;
    }
    if (this.shared.length < length) this.shared = new Int32Array(length);
    const slots = (this.slots = this.shared);
    // For so few, a loop is quicker than `fill`.
    for (let slot = 0; slot < length; slot++) slots[slot] = 0;
  }
}

interface Repeat {
  readonly name: string;
  readonly inode: number;
  readonly kind: number;
  readonly offset: number;
  /** The earlier entry names the same file, so this one is not needed at all. */
  readonly isNeedless: boolean;
}

/** Gives each later entry a name of its own. Says whether it changed any. */
export function* mendRepeatedNames(check: Check, rows: ReadonlySet<number>): Task<boolean> {
  const { volume, survey } = check;
  let hasChanged = false;
  for (const [row, repeats] of yield* findRepeats(check, rows)) {
    const directory = survey.directories.get(survey.table.inodes[row]);
    if (!directory || check.willRelease(directory)) continue;
    const agreed: Repeat[] = [];
    for (const repeat of repeats) {
      const report = yield* describe(check, 'REPEATED NAME', directory, repeat);
      if (!check.mends({ kind: 'repeated-name', ...report })) continue;
      yield* freeRecord(volume, repeat.offset);
      agreed.push(repeat);
    }
    if (agreed.length === 0) continue;
    hasChanged = true;
    // A file for whose new name there is no room is an orphan at the next look.
    const writer = yield* DirectoryWriter.open(check, directory);
    for (const { name, inode, kind, isNeedless } of agreed) {
      if (!isNeedless) yield* writer.add({ name: unusedName(name, writer.names), inode, kind });
    }
  }
  return hasChanged;
}

function* findRepeats(
  { volume, survey }: Check,
  rows: ReadonlySet<number>,
): Task<Map<number, Repeat[]>> {
  const repeats = new Map<number, Repeat[]>();
  if (rows.size === 0) return repeats;
  const seen = new Map<string, number>();
  const scan = new DirectoryScan(volume, survey.table, {
    visit(record, inode) {
      if (record.dots > 0) return;
      const { row, name, bytes, at } = record;
      const earlier = seen.get(`${row}/${name}`);
      if (earlier === undefined) seen.set(`${row}/${name}`, inode);
      else {
        const repeat = {
          name,
          inode,
          kind: bytes[at + 6],
          offset: record.offsetOf(at),
          isNeedless: earlier === inode,
        };
        if (!repeats.get(row)?.push(repeat)) repeats.set(row, [repeat]);
      }
    },
  });
  yield* scan.run((row) => rows.has(row));
  return repeats;
}

function unusedName(name: string, taken: ReadonlyMap<string, number>): string {
  const bytes = encodeText(name);
  for (let number = 1; ; number++) {
    const suffix = `~${number}`;
    const renamed =
      decodeText(bytes, 0, Math.min(bytes.length, MAX_NAME_BYTES - suffix.length)) + suffix;
    if (!taken.has(renamed)) return renamed;
  }
}
