/** The bytes to be scanned, and how to read numbers in the volume's byte order. */

export const INPUT_BYTES = 256 * 1024;
export const VECTOR_BYTES = 16;

/** A vector that starts in the last bytes reaches beyond them. */
export const INPUT = memory.data(INPUT_BYTES + VECTOR_BYTES, 64) as u32;

let isLittleEndian: bool = true;

export function setByteOrder(littleEndian: bool): void {
  isLittleEndian = littleEndian;
}

export function read16(at: u32): u32 {
  return isLittleEndian ? load<u16>(at) : bswap<u16>(load<u16>(at));
}

export function read32(at: u32): u32 {
  return isLittleEndian ? load<u32>(at) : bswap<u32>(load<u32>(at));
}

export function read64(at: u32): u64 {
  return isLittleEndian ? load<u64>(at) : bswap<u64>(load<u64>(at));
}

/** 128 bytes of ones, and then as many zeros. */
const RAMP = memory.data(256) as u32;
memory.fill(RAMP, 0xff, 128);

/** All ones in the first `count` bytes, and zeros in the rest. `count` is from -112 to 128. */
export function firstBytes(count: i32): v128 {
  return v128.load(RAMP + 128 - count);
}
