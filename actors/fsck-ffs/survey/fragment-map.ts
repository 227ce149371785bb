/** A set of fragments: one bit for each of the volume's. */
import { brief } from '../../../ufs/slabs';

/** Consecutive fragments. Unlike an `Extent`, a run may cross blocks. */
export interface FragmentRun {
  readonly address: number;
  readonly fragments: number;
}

/** Adds fragments to a list of runs, joining them to the last if they follow it. */
export function appendRun(runs: FragmentRun[], address: number, fragments: number): void {
  const last = runs.at(-1);
  if (last && last.address + last.fragments === address) {
    runs[runs.length - 1] = { address: last.address, fragments: last.fragments + fragments };
  } else {
    runs.push({ address, fragments });
  }
}

export function totalFragments(runs: readonly FragmentRun[]): number {
  return runs.reduce((total, { fragments }) => total + fragments, 0);
}

/** Addresses pass 2^32, where a bit operator keeps only the low bits. */
export class FragmentMap {
  private readonly bits: Uint8Array;

  constructor(sizeFragments: number) {
    this.bits = brief.bytes(Math.ceil(sizeFragments / 8) + 1);
  }

  /** Whether any of the fragments is in the set. They lie in one block, and so in one byte. */
  hasAny(address: number, fragments: number): boolean {
    return (this.bits[byteOf(address)] & maskOf(address, fragments)) !== 0;
  }

  /** Adds fragments of one block. */
  add(address: number, fragments: number): void {
    this.bits[byteOf(address)] |= maskOf(address, fragments);
  }

  /** Adds fragments of one block, unless any is in the set already. Says whether it did. */
  addIfAbsent(address: number, fragments: number): boolean {
    const at = byteOf(address);
    const mask = maskOf(address, fragments);
    if (this.bits[at] & mask) return false;
    this.bits[at] |= mask;
    return true;
  }

  /**
   * Adds runs that are each a start and an end in the first `length` words, and gives their total.
   * If a fragment is in the set already, or in two of the runs, it adds nothing and gives undefined.
   */
  addAllIfAbsent(runs: Int32Array, length: number): number | undefined {
    const { bits } = this;
    let total = 0;
    for (let run = 0; run < length; run += 2) {
      const start = runs[run];
      const end = runs[run + 1];
      for (let at = start, count; at < end; at += count) {
        count = Math.min(8 - (at & 7), end - at);
        const mask = ((1 << count) - 1) << (at & 7);
        if (bits[at >> 3] & mask) {
          this.setRun({ address: start, fragments: at - start }, false);
          this.removeAll(runs, run);
          return undefined;
        }
        bits[at >> 3] |= mask;
      }
      total += end - start;
    }
    return total;
  }

  private removeAll(runs: Int32Array, length: number): void {
    for (let run = 0; run < length; run += 2) {
      this.setRun({ address: runs[run], fragments: runs[run + 1] - runs[run] }, false);
    }
  }

  setRun({ address, fragments }: FragmentRun, member: boolean): void {
    for (let at = address, end = address + fragments; at < end;) {
      const wholeBytes = (at & 7) === 0 ? byteOf(end - at) : 0;
      const count = wholeBytes > 0 ? 8 * wholeBytes : Math.min(8 - (at & 7), end - at);
      if (wholeBytes > 0) this.bits.fill(member ? 0xff : 0, byteOf(at), byteOf(at) + wholeBytes);
      else if (member) this.add(at, count);
      else this.bits[byteOf(at)] &= ~maskOf(at, count);
      at += count;
    }
  }

  /** Gives `into`, from byte `start` on, a bit for each of the fragments: set if it is not in the set. */
  copyComplement(address: number, fragments: number, into: Uint8Array, start: number): void {
    const { bits } = this;
    const first = byteOf(address);
    const shift = address & 7;
    const length = Math.ceil(fragments / 8);
    if (shift === 0) {
      into.set(complementOf(bits.subarray(first, first + length)), start);
    } else {
      for (let at = 0; at < length; at++) {
        into[start + at] = ~((bits[first + at] | (bits[first + at + 1] << 8)) >>> shift);
      }
    }
    into[start + length - 1] &= 0xff >> (8 * length - fragments);
  }
}

function complementOf(bytes: Uint8Array): Uint8Array {
  const words = brief.words(Math.ceil(bytes.length / 4));
  const result = new Uint8Array(words.buffer, words.byteOffset, bytes.length);
  result.set(bytes);
  for (let at = 0; at < words.length; at++) words[at] = ~words[at];
  return result;
}

function byteOf(address: number): number {
  return address < 2 ** 31 ? address >> 3 : Math.floor(address / 8);
}

function maskOf(address: number, fragments: number): number {
  return ((1 << fragments) - 1) << (address & 7);
}
