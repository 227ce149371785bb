/**
 * Arrays of zeros that are parts of a larger buffer. They are several times cheaper than arrays with
 * buffers of their own. But each keeps the whole alive, so they suit what is dropped at about one time.
 */
const SLAB_BYTES = 96 * 1024;
const LARGEST_PART_BYTES = SLAB_BYTES / 3;

export class Slabs {
  private slab = new ArrayBuffer(0);
  private used = 0;

  bytes(length: number): Uint8Array {
    if (length > LARGEST_PART_BYTES) return new Uint8Array(length);
    const at = this.reserve(length);
    return new Uint8Array(this.slab, at, length);
  }

  words(count: number): Int32Array {
    if (4 * count > LARGEST_PART_BYTES) return new Int32Array(count);
    const at = this.reserve(4 * count);
    return new Int32Array(this.slab, at, count);
  }

  halfWords(count: number): Uint16Array {
    if (2 * count > LARGEST_PART_BYTES) return new Uint16Array(count);
    const at = this.reserve(2 * count);
    return new Uint16Array(this.slab, at, count);
  }

  numbers(count: number): Float64Array {
    if (8 * count > LARGEST_PART_BYTES) return new Float64Array(count);
    const at = this.reserve(8 * count);
    return new Float64Array(this.slab, at, count);
  }

  copyOf(bytes: Uint8Array): Uint8Array {
    const copy = this.bytes(bytes.length);
    copy.set(bytes);
    return copy;
  }

  private reserve(length: number): number {
    if (this.used + length > this.slab.byteLength) {
      this.slab = new ArrayBuffer(SLAB_BYTES);
      this.used = 0;
    }
    const at = this.used;
    this.used += (length + 7) & ~7;
    return at;
  }
}

/** For arrays that are soon dropped. */
export const brief = new Slabs();

/** `brief.bytes`, to pass as a function. */
export function briefBytes(length: number): Uint8Array {
  return brief.bytes(length);
}
