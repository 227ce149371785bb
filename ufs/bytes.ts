/**
 * Integers and bitmaps inside byte arrays, in either byte order.
 *
 * These take a plain array, not a DataView, because making a view for each block would cost more
 * than reading it. 64-bit values are numbers: exact up to 2^53, which no sound volume exceeds.
 */

export const SECTOR_BYTES = 512;
const HOLE_BYTES = 4096;
const TWO_TO_32 = 0x1_0000_0000;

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
  const wordCount = (end - start) >>> 2;
  if (wordCount >= 64 && (bytes.byteOffset + start) % 4 === 0) {
    const words = new Int32Array(bytes.buffer, bytes.byteOffset + start, wordCount);
    for (let word = 0; word < wordCount; word++) if (words[word] !== 0) return false;
    at += wordCount * 4;
  }
  for (; at < end; at++) if (bytes[at] !== 0) return false;
  return true;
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
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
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
