/**
 * Pass 2's short cut. Nearly every directory has one block, begins with its `.` and `..`, and names
 * each file once, with the right type. Two tight loops deal with those, and are compiled soon.
 *
 * It never finds fault: a directory that it is unsure of, it leaves untouched for entries.ts to judge.
 */
import { readInt32, SECTOR_BYTES } from '../../../ufs/bytes';
import { CHUNK_BYTES, RECORD_HEADER_BYTES, recordBytes } from '../../../ufs/directory';
import type { Superblock } from '../../../ufs/superblock';
import type { DirectoryScan } from '../reading/directory-scan';
import { State, type Survey } from '../survey';

export const NOT_PLAIN = -1;
const DOT = 0x2e;
const SLASH = 0x2f;
const SHORTEST_RECORD = recordBytes(1);
const MOST_BYTES = 16 * 1024;
const HASH_SLOTS = 2048;

/** Checks never interleave within one directory, so they all share these. */
const PLACES = new Int32Array(HASH_SLOTS);
const INODES = new Int32Array(HASH_SLOTS);
/** Each slot has a name's hash, and the number of the turn in which it was put there. */
const HASHES = new Int32Array(2 * HASH_SLOTS);
let turn = 0;

function nextTurn(): number {
  if (++turn < 2 ** 30) return turn;
  HASHES.fill(0);
  return (turn = 1);
}

export class PlainDirectories {
  constructor(
    private readonly fs: Superblock,
    private readonly survey: Survey,
  ) {}

  /** Enters a whole directory in the survey, and gives the number of its entries, or `NOT_PLAIN`. */
  enter(scan: DirectoryScan, start: number, length: number): number {
    const { survey } = this;
    const { table } = survey;
    const { bytes, row } = scan;
    if (table.blockCounts[row] !== 1 || length > MOST_BYTES) return NOT_PLAIN;
    const count = this.list(bytes, start, start + length);
    if (count < 2 || INODES[0] !== table.inodes[row]) return NOT_PLAIN;
    table.hasDots[row] = 1;
    table.dotdots[row] = INODES[1];
    for (let entry = 2; entry < count; entry++) {
      if (survey.countName(INODES[entry]) !== State.directory) continue;
      const name = PLACES[entry] + RECORD_HEADER_BYTES;
      const sector = Math.floor(scan.offsetOf(name) / SECTOR_BYTES);
      table.addName(row, survey.rowOf(INODES[entry]), sector, bytes, name, name + bytes[name - 1]);
    }
    return count;
  }

  /** Fills `PLACES` and `INODES`, and gives the number of entries if all are plain. */
  private list(bytes: Uint8Array, start: number, end: number): number {
    const { survey } = this;
    const { littleEndian } = this.fs;
    const low = littleEndian ? 0 : 1;
    const thisTurn = nextTurn();
    let count = 0;
    for (let at = start, length; at < end; at += length, count++) {
      const room = CHUNK_BYTES - (at & (CHUNK_BYTES - 1));
      if (room < SHORTEST_RECORD) return NOT_PLAIN;
      const inode = readInt32(bytes, at, littleEndian);
      const type = bytes[at + 6];
      const nameBytes = bytes[at + 7];
      const name = at + RECORD_HEADER_BYTES;
      length = bytes[at + 4 + low] | (bytes[at + 5 - low] << 8);
      if (length > room || (length & 3) !== 0 || length <= RECORD_HEADER_BYTES + nameBytes)
        return NOT_PLAIN;
      if (inode <= 0 || nameBytes === 0 || bytes[name + nameBytes] !== 0) return NOT_PLAIN;
      let hash = 0;
      for (let next = name; next < name + nameBytes; next++) {
        const byte = bytes[next];
        if (byte === 0 || byte === SLASH) return NOT_PLAIN;
        hash = Math.imul(hash ^ byte, 0x9e3779b1);
      }
      // A later `.` or `..` is caught below, as a repeated name.
      const isRight =
        count < 2
          ? nameBytes === count + 1 &&
            bytes[name] === DOT &&
            bytes[name + count] === DOT &&
            type === State.directory &&
            at < start + CHUNK_BYTES
          : type !== State.free && type <= State.kindMask && survey.stateOf(inode) === type;
      if (!isRight) return NOT_PLAIN;
      let slot = (hash >>> 21) << 1;
      for (; HASHES[slot + 1] === thisTurn; slot = (slot + 2) & (2 * HASH_SLOTS - 1)) {
        if (HASHES[slot] === hash) return NOT_PLAIN;
      }
      HASHES[slot] = hash;
      HASHES[slot + 1] = thisTurn;
      PLACES[count] = at;
      INODES[count] = inode;
    }
    return count;
  }
}
