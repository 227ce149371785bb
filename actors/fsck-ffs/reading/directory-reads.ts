/** Which reads it takes to get the blocks of some directories, in the order in which they lie on the disk. */
import { roundUp } from '../../../ufs/bytes';
import { CHUNK_BYTES } from '../../../ufs/directory';
import { type Batch, BATCH_BYTES } from '../../../ufs/medium';
import type { DirectoryTable } from '../survey/directory-table';

/** Reading across a gap this small costs less than another request. */
const MAX_GAP_BYTES = 8 * 1024;

export class DirectoryReads {
  /** The wanted blocks, by their places in the table's list. */
  readonly blocks: Int32Array;
  /** Each read is one part of a batch. */
  readonly batches: Batch[] = [];
  /** For each read: it brings the `blocks` before this one. */
  readonly ends: Int32Array;

  constructor(
    private readonly table: DirectoryTable,
    private readonly fragmentBytes: number,
    isWanted: (row: number) => boolean,
  ) {
    const { length } = (this.blocks = inDiskOrder(table, isWanted));
    this.ends = new Int32Array(length);
    for (let read = 0, end = 0; end < length; read++) end = this.ends[read] = this.addRead(end);
  }

  /** How much of a block is part of its directory. */
  bytesIn(block: number): number {
    const { sizes, blocks, blockBytes } = this.table;
    const size = roundUp(sizes[blocks.rows[block]], CHUNK_BYTES);
    return Math.min(blockBytes, size - blocks.numbers[block] * blockBytes);
  }

  /** Takes the blocks from `start` on that are near enough to be read at once. Gives the next. */
  private addRead(start: number): number {
    const { blocks, fragmentBytes } = this;
    const { addresses } = this.table.blocks;
    const first = addresses[blocks[start]];
    let length = 0;
    let end = start;
    for (; end < blocks.length; end++) {
      const within = (addresses[blocks[end]] - first) * fragmentBytes;
      if (within - length > MAX_GAP_BYTES) break;
      const reach = (within | 0) + roundUp(this.bytesIn(blocks[end]), fragmentBytes);
      if (reach > BATCH_BYTES) break;
      length = Math.max(length, reach);
    }
    const batch = this.batchWithRoomFor(length);
    batch.offsets.push(first * fragmentBytes);
    batch.lengths.push(length);
    batch.totalBytes += length;
    return end;
  }

  private batchWithRoomFor(length: number): Batch {
    const last = this.batches.at(-1);
    if (last && last.totalBytes + length <= BATCH_BYTES) return last;
    const batch = { offsets: [], lengths: [], totalBytes: 0 };
    this.batches.push(batch);
    return batch;
  }
}

function inDiskOrder({ blocks }: DirectoryTable, isWanted: (row: number) => boolean): Int32Array {
  const { count, rows, addresses } = blocks;
  const wanted = new Int32Array(count);
  let length = 0;
  let isInOrder = true;
  for (let block = 0; block < count; block++) {
    if (!isWanted(rows[block])) continue;
    if (length > 0 && addresses[block] < addresses[wanted[length - 1]]) isInOrder = false;
    wanted[length++] = block;
  }
  const chosen = wanted.subarray(0, length);
  return isInOrder ? chosen : chosen.sort((a, b) => addresses[a] - addresses[b]);
}
