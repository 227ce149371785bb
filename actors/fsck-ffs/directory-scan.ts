/** Reading directories in the order in which their blocks lie on the disk. */
import type { Task } from '../../messages/task';
import { readInt32, readUint16, roundUp } from '../../ufs/bytes';
import { CHUNK_BYTES, isSoundRecord } from '../../ufs/directory';
import { fragmentsFor } from '../../ufs/geometry';
import type { Superblock } from '../../ufs/superblock';
import type { Directory } from './directory-tree';
import { RUN_BYTES } from './disk';
import type { DirectoryBlock } from './survey';
import type { Volume } from './volume';

/** Reading across a gap this small costs less than another request. */
const MAX_GAP_BYTES = 16 * 1024;

const ENTRIES_PER_CHARGE = 1024;

/** The record that a scan has reached. The one object is used for all those of a block. */
export interface Cursor {
  readonly directory: Directory;
  readonly bytes: Uint8Array;
  /** Where `bytes` were read from. */
  readonly address: number;
  /** Where the record starts in `bytes`. */
  at: number;
  /** Where the record before it in the chunk starts, or the same as `at` if it is the first. */
  previous: number;
  /** 0 or 1 where `.` and `..` belong, and more elsewhere. */
  place: number;
}

export interface EntryVisitor {
  visit(cursor: Cursor, inode: number): void;
  /** The record is unsound, so the rest of its chunk cannot be read. */
  visitCorrupt?(cursor: Cursor): void;
}

export function* scanDirectories(
  volume: Volume,
  blocks: DirectoryBlock[],
  visitor: EntryVisitor,
  onProgress?: (fraction: number) => void,
): Task {
  const { fs } = volume;
  blocks.sort((a, b) => a.address - b.address);
  let entries = 0;
  for (let start = 0, end = 0; start < blocks.length; start = end) {
    end = endOfRun(fs, blocks, start);
    const { address } = blocks[start];
    const bytes = yield* volume.scan(address, endOf(fs, blocks[end - 1]) - address);
    for (let next = start; next < end; next++) {
      entries += scanBlock(fs, blocks[next], bytes, address, visitor);
    }
    if (entries < ENTRIES_PER_CHARGE && end < blocks.length) continue;
    yield* volume.source.charge(entries, 0);
    entries = 0;
    onProgress?.(end / blocks.length);
  }
}

/** The blocks from `start` up to this one are near enough to be read at once. */
function endOfRun(fs: Superblock, blocks: readonly DirectoryBlock[], start: number): number {
  const limit = blocks[start].address + RUN_BYTES / fs.fragmentBytes;
  const gap = MAX_GAP_BYTES / fs.fragmentBytes;
  let end = start + 1;
  for (; end < blocks.length && endOf(fs, blocks[end]) <= limit; end++) {
    if (blocks[end].address - endOf(fs, blocks[end - 1]) > gap) break;
  }
  return end;
}

function endOf(fs: Superblock, block: DirectoryBlock): number {
  return block.address + fragmentsFor(fs, bytesIn(fs, block));
}

/** Where a place in the cursor's bytes is, from the start of the volume. */
export function offsetOf(fs: Superblock, { address }: Cursor, at: number): number {
  return address * fs.fragmentBytes + at;
}

/** 1 if the record's name is `.`, 2 if it is `..`, and otherwise 0. */
export function dotsAt({ bytes, at }: Cursor): number {
  const length = bytes[at + 7];
  return length <= 2 && bytes[at + 8] === 0x2e && bytes[at + 7 + length] === 0x2e ? length : 0;
}

function bytesIn(fs: Superblock, { directory, block }: DirectoryBlock): number {
  return Math.min(fs.blockBytes, roundUp(directory.size, CHUNK_BYTES) - block * fs.blockBytes);
}

function scanBlock(
  fs: Superblock,
  block: DirectoryBlock,
  bytes: Uint8Array,
  address: number,
  visitor: EntryVisitor,
): number {
  const start = (block.address - address) * fs.fragmentBytes;
  const end = start + bytesIn(fs, block);
  const cursor: Cursor = {
    directory: block.directory,
    bytes,
    address,
    at: 0,
    previous: 0,
    place: 0,
  };
  let records = 0;
  for (let chunk = start; chunk < end; chunk += CHUNK_BYTES) {
    cursor.place = block.block === 0 && chunk === start ? 0 : 2;
    cursor.previous = chunk;
    for (let at = chunk; at < chunk + CHUNK_BYTES; cursor.place++, records++) {
      cursor.at = at;
      if (!isSoundRecord(fs, bytes, at)) {
        visitor.visitCorrupt?.(cursor);
        break;
      }
      const inode = readInt32(bytes, at, fs.littleEndian);
      if (inode !== 0) visitor.visit(cursor, inode > 0 ? inode : inode >>> 0);
      cursor.previous = at;
      at += readUint16(bytes, at + 4, fs.littleEndian);
    }
  }
  return records;
}
