/**
 * Lists the entries of a plain directory. A directory is plain if it begins with its `.` and `..`,
 * has no unused or unsound record, and has no name twice.
 */
import { firstBytes, INPUT, read16, read32, VECTOR_BYTES } from './input';
import { DIRECTORY, KIND_MASK } from './kinds';

const CHUNK_BYTES: u32 = 512;
const HEADER_BYTES: u32 = 8;
const SHORTEST_RECORD: u32 = 12;
const DOT: u32 = 0x2e;
const SLASH: i8 = 0x2f;

const MAX_BYTES: u32 = 16 * 1024;
/** More than the entries that `MAX_BYTES` can hold. */
const SLOTS = 2048;

/** Each entry is three words: its inode, its type, and where its name is in the input. */
export const ENTRIES = memory.data(12 * SLOTS) as u32;
/** Each slot is two 64-bit numbers: a name's hash, and the turn in which the hash was put there. */
const HASHES = memory.data(16 * SLOTS) as u32;
let turn: u64 = 0;

/** Gives the number of entries, with `.` and `..`, or 0 if the directory is not plain. */
export function scanDirectory(start: u32, length: u32): u32 {
  if (length > MAX_BYTES) return 0;
  turn++;
  let count: u32 = 0;
  for (let at = start; at < start + length; at += read16(INPUT + at + 4), count++) {
    const record = INPUT + at;
    if (!isPlainRecord(record, CHUNK_BYTES - (at % CHUNK_BYTES))) return 0;
    // A later `.` or `..` is caught as a repeated name.
    if (count < 2 && !(isDots(record, count + 1) && at < start + CHUNK_BYTES)) return 0;
    if (!isNewName(record + HEADER_BYTES, load<u8>(record, 7))) return 0;
    store<u32>(ENTRIES + 12 * count, read32(record));
    store<u32>(ENTRIES + 12 * count, load<u8>(record, 6), 4);
    store<u32>(ENTRIES + 12 * count, at + HEADER_BYTES, 8);
  }
  return count < 2 ? 0 : count;
}

/** Judges all but the bytes of the name. `room` is what is left of the chunk. */
function isPlainRecord(record: u32, room: u32): bool {
  if (room < SHORTEST_RECORD) return false;
  const length: u32 = read16(record + 4);
  const kind: u32 = load<u8>(record, 6);
  const nameBytes: u32 = load<u8>(record, 7);
  return (
    length <= room &&
    length % 4 === 0 &&
    length > HEADER_BYTES + nameBytes &&
    (read32(record) as i32) > 0 &&
    kind > 0 &&
    kind <= KIND_MASK &&
    nameBytes > 0 &&
    load<u8>(record + HEADER_BYTES + nameBytes) === 0
  );
}

function isDots(record: u32, dots: u32): bool {
  return (
    load<u8>(record, 6) === DIRECTORY &&
    load<u8>(record, 7) === dots &&
    load<u8>(record, HEADER_BYTES) === DOT &&
    load<u8>(record + dots - 1, HEADER_BYTES) === DOT
  );
}

/** Whether the name has no NUL or slash, and a hash that this directory has not shown before. */
function isNewName(name: u32, length: i32): bool {
  let hash: u64 = 0;
  for (let at = 0; at < length; at += VECTOR_BYTES) {
    const within = firstBytes(min(length - at, VECTOR_BYTES));
    const bytes = v128.and(v128.load(name + at), within);
    const barred = v128.or(i8x16.eq(bytes, i8x16.splat(0)), i8x16.eq(bytes, i8x16.splat(SLASH)));
    if (v128.any_true(v128.and(barred, within))) return false;
    hash = mix(mix(hash, i64x2.extract_lane(bytes, 0)), i64x2.extract_lane(bytes, 1));
  }
  let slot = (hash >> 53) as u32;
  for (; load<u64>(HASHES + 16 * slot, 8) === turn; slot = (slot + 1) % SLOTS) {
    if (load<u64>(HASHES + 16 * slot) === hash) return false;
  }
  store<u64>(HASHES + 16 * slot, hash);
  store<u64>(HASHES + 16 * slot, turn, 8);
  return true;
}

function mix(hash: u64, word: u64): u64 {
  const odd = ((0x9e3779b9 as u64) << 32) | 0x7f4a7c15;
  return (rotl<u64>(hash, 29) ^ word) * odd;
}
