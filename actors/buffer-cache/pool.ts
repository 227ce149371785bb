/**
 * The memory that all volumes share. Making room drops the settled buffers that were used longest
 * ago. It never writes, so it never sleeps; writers are slowed instead, by `relieve`.
 */
import type { CachedBuffer } from './buffer';

export class Pool {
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
}
