/**
 * Integers and bitmaps inside byte arrays, in either byte order.
 *
 * These take a plain array, not a DataView, because making a view for each block would cost more
 * than reading it. 64-bit values are numbers: exact up to 2^53, which no sound volume exceeds.
 */

export const SECTOR_BYTES = 512;
const HOLE_BYTES = 4096;
const TWO_TO_32 = 0x1_0000_0000;
/** From this length on, going by words repays the making of a view. */
const FEWEST_BYTES_FOR_WORDS = 256;
const NO_WORDS = new Int32Array(0);

export function readUint16(bytes: Uint8Array, at: number, littleEndian: boolean): number {
  return littleEndian ? bytes[at] | (bytes[at + 1] << 8) : (bytes[at] << 8) | bytes[at + 1];
}

export function readInt32(bytes: Uint8Array, at: number, littleEndian: boolean): number {
  return littleEndian
    ? bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)
    : (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

export function readUint32(bytes: Uint8Array, at: number, littleEndian: boolean): number {
  return readInt32(bytes, at, littleEndian) >>> 0;
}

export function readInt64(bytes: Uint8Array, at: number, littleEndian: boolean): number {
  const low = readUint32(bytes, littleEndian ? at : at + 4, littleEndian);
  const high = readInt32(bytes, littleEndian ? at + 4 : at, littleEndian);
  return high === 0 ? low : high * TWO_TO_32 + low;
}

export function write16(bytes: Uint8Array, at: number, value: number, littleEndian: boolean): void {
  bytes[littleEndian ? at : at + 1] = value;
  bytes[littleEndian ? at + 1 : at] = value >> 8;
}

export function write32(bytes: Uint8Array, at: number, value: number, littleEndian: boolean): void {
  bytes[at] = littleEndian ? value : value >> 24;
  bytes[at + 1] = littleEndian ? value >> 8 : value >> 16;
  bytes[at + 2] = littleEndian ? value >> 16 : value >> 8;
  bytes[at + 3] = littleEndian ? value >> 24 : value;
}

export function write64(bytes: Uint8Array, at: number, value: number, littleEndian: boolean): void {
  write32(bytes, littleEndian ? at : at + 4, value >>> 0, littleEndian);
  write32(bytes, littleEndian ? at + 4 : at, Math.floor(value / TWO_TO_32), littleEndian);
}

export function testBit(map: Uint8Array, bit: number): boolean {
  return (map[bit >>> 3] & (1 << (bit & 7))) !== 0;
}

export function setBit(map: Uint8Array, bit: number, value: boolean): void {
  if (value) map[bit >>> 3] |= 1 << (bit & 7);
  else map[bit >>> 3] &= ~(1 << (bit & 7));
}

export function isZero(bytes: Uint8Array, start = 0, end = bytes.length): boolean {
  let at = start;
  if (end - start >= FEWEST_BYTES_FOR_WORDS && bytes[start] === 0) {
    const words = wordsOf(bytes, start, end);
    for (let word = 0; word < words.length; word += 4, at += 16) {
      if ((words[word] | words[word + 1] | words[word + 2] | words[word + 3]) !== 0) return false;
    }
  }
  for (; at < end; at++) if (bytes[at] !== 0) return false;
  return true;
}

/** Where the first byte that differs is, or -1. Each array has `length` bytes from its start. */
export function firstDifference(
  a: Uint8Array,
  aStart: number,
  b: Uint8Array,
  bStart: number,
  length: number,
): number {
  let at = 0;
  if (length >= FEWEST_BYTES_FOR_WORDS && a[aStart] === b[bStart]) {
    const these = wordsOf(a, aStart, aStart + length);
    const those = wordsOf(b, bStart, bStart + length);
    const count = Math.min(these.length, those.length);
    for (let word = 0; word < count; word += 4, at += 16) {
      const first = (these[word] ^ those[word]) | (these[word + 1] ^ those[word + 1]);
      const second = (these[word + 2] ^ those[word + 2]) | (these[word + 3] ^ those[word + 3]);
      if ((first | second) !== 0) break;
    }
  }
  for (; at < length; at++) if (a[aStart + at] !== b[bStart + at]) return at;
  return -1;
}

/** As many fours of words as a range begins with: none, if it does not begin at a word. */
function wordsOf(bytes: Uint8Array, start: number, end: number): Int32Array {
  const offset = bytes.byteOffset + start;
  return offset % 4 === 0
    ? new Int32Array(bytes.buffer, offset, ((end - start) >>> 4) * 4)
    : NO_WORDS;
}

/** The parts that a sparse file must store: all but the pages that are wholly zeros. */
export function* nonZeroRuns(bytes: Uint8Array): Generator<[start: number, run: Uint8Array], void> {
  const isHole = (at: number): boolean =>
    isZero(bytes, at, Math.min(at + HOLE_BYTES, bytes.length));
  for (let start = 0; start < bytes.length; start += HOLE_BYTES) {
    let end = start;
    while (end < bytes.length && !isHole(end)) end += HOLE_BYTES;
    if (end > start) yield [start, bytes.subarray(start, end)];
    start = end;
  }
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && firstDifference(a, 0, b, 0, a.length) < 0;
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** Copies what two runs of a disk's bytes have in common. Each offset is where its run begins. */
export function copyOverlap(
  from: Uint8Array,
  fromOffset: number,
  into: Uint8Array,
  intoOffset: number,
): void {
  const start = Math.max(fromOffset, intoOffset);
  const end = Math.min(fromOffset + from.length, intoOffset + into.length);
  if (start >= end) return;
  into.set(from.subarray(start - fromOffset, end - fromOffset), start - intoOffset);
}

export function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

export function roundDown(value: number, unit: number): number {
  return value - (value % unit);
}
