import { ownBytes } from './bytes';

/** Anything that holds the bytes of a volume: an image file, a store in memory, a partition. */
export interface ByteSource {
  readonly sizeBytes: number;
  /** Fills `into` from `offset`. The range lies within `sizeBytes`. */
  read(offset: number, into: Uint8Array): void;
  /**
   * The `PAGE_BYTES` that begin at `offset`, if the source keeps them in an array that never changes.
   * What has been learnt from that array then holds for every source that gives it.
   */
  sharedPage?(offset: number): Uint8Array | undefined;
  /**
   * Begins to read batches that will be wanted in this order, if the source gains by knowing that.
   * `origin` is added to their offsets. A write, or the next call, drops those not yet taken.
   */
  readAhead?(batches: readonly Batch[], origin?: number): NextBatch | undefined;
}

/** Parts of a source, each of whole sectors, that are read end to end into one array. */
export interface Batch {
  /** The offset and then the length of each. */
  readonly parts: ArrayLike<number>;
  /** At most `BATCH_BYTES`. */
  readonly totalBytes: number;
}

/** The array is good until the next call. Undefined says to `read` that batch's parts instead. */
export type NextBatch = () => Uint8Array | undefined;

/** The most that is read at once: enough to make the cost of a request small, and little to cache. */
export const BATCH_BYTES = 256 * 1024;
export const PAGE_BYTES = 4096;

export interface Medium extends ByteSource {
  /** The medium keeps no reference to `bytes`. */
  write(offset: number, bytes: Uint8Array): void;
}

export function readBytes(
  source: ByteSource,
  offset: number,
  length: number,
  zeros = ownBytes,
): Uint8Array {
  const bytes = zeros(length);
  source.read(offset, bytes);
  return bytes;
}
