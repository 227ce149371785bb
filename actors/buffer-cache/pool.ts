/**
 * The memory that all volumes share. Making room drops the settled buffers that were used longest
 * ago. It never writes, so it never sleeps; writers are slowed instead, by `relieve`.
 */
import type { CachedBuffer } from './buffer';

/** Allocating an array costs more than all the rest of a small write, so a few are kept for reuse. */
const MOST_SPARE_BYTES = 2 ** 20;

export class Pool {
  /** The arrays of dropped buffers, by length. */
  private readonly spares = new Map<number, Uint8Array[]>();
  private spareBytes = 0;
  private usedBytes = 0;
  private oldest: CachedBuffer | undefined;
  private newest: CachedBuffer | undefined;

  constructor(readonly limitBytes: number) {}

  /** Accounts for more bytes, or fewer. */
  charge(bytes: number): void {
    this.usedBytes += bytes;
    while (this.usedBytes > this.limitBytes && this.oldest) this.drop(this.oldest);
  }

  drop(buffer: CachedBuffer): void {
    this.protect(buffer);
    buffer.home.delete(buffer.address);
    buffer.isCached = false;
    this.usedBytes -= buffer.bytes.length;
    // The file system knows a group's buffer by its array, so only data's are used again.
    if (buffer.kind === 'data' && !buffer.lent && !buffer.writing) this.keepSpare(buffer.bytes);
  }

  zeros(length: number): Uint8Array {
    const spare = this.spares.get(length)?.pop();
    if (spare) this.spareBytes -= length;
    return spare?.fill(0) ?? new Uint8Array(length);
  }

  /** Makes a buffer the last in line for eviction. */
  offer(buffer: CachedBuffer): void {
    this.protect(buffer);
    buffer.older = this.newest;
    if (this.newest) this.newest.newer = buffer;
    else this.oldest = buffer;
    this.newest = buffer;
  }

  /** Takes a buffer out of the line, if it is in it. */
  protect(buffer: CachedBuffer): void {
    const { older, newer } = buffer;
    if (older) older.newer = newer;
    else if (this.oldest === buffer) this.oldest = newer;
    if (newer) newer.older = older;
    else if (this.newest === buffer) this.newest = older;
    buffer.older = buffer.newer = undefined;
  }

  private keepSpare(bytes: Uint8Array): void {
    if (this.spareBytes + bytes.length > MOST_SPARE_BYTES) return;
    this.spareBytes += bytes.length;
    const spares = this.spares.get(bytes.length);
    if (spares) spares.push(bytes);
    else this.spares.set(bytes.length, [bytes]);
  }
}
