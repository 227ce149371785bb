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

/** The record that a scan has reached. The one object is used for all of them. */
export interface Cursor {
  directory: Directory;
  bytes: Uint8Array;
  /** The offset of `bytes` in the volume. */
  base: number;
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
  const endOf = (block: DirectoryBlock): number =>
    block.address + fragmentsFor(fs, bytesIn(fs, block));
  blocks.sort((a, b) => a.address - b.address);
  for (let start = 0, end = 1; start < blocks.length; start = end++) {
    const { address, directory } = blocks[start];
    while (
      end < blocks.length &&
      (blocks[end].address - endOf(blocks[end - 1])) * fs.fragmentBytes <= MAX_GAP_BYTES &&
      (endOf(blocks[end]) - address) * fs.fragmentBytes <= RUN_BYTES
    ) {
      end++;
    }
    const bytes = yield* volume.scan(address, endOf(blocks[end - 1]) - address);
    const base = address * fs.fragmentBytes;
    const cursor: Cursor = { directory, bytes, base, at: 0, previous: 0, place: 0 };
    let entries = 0;
    for (let next = start; next < end; next++) {
      entries += scanBlock(fs, blocks[next], cursor, visitor);
    }
    yield* volume.source.charge(entries, 0);
    onProgress?.(end / blocks.length);
  }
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
  cursor: Cursor,
  visitor: EntryVisitor,
): number {
  const { bytes } = cursor;
  // Offsets in the volume are floating point, and would slow all that is worked out from them.
  const start = (block.address * fs.fragmentBytes - cursor.base) | 0;
  const end = (start + bytesIn(fs, block)) | 0;
  let records = 0;
  cursor.directory = block.directory;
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
