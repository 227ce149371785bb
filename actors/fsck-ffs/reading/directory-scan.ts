/** Reading directories in the order in which their blocks lie on the disk. */
import type { Task } from '../../../messages/bus/task';
import { readInt32, readUint16, roundUp, SECTOR_BYTES } from '../../../ufs/bytes';
import { CHUNK_BYTES, isSoundRecord, RECORD_HEADER_BYTES } from '../../../ufs/directory';
import { decodeText } from '../../../ufs/names';
import type { Superblock } from '../../../ufs/superblock';
import type { DirectoryTable } from '../survey/directory-table';
import { RUN_BYTES } from './disk';
import type { ExaminedVolume } from './volume';

/** Reading across a gap this small costs less than another request. */
const MAX_GAP_BYTES = 8 * 1024;
const ENTRIES_PER_CHARGE = 1024;

export interface EntryVisitor {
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
  /** Where `bytes` were read from. */
  private address = 0;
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
    return (
      this.address * (this.fs.fragmentBytes / SECTOR_BYTES) + Math.floor(this.at / SECTOR_BYTES)
    );
  }

  /** Where a place in `bytes` is, from the start of the volume. */
  offsetOf(at: number): number {
    return this.address * this.fs.fragmentBytes + at;
  }

  /** Visits the entries of each directory whose row is wanted. */
  *run(isWanted: (row: number) => boolean, onProgress?: (fraction: number) => void): Task {
    const { rows, addresses } = this.table.blocks;
    const blocks = [...rows.keys()]
      .filter((block) => isWanted(rows[block]))
      .sort((a, b) => addresses[a] - addresses[b]);
    for (let start = 0, end = 0; start < blocks.length; start = end) {
      end = this.endOfRun(blocks, start);
      this.address = addresses[blocks[start]];
      this.bytes = yield* this.volume.scan(
        this.address,
        this.endOf(blocks[end - 1]) - this.address,
      );
      for (let next = start; next < end; next++) this.scanBlock(blocks[next]);
      if (this.entries < ENTRIES_PER_CHARGE && end < blocks.length) continue;
      yield* this.volume.source.charge(this.entries, 0);
      this.entries = 0;
      onProgress?.(end / blocks.length);
    }
  }

  /** The blocks from `start` up to this one are near enough to be read at once. */
  private endOfRun(blocks: readonly number[], start: number): number {
    const { addresses } = this.table.blocks;
    const { fragmentBytes } = this.fs;
    let end = start + 1;
    for (; end < blocks.length; end++) {
      const gap = addresses[blocks[end]] - this.endOf(blocks[end - 1]);
      if (gap * fragmentBytes > MAX_GAP_BYTES) break;
      if ((this.endOf(blocks[end]) - addresses[blocks[start]]) * fragmentBytes > RUN_BYTES) break;
    }
    return end;
  }

  private endOf(block: number): number {
    return (
      this.table.blocks.addresses[block] + Math.ceil(this.bytesIn(block) / this.fs.fragmentBytes)
    );
  }

  private bytesIn(block: number): number {
    const { sizes, blocks } = this.table;
    const { blockBytes } = this.fs;
    const size = roundUp(sizes[blocks.rows[block]], CHUNK_BYTES);
    return Math.min(blockBytes, size - blocks.numbers[block] * blockBytes);
  }

  private scanBlock(block: number): void {
    const { rows, addresses, numbers } = this.table.blocks;
    const start = (addresses[block] - this.address) * this.fs.fragmentBytes;
    const end = start + this.bytesIn(block);
    this.row = rows[block];
    for (let chunk = start; chunk < end; chunk += CHUNK_BYTES) {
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
