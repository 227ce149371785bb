/** Reading directories in the order in which their blocks lie on the disk. */
import type { Task } from '../../../messages/bus/task';
import { readInt32, readUint16, SECTOR_BYTES } from '../../../ufs/bytes';
import { CHUNK_BYTES, isSoundRecord, RECORD_HEADER_BYTES } from '../../../ufs/directory';
import { decodeText } from '../../../ufs/names';
import type { Superblock } from '../../../ufs/superblock';
import type { DirectoryTable } from '../survey/directory-table';
import { DirectoryReads } from './directory-reads';
import type { ExaminedVolume } from './volume';

const ENTRIES_PER_CHARGE = 1024;

/** Some of the blocks of a `DirectoryReads`, as they have been read. */
export interface ReadBlocks {
  readonly reads: DirectoryReads;
  readonly bytes: Uint8Array;
  /** Where `bytes` begins in the batch. */
  readonly start: number;
  /** The last of the blocks is the one before this. */
  readonly end: number;
}

export interface EntryVisitor {
  /** Its `enter` may deal with a whole block, and give the number of records. Negative leaves it to `visit`. */
  readonly shortCut?: { enter(read: ReadBlocks, next: number): number };
  visit(scan: DirectoryScan, inode: number): void;
  /** The record is unsound, so the rest of its chunk cannot be read. */
  visitCorrupt?(scan: DirectoryScan): void;
}

/** Its public fields describe the record that it has reached. */
export class DirectoryScan {
  /** The directory's row in the table. */
  row = 0;
  bytes: Uint8Array = new Uint8Array(0);
  /** Where the record starts in `bytes`. */
  at = 0;
  /** Where the record before it in the chunk starts, or the same as `at` if it is the first. */
  previous = 0;
  /** 0 or 1 where `.` and `..` belong, and more elsewhere. */
  place = 0;
  /** Add it to a place in the part of `bytes` that is being scanned, to get the place on the volume. */
  private origin = 0;
  private entries = 0;
  private readonly fs: Superblock;

  constructor(
    private readonly volume: ExaminedVolume,
    private readonly table: DirectoryTable,
    private readonly visitor: EntryVisitor,
  ) {
    this.fs = volume.fs;
  }

  /** 1 if the record's name is `.`, 2 if it is `..`, and otherwise 0. */
  get dots(): number {
    const { bytes, at } = this;
    const length = bytes[at + 7];
    return length <= 2 && bytes[at + 8] === 0x2e && bytes[at + 7 + length] === 0x2e ? length : 0;
  }

  get name(): string {
    const start = this.at + RECORD_HEADER_BYTES;
    return decodeText(this.bytes, start, start + this.bytes[this.at + 7]);
  }

  /** The sector of the volume that the record is in. */
  get sector(): number {
    return Math.floor(this.offsetOf(this.at) / SECTOR_BYTES);
  }

  /** Where a place in `bytes` is, from the start of the volume. */
  offsetOf(at: number): number {
    return this.origin + at;
  }

  /** Visits the entries of each directory whose row is wanted. */
  *run(isWanted: (row: number) => boolean, onProgress?: (fraction: number) => void): Task {
    const { fs, volume, table } = this;
    const reads = new DirectoryReads(table, fs.fragmentBytes, isWanted);
    const { blocks, batches, ends } = reads;
    const nextBatch = volume.readAhead(batches);
    let [read, done] = [0, 0];
    for (const { parts } of batches) {
      const batch = nextBatch();
      // A batch that has been read ahead is taken in one step, and any other a part at a time.
      const step = batch ? parts.length : 2;
      for (let at = 0; at < parts.length; at += step) {
        const bytes = batch ?? (yield* this.readPart(parts[at], parts[at + 1]));
        read += step / 2;
        const end = ends[read - 1];
        this.scanBlocks({ reads, bytes, start: reads.starts[done], end }, done);
        done = end;
        if (this.entries < ENTRIES_PER_CHARGE && done < blocks.length) continue;
        yield* volume.source.charge(this.entries, 0);
        this.entries = 0;
        onProgress?.(done / blocks.length);
      }
    }
  }

  private readPart(offset: number, length: number): Task<Uint8Array> {
    return this.volume.scan(offset / this.fs.fragmentBytes, length / this.fs.fragmentBytes);
  }

  private scanBlocks(read: ReadBlocks, first: number): void {
    for (let next = first; next < read.end; next++) {
      const records = this.visitor.shortCut?.enter(read, next) ?? -1;
      if (records >= 0) this.entries += records;
      else this.scanBlock(read, next);
    }
  }

  private scanBlock({ reads, bytes, start: bytesStart }: ReadBlocks, next: number): void {
    const { rows, addresses, numbers } = this.table.blocks;
    const block = reads.blocks[next];
    const start = reads.starts[next] - bytesStart;
    this.bytes = bytes;
    this.origin = addresses[block] * this.fs.fragmentBytes - start;
    this.row = rows[block];
    for (let chunk = start; chunk < start + reads.lengths[next]; chunk += CHUNK_BYTES) {
      this.place = numbers[block] === 0 && chunk === start ? 0 : 2;
      this.scanChunk(chunk);
    }
  }

  private scanChunk(chunk: number): void {
    const { fs, bytes, visitor } = this;
    this.previous = chunk;
    for (let at = chunk; at < chunk + CHUNK_BYTES; this.place++, this.entries++) {
      this.at = at;
      if (!isSoundRecord(fs, bytes, at)) {
        visitor.visitCorrupt?.(this);
        return;
      }
      const inode = readInt32(bytes, at, fs.littleEndian);
      if (inode !== 0) visitor.visit(this, inode > 0 ? inode : inode >>> 0);
      this.previous = at;
      at += readUint16(bytes, at + 4, fs.littleEndian);
    }
  }
}
