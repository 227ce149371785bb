/** One cached run of fragments. */
import type { BufferKind } from '../../messages/buffer-cache';

export class CachedBuffer {
  /** It has changed since it was last copied for a write. */
  dirty = false;
  /** Soft updates left something out of its last write, so the cache has the only copy of that. */
  heldBack = false;
  writing = false;
  lent = false;
  /** It has been neither evicted nor discarded. */
  isCached = true;
  /** It is in its volume's set of unsettled buffers. */
  isListed = false;
  /** While it is unsettled: it counts toward the allowance of a new snapshot, not the writers'. */
  isSpared = false;
  /** When the syncer is to write it. */
  dueMicros = 0;
  /** The trace's number for the message that dirtied it. */
  cause: number | null = null;
  /** The address of a buffer that must be written first. */
  follows: number | undefined = undefined;
  /** Its neighbours in the order of use, while it may be evicted. */
  older: CachedBuffer | undefined = undefined;
  newer: CachedBuffer | undefined = undefined;

  constructor(
    /** The table of its volume's buffers, by address. */
    readonly home: Map<number, CachedBuffer>,
    readonly address: number,
    readonly kind: BufferKind,
    readonly owner: number,
    public bytes: Uint8Array,
  ) {}

  /** Whether the disk has all that it holds. */
  get isSettled(): boolean {
    return !this.dirty && !this.heldBack && !this.writing;
  }
}
