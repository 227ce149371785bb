/**
 * Directories (`struct direct`). A directory is a row of 512-byte chunks, each filled exactly by
 * its records, so that one sector write changes a name completely or not at all.
 *
 * A record is: inode (4 bytes), record length (2), type (1), name length (1), the name, and at
 * least one NUL, padded to a multiple of four. Inode 0 marks free space.
 *
 * Apple's longer chunks, and records with no type, can be read and not changed.
 */
import { readUint16, readUint32, SECTOR_BYTES, write16, write32 } from './bytes';
import { FileType } from './inode';
import { decodeText, encodeText } from './names';
import type { Superblock } from './superblock';

export const CHUNK_BYTES = SECTOR_BYTES; // DIRBLKSIZ
export const MAX_NAME_BYTES = 255;
export const RECORD_HEADER_BYTES = 8;

export interface DirectoryEntry {
  readonly name: string;
  readonly inode: number;
  /** `d_type`: the top four bits of the mode. */
  readonly kind: number;
}

export interface DirectoryRecord extends DirectoryEntry {
  /** Where the record starts in the bytes that it was read from. */
  readonly at: number;
  readonly length: number;
  /** The part of `length` that the entry needs; 0 for free space. */
  readonly usedBytes: number;
}

export function kindOfMode(mode: number): number {
  return mode >>> 12;
}

export function recordBytes(nameBytes: number): number {
  return RECORD_HEADER_BYTES + ((nameBytes + 4) & ~3);
}

const SMALLEST_RECORD_BYTES = recordBytes(0);

/** Whether the record at `at` fits its chunk and has a proper name. Chunks are aligned in `bytes`. */
export function isSoundRecord(fs: Superblock, bytes: Uint8Array, at: number): boolean {
  const room = fs.chunkBytes - (at & (fs.chunkBytes - 1));
  if (room < SMALLEST_RECORD_BYTES) return false;
  const length = readUint16(bytes, at + 4, fs.littleEndian);
  if (length > room || (length & 3) !== 0 || length < recordBytes(nameBytesAt(fs, bytes, at)))
    return false;
  if ((bytes[at] | bytes[at + 1] | bytes[at + 2] | bytes[at + 3]) === 0) return true;
  return hasProperName(fs, bytes, at);
}

function hasProperName(fs: Superblock, bytes: Uint8Array, at: number): boolean {
  const nameBytes = nameBytesAt(fs, bytes, at);
  if (nameBytes === 0 || (fs.hasEntryTypes && bytes[at + 6] > 15)) return false;
  const end = at + RECORD_HEADER_BYTES + nameBytes;
  for (let next = at + RECORD_HEADER_BYTES; next < end; next++) {
    const byte = bytes[next];
    if (byte === 0 || byte === 0x2f) return false;
  }
  return bytes[end] === 0;
}

/** Before entries had a type, the name's length took both bytes. */
function nameBytesAt(fs: Superblock, bytes: Uint8Array, at: number): number {
  return fs.hasEntryTypes ? bytes[at + 7] : readUint16(bytes, at + 6, fs.littleEndian);
}

export function isSoundChunk(fs: Superblock, bytes: Uint8Array, start: number): boolean {
  for (let at = start; at < start + CHUNK_BYTES; at += lengthAt(fs, bytes, at)) {
    if (!isSoundRecord(fs, bytes, at)) return false;
  }
  return true;
}

/** The records of the chunk that starts at `start`, or undefined if it is damaged. */
export function readChunk(
  fs: Superblock,
  bytes: Uint8Array,
  start: number,
): DirectoryRecord[] | undefined {
  const records: DirectoryRecord[] = [];
  for (let at = start; at < start + fs.chunkBytes; at += records[records.length - 1].length) {
    if (!isSoundRecord(fs, bytes, at)) return undefined;
    records.push(recordAt(fs, bytes, at));
  }
  return records;
}

/**
 * The entries that can still be made out in a damaged chunk. No record's
 * length is believed, so these may include names that were removed: ask their inodes.
 */
export function salvageChunk(fs: Superblock, bytes: Uint8Array, start: number): DirectoryRecord[] {
  const end = start + fs.chunkBytes;
  const records: DirectoryRecord[] = [];
  for (let at = start; at + SMALLEST_RECORD_BYTES <= end;) {
    const usedBytes = recordBytes(nameBytesAt(fs, bytes, at));
    const isEntry =
      readUint32(bytes, at, fs.littleEndian) !== 0 &&
      at + usedBytes <= end &&
      hasProperName(fs, bytes, at);
    if (isEntry) records.push(recordAt(fs, bytes, at));
    at += isEntry ? usedBytes : 4;
  }
  return records;
}

function recordAt(fs: Superblock, bytes: Uint8Array, at: number): DirectoryRecord {
  const inode = readUint32(bytes, at, fs.littleEndian);
  const length = readUint16(bytes, at + 4, fs.littleEndian);
  const nameAt = at + RECORD_HEADER_BYTES;
  const nameBytes = nameBytesAt(fs, bytes, at);
  const name = inode === 0 ? '' : decodeText(bytes, nameAt, nameAt + nameBytes);
  const usedBytes = inode === 0 ? 0 : recordBytes(nameBytes);
  return { name, inode, kind: fs.hasEntryTypes ? bytes[at + 6] : 0, at, length, usedBytes };
}

export function clearChunk(fs: Superblock, bytes: Uint8Array, start: number): void {
  bytes.fill(0, start, start + CHUNK_BYTES);
  setLength(fs, bytes, start, CHUNK_BYTES);
}

/** The first chunk of a new directory. */
export function firstChunk(fs: Superblock, inode: number, parent: number): Uint8Array {
  const bytes = new Uint8Array(CHUNK_BYTES);
  const kind = kindOfMode(FileType.directory);
  clearChunk(fs, bytes, 0);
  insertEntry(fs, bytes, 0, { name: '.', inode, kind });
  insertEntry(fs, bytes, 0, { name: '..', inode: parent, kind });
  return bytes;
}

/**
 * Adds an entry to a sound chunk, sliding the others together to gather its free space at the end.
 * Returns false if there is no room.
 */
export function insertEntry(
  fs: Superblock,
  bytes: Uint8Array,
  start: number,
  entry: DirectoryEntry,
): boolean {
  const name = encodeText(entry.name);
  if (freeBytes(fs, bytes, start) < recordBytes(name.length)) return false;
  const end = start + CHUNK_BYTES;
  let packed = start;
  for (let at = start; at < end;) {
    const next = at + lengthAt(fs, bytes, at);
    const used = usedBytesAt(fs, bytes, at);
    if (used > 0) {
      if (packed !== at) bytes.copyWithin(packed, at, at + used);
      setLength(fs, bytes, packed, used);
      packed += used;
    }
    at = next;
  }
  bytes.fill(0, packed, end);
  setTarget(fs, bytes, packed, entry);
  setLength(fs, bytes, packed, end - packed);
  bytes[packed + 7] = name.length;
  bytes.set(name, packed + RECORD_HEADER_BYTES);
  return true;
}

/** Removes a name from a sound chunk. Returns false if it is not there. */
export function removeEntry(
  fs: Superblock,
  bytes: Uint8Array,
  start: number,
  name: string,
): boolean {
  const found = findRecord(fs, bytes, start, name);
  if (!found) return false;
  const { at, previous } = found;
  const length = lengthAt(fs, bytes, at);
  bytes.fill(0, at, at + length);
  // The record before takes the space; the first record of a chunk stays, as free space.
  setLength(fs, bytes, previous, at + length - previous);
  return true;
}

/** Points a name in a sound chunk at another inode. Returns false if it is not there. */
export function retargetEntry(
  fs: Superblock,
  bytes: Uint8Array,
  start: number,
  entry: DirectoryEntry,
): boolean {
  const found = findRecord(fs, bytes, start, entry.name);
  if (found) setTarget(fs, bytes, found.at, entry);
  return found !== undefined;
}

export function freeBytes(fs: Superblock, bytes: Uint8Array, start: number): number {
  let free = CHUNK_BYTES;
  for (let at = start; at < start + CHUNK_BYTES; at += lengthAt(fs, bytes, at)) {
    free -= usedBytesAt(fs, bytes, at);
  }
  return free;
}

function findRecord(
  fs: Superblock,
  bytes: Uint8Array,
  start: number,
  name: string,
): { at: number; previous: number } | undefined {
  const wanted = encodeText(name);
  let previous = start;
  for (let at = start; at < start + CHUNK_BYTES; at += lengthAt(fs, bytes, at)) {
    if (bytes[at + 7] === wanted.length && usedBytesAt(fs, bytes, at) > 0) {
      let same = 0;
      while (same < wanted.length && bytes[at + RECORD_HEADER_BYTES + same] === wanted[same])
        same++;
      if (same === wanted.length) return { at, previous };
    }
    previous = at;
  }
  return undefined;
}

/** A length that cannot be right skips the rest of the chunk, so that no walk can loop. */
function lengthAt(fs: Superblock, bytes: Uint8Array, at: number): number {
  return readUint16(bytes, at + 4, fs.littleEndian) || CHUNK_BYTES;
}

function usedBytesAt(fs: Superblock, bytes: Uint8Array, at: number): number {
  return readUint32(bytes, at, fs.littleEndian) === 0 ? 0 : recordBytes(bytes[at + 7]);
}

function setLength(fs: Superblock, bytes: Uint8Array, at: number, length: number): void {
  write16(bytes, at + 4, length, fs.littleEndian);
}

function setTarget(fs: Superblock, bytes: Uint8Array, at: number, entry: DirectoryEntry): void {
  write32(bytes, at, entry.inode, fs.littleEndian);
  bytes[at + 6] = entry.kind;
}
