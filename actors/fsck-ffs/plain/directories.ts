/**
 * Pass 2's short cut. Nearly every directory has one block, begins with its `.` and `..`, and names
 * each file once, with the right type. assembly/directories.ts lists its entries, and this counts them.
 *
 * It never finds fault: a directory that it is unsure of, it leaves untouched for entries.ts to judge.
 */
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { CHUNK_BYTES } from '../../../ufs/directory';
import type { Superblock } from '../../../ufs/superblock';
import type { ReadBlocks } from '../reading/directory-scan';
import { State, type Survey } from '../survey';
import { type Scanner, sharedScanner } from './scanner';

export const NOT_PLAIN = -1;

/** The words of each of the scanner's `entries`. */
const [INODE, TYPE, NAME, ENTRY_WORDS] = [0, 1, 2, 3];
const AFTER_DOTS = 2 * ENTRY_WORDS;

export class PlainDirectories {
  /** How many entries it has taken, apart from `.` and `..`. */
  nameCount = 0;

  private constructor(
    private readonly fs: Superblock,
    private readonly survey: Survey,
    private readonly scanner: Scanner,
  ) {}

  /** Undefined if there can be no short cut on this volume. */
  static for(fs: Superblock, survey: Survey): PlainDirectories | undefined {
    const scanner = fs.hasEntryTypes && fs.chunkBytes === CHUNK_BYTES && sharedScanner();
    return scanner ? new PlainDirectories(fs, survey, scanner) : undefined;
  }

  /** Enters a whole directory in the survey, and gives the number of its entries, or `NOT_PLAIN`. */
  enter(read: ReadBlocks, next: number): number {
    const { fs, scanner, survey } = this;
    const { table } = survey;
    const { reads, bytes } = read;
    const block = reads.blocks[next];
    const row = table.blocks.rows[block];
    if (table.blockCounts[row] !== 1) return NOT_PLAIN;
    scanner.load(fs, read);
    const { entries } = scanner;
    const start = reads.starts[next] - read.start;
    const count = scanner.exports.scanDirectory(start, reads.lengths[next]);
    const end = count * ENTRY_WORDS;
    if (count === 0 || entries[INODE] !== table.inodes[row]) return NOT_PLAIN;
    for (let at = AFTER_DOTS; at < end; at += ENTRY_WORDS) {
      if (survey.stateOf(entries[at + INODE]) !== entries[at + TYPE]) return NOT_PLAIN;
    }

    table.hasDots[row] = 1;
    table.dotdots[row] = entries[ENTRY_WORDS + INODE];
    const origin = table.blocks.addresses[block] * fs.fragmentBytes - start;
    for (let at = AFTER_DOTS; at < end; at += ENTRY_WORDS) {
      const inode = entries[at + INODE];
      if (survey.countName(inode) !== State.directory) continue;
      const name = entries[at + NAME];
      const sector = Math.floor((origin + name) / SECTOR_BYTES);
      table.addName(row, survey.rowOf(inode), sector, bytes, name, name + bytes[name - 1]);
    }
    this.nameCount += count - 2;
    return count;
  }
}
