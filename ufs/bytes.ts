/**
 * Integers and bitmaps inside byte arrays, in either byte order.
 *
 * These take a plain array, not a DataView, because making a view for each block would cost more
 * than reading it. 64-bit values are numbers: exact up to 2^53, which no sound volume exceeds.
 */

/** Node's `Buffer` does three things quickly. A browser has none, and gets plain loops. */
const { Buffer: Native } = globalThis as {
  Buffer?: {
    from(bytes: Uint8Array): { toString(encoding: 'latin1'): string };
    prototype: {
      compare: (this: Uint8Array, other: Uint8Array, ...otherAndOwnRange: number[]) => number;
      fill: (this: Uint8Array, pattern: Uint8Array, start: 0, end: number) => void;
    };
  };
};

export const SECTOR_BYTES = 512;
const HOLE_BYTES = 4096;
const TWO_TO_32 = 0x1_0000_0000;
/** From this length on, the host's `memcmp` is quicker than a loop. */
const LONG_BYTES = 128;
const ZEROS = new Uint8Array(65536);
export const HOST_IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

export function ownBytes(length: number): Uint8Array {
  return new Uint8Array(length);
}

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
  for (let at = start; at < end; at += ZEROS.length) {
    if (!sameRange(bytes, at, ZEROS, 0, Math.min(end - at, ZEROS.length))) return false;
  }
  return true;
}

/** How many bytes there are before the zeros at the end. */
export function lengthWithoutZeros(bytes: Uint8Array): number {
  let length = bytes.length;
  for (let step = ZEROS.length; step >= LONG_BYTES; step /= 4) {
    while (length >= step && sameRange(bytes, length - step, ZEROS, 0, step)) length -= step;
  }
  while (length > 0 && bytes[length - 1] === 0) length--;
  return length;
}

/** Each array must have `length` bytes from its start. */
export function sameRange(
  a: Uint8Array,
  aStart: number,
  b: Uint8Array,
  bStart: number,
  length: number,
): boolean {
  if (Native && length >= LONG_BYTES && a[aStart] === b[bStart]) {
    return (
      Native.prototype.compare.call(a, b, bStart, bStart + length, aStart, aStart + length) === 0
    );
  }
  for (let at = 0; at < length; at++) if (a[aStart + at] !== b[bStart + at]) return false;
  return true;
}

/** As `into.set(from)`, but twice as fast from memory that threads share, where `set` goes word by word. */
export function copyBytes(from: Uint8Array, into: Uint8Array): void {
  if (Native && from.length >= LONG_BYTES) Native.prototype.fill.call(into, from, 0, from.length);
  else into.set(from);
}

/** A character for each byte, to compare or to use as a key. */
export function latin1Text(bytes: Uint8Array): string {
  if (Native) return Native.from(bytes).toString('latin1');
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');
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
  return a.length === b.length && sameRange(a, 0, b, 0, a.length);
}

export function concatBytes(parts: readonly Uint8Array[], zeros = ownBytes): Uint8Array {
  const whole = zeros(parts.reduce((length, part) => length + part.length, 0));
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
