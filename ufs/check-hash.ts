/**
 * FreeBSD's check-hashes: CRC-32C started at 0xffffffff with no final inversion, taken over a
 * structure with its own hash field zeroed.
 */
import { readInt32, write32 } from './bytes';

/** Bits of `fs_metackhash`: which structures carry a hash. */
export const CheckHash = { superblock: 1, group: 2, inode: 4 } as const;

const POLYNOMIAL = 0x82f63b78;

/** Eight tables of 256, so that the loop takes eight bytes at a step. */
const TABLE = new Int32Array(2048);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ POLYNOMIAL : crc >>> 1;
  TABLE[byte] = crc;
}
for (let at = 256; at < TABLE.length; at++) {
  TABLE[at] = (TABLE[at - 256] >>> 8) ^ TABLE[TABLE[at - 256] & 0xff];
}

/** Where a hashed structure lies in a byte array. `length` and `field` are multiples of four. */
export interface HashedRange {
  readonly start: number;
  readonly length: number;
  /** The offset of the hash from `start`. */
  readonly field: number;
}

/** As a signed integer, which the engine need not box. */
export function computeHash(bytes: Uint8Array, { start, length, field }: HashedRange): number {
  const upToField = addWords(-1, bytes, start, start + field);
  return addWords(addZeroWord(upToField), bytes, start + field + 4, start + length);
}

function addWords(before: number, bytes: Uint8Array, start: number, end: number): number {
  let crc = before;
  let at = start;
  for (; at + 8 <= end; at += 8) {
    crc =
      TABLE[1792 + ((crc ^ bytes[at]) & 0xff)] ^
      TABLE[1536 + (((crc >>> 8) ^ bytes[at + 1]) & 0xff)] ^
      TABLE[1280 + (((crc >>> 16) ^ bytes[at + 2]) & 0xff)] ^
      TABLE[1024 + ((crc >>> 24) ^ bytes[at + 3])] ^
      TABLE[768 + bytes[at + 4]] ^
      TABLE[512 + bytes[at + 5]] ^
      TABLE[256 + bytes[at + 6]] ^
      TABLE[bytes[at + 7]];
  }
  return at < end ? addZeroWord(crc ^ readInt32(bytes, at, true)) : crc;
}

function addZeroWord(crc: number): number {
  return (
    TABLE[768 + (crc & 0xff)] ^
    TABLE[512 + ((crc >>> 8) & 0xff)] ^
    TABLE[256 + ((crc >>> 16) & 0xff)] ^
    TABLE[crc >>> 24]
  );
}

export function storeHash(bytes: Uint8Array, range: HashedRange, littleEndian: boolean): void {
  write32(bytes, range.start + range.field, computeHash(bytes, range), littleEndian);
}

export function hashHolds(bytes: Uint8Array, range: HashedRange, littleEndian: boolean): boolean {
  return readInt32(bytes, range.start + range.field, littleEndian) === computeHash(bytes, range);
}

/**
 * Puts right a structure that differs from its hash by one bit, and says whether it did. Other
 * damage passes for that by chance about once in 2^32 / (its bits) times.
 *
 * A CRC is linear: the difference that a bit makes depends only on how far it is from the end.
 */
export function correctOneBit(
  bytes: Uint8Array,
  range: HashedRange,
  littleEndian: boolean,
): boolean {
  const { start, length, field } = range;
  const difference = readInt32(bytes, start + field, littleEndian) ^ computeHash(bytes, range);
  if (difference === 0) return false;
  if ((difference & (difference - 1)) === 0) {
    storeHash(bytes, range, littleEndian);
    return true;
  }
  for (let bit = 8 * length - 1, effect = POLYNOMIAL | 0; bit >= 0; bit--) {
    if (effect === difference && bit >>> 5 !== field >>> 2) {
      bytes[start + (bit >>> 3)] ^= 1 << (bit & 7);
      return true;
    }
    effect = effect & 1 ? (effect >>> 1) ^ POLYNOMIAL : effect >>> 1;
  }
  return false;
}
