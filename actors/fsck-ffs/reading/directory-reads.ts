/** Which reads it takes to get the blocks of some directories, in the order in which they lie on the disk. */
import { brief } from '../../../ufs/slabs';
import { CHUNK_BYTES } from '../../../ufs/directory';
import { type Batch, BATCH_BYTES } from '../../../ufs/medium';
import type { DirectoryTable } from '../survey/directory-table';

/** Reading across a gap this small costs less than another request. */
const MAX_GAP_BYTES = 8 * 1024;

export class DirectoryReads {
  /** The wanted blocks, by their places in the table's list. */
  readonly blocks: Int32Array;
  /** For each of those: where it is in its batch, and how much of it is part of its directory. */
  readonly starts: Int32Array;
  readonly lengths: Int32Array;
  /** Each read is one part of a batch. */
  readonly batches: Batch[] = [];
  /** For each read: it brings the `blocks` before this one. */
  readonly ends: Int32Array;
  /** For each read: its offset and its length. */
  private readonly parts: Float64Array;
  private reads = 0;

  constructor(
    private readonly table: DirectoryTable,
    private readonly fragmentBytes: number,
    isWanted: (row: number) => boolean,
  ) {
    const { length } = (this.blocks = inDiskOrder(table, isWanted));
    this.starts = brief.words(length);
    this.lengths = brief.words(length);
    this.ends = brief.words(length);
    this.parts = brief.numbers(2 * length);
    for (let next = 0; next < length;) next = this.addBatch(next);
  }

  /** Takes the blocks from `first` on that one batch can hold. Gives the next. */
  private addBatch(first: number): number {
    const { blocks, parts, fragmentBytes } = this;
    const { sizes, blockBytes } = this.table;
    const { rows, addresses, numbers } = this.table.blocks;
    const firstRead = this.reads;
    let totalBytes = 0;
    // The latest read: where it is in the batch, and its first block.
    let readStart = 0;
    let readFirst = first;
    let next = first;
    for (; next < blocks.length; next++) {
      const block = blocks[next];
      const offset = addresses[block] * fragmentBytes;
      const rest = Math.min(sizes[rows[block]] - numbers[block] * blockBytes, blockBytes);
      const near = next > first ? readStart + offset - parts[2 * this.reads - 2] : Infinity;
      const isJoined = near <= totalBytes + MAX_GAP_BYTES;
      const start = isJoined ? near | 0 : totalBytes;
      const reach = Math.max(totalBytes, start + ((rest + fragmentBytes - 1) & -fragmentBytes));
      if (reach > BATCH_BYTES) {
        if (!isJoined || reach - readStart > BATCH_BYTES) break;
        // The read is not split, but moves to the next batch.
        this.reads--;
        totalBytes = readStart;
        next = readFirst;
        break;
      }
      if (!isJoined) {
        parts[2 * this.reads++] = offset;
        readStart = start;
        readFirst = next;
      }
      totalBytes = reach;
      parts[2 * this.reads - 1] = reach - readStart;
      this.ends[this.reads - 1] = next + 1;
      this.starts[next] = start;
      this.lengths[next] = (rest + CHUNK_BYTES - 1) & -CHUNK_BYTES;
    }
    this.batches.push({ parts: parts.subarray(2 * firstRead, 2 * this.reads), totalBytes });
    return next;
  }
}

function inDiskOrder({ blocks }: DirectoryTable, isWanted: (row: number) => boolean): Int32Array {
  const { count, rows, addresses } = blocks;
  const wanted = brief.words(count);
  // Sorting plain numbers is several times as fast as calling a comparison, so a key holds both parts.
  const keys = brief.numbers(count);
  const scale = 2 ** (32 - Math.clz32(count));
  let length = 0;
  let areKeysExact = true;
  for (let block = 0; block < count; block++) {
    if (!isWanted(rows[block])) continue;
    keys[length] = addresses[block] * scale + block;
    areKeysExact &&= keys[length] <= Number.MAX_SAFE_INTEGER;
    wanted[length++] = block;
  }
  const chosen = wanted.subarray(0, length);
  if (!areKeysExact) return chosen.sort((a, b) => addresses[a] - addresses[b]);
  chosen.set(keys.subarray(0, length).sort());
  for (let at = 0; at < length; at++) chosen[at] &= scale - 1;
  return chosen;
}
