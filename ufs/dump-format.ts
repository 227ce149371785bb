/**
 * The tape format of BSD's dump(8), from `dumprestore.h`: a row of 1024-byte records. A header says
 * which of the next 512 records of a file follow it and which are holes.
 *
 * A tape is a volume header, the map of inodes in use, the map of those on the tape, the
 * directories, the other files, and an end header. It is little-endian whatever the volume is.
 */
import { concatBytes, readInt32, roundUp, setBit, write16, write32, write64 } from './bytes';
import { CHUNK_BYTES, clearChunk, type DirectoryEntry, insertEntry } from './directory';
import { encodeAttributes, type ExtendedAttribute } from './extended-attributes';
import { type Inode, isDevice, type Timestamp } from './inode';
import { encodeText } from './names';
import type { Superblock } from './superblock';
import { UFS2_MAGIC } from './systems';

export const RECORD_BYTES = 1024; // TP_BSIZE
export const RECORDS_PER_HEADER = 512; // TP_NINDIR

export const HeaderType = {
  tape: 1, // TS_TAPE
  inode: 2, // TS_INODE
  dumpedMap: 3, // TS_BITS
  continuation: 4, // TS_ADDR
  end: 5, // TS_END
  usedMap: 6, // TS_CLRI
} as const;

/** What the 32-bit words of a header add up to. */
const CHECKSUM = 84446;
/** DR_NEWHEADER and DR_NEWINODEFMT. */
const MODERN_FLAGS = 3;

/** `struct s_spcl`. Readers of the format from before UFS2 look at the `old` fields. */
// prettier-ignore
const Field = {
  type: 0, oldDate: 4, oldPreviousDate: 8, volume: 12, oldPosition: 16, inode: 20, magic: 24,
  checksum: 28, mode: 32, links: 34, size: 40, oldAtime: 48, atimeFraction: 52, oldMtime: 56,
  mtimeFraction: 60, deviceNumber: 72, birthtimeFraction: 76, birthtime: 80, atime: 88, mtime: 96,
  attributeBytes: 104, fileFlags: 132, uid: 144, gid: 148, count: 160, present: 164, label: 676,
  level: 692, mountPoint: 696, device: 760, host: 824, flags: 888, date: 896, previousDate: 904,
  position: 912,
} as const;
const LABEL_BYTES = 16;
const NAME_BYTES = 64;

/** What every header repeats. Dates are in seconds. */
export interface TapeLabel {
  readonly level: number;
  readonly date: number;
  /** The dump holds what has changed since then. 0 for everything. */
  readonly previousDate: number;
  readonly mountPoint: string;
  readonly device: string;
}

export interface Header {
  readonly type: number;
  /** How many records are on the tape before this one. */
  readonly position: number;
  readonly inode: number;
  /** 1 for each record that follows, and 0 for each hole. A map may have more than 512. */
  readonly present: Uint8Array;
  readonly file?: Inode;
}

export function encodeHeader(label: TapeLabel, header: Header): Uint8Array {
  const bytes = new Uint8Array(RECORD_BYTES);
  const text = (at: number, value: string, room: number): void =>
    bytes.set(encodeText(value).subarray(0, room - 1), at);
  writeAll(bytes, write32, {
    ...{ type: header.type, volume: 1, inode: header.inode, count: header.present.length },
    ...{ magic: UFS2_MAGIC, level: label.level, flags: MODERN_FLAGS },
    ...{ oldDate: label.date, oldPreviousDate: label.previousDate, oldPosition: header.position },
  });
  writeAll(bytes, write64, {
    date: label.date,
    previousDate: label.previousDate,
    position: header.position,
  });
  bytes.set(header.present.subarray(0, RECORDS_PER_HEADER), Field.present);
  text(Field.label, 'none', LABEL_BYTES);
  text(Field.mountPoint, label.mountPoint, NAME_BYTES);
  text(Field.device, label.device, NAME_BYTES);
  text(Field.host, 'bgfsck', NAME_BYTES);
  if (header.file) describeFile(bytes, header.file);

  let sum = 0;
  for (let at = 0; at < RECORD_BYTES; at += 4) sum = (sum + readInt32(bytes, at, true)) | 0;
  writeAll(bytes, write32, { checksum: CHECKSUM - sum });
  return bytes;
}

function describeFile(bytes: Uint8Array, file: Inode): void {
  const { mode, links, size, uid, gid, attributeBytes, atime, mtime, birthtime } = file;
  writeAll(bytes, write16, { mode, links });
  writeAll(bytes, write32, {
    ...{ uid, gid, attributeBytes, fileFlags: file.flags },
    ...{ oldAtime: atime.seconds, atimeFraction: fractionOf(atime) },
    ...{ oldMtime: mtime.seconds, mtimeFraction: fractionOf(mtime) },
    birthtimeFraction: fractionOf(birthtime),
    deviceNumber: isDevice(file) ? file.pointers[0] : 0,
  });
  writeAll(bytes, write64, {
    size,
    atime: atime.seconds,
    mtime: mtime.seconds,
    birthtime: birthtime.seconds,
  });
}

/**
 * FreeBSD's restore reads nanoseconds here. Linux's reads microseconds, and given a million or more
 * it sets no time at all. With microseconds, both get the second right.
 */
function fractionOf({ nanoseconds }: Timestamp): number {
  return Math.floor(nanoseconds / 1000);
}

function writeAll(
  bytes: Uint8Array,
  write: typeof write32,
  values: Partial<Record<keyof typeof Field, number>>,
): void {
  for (const [name, value] of Object.entries(values))
    write(bytes, Field[name as keyof typeof Field], value, true);
}

/** A map's first bit stands for inode 1. */
export function encodeInodeMap(inodeCount: number, members: Iterable<number>): Uint8Array {
  const map = new Uint8Array(roundUp(inodeCount / 8, RECORD_BYTES));
  for (const inode of members) setBit(map, inode - 1, true);
  return map;
}

/** A directory's contents for the tape: packed, and in the tape's byte order. */
export function encodeTapeDirectory(
  fs: Superblock,
  entries: readonly DirectoryEntry[],
): Uint8Array {
  const tape = { ...fs, littleEndian: true };
  const chunks: Uint8Array[] = [];
  for (const entry of entries) {
    const last = chunks.at(-1);
    if (last && insertEntry(tape, last, 0, entry)) continue;
    const chunk = new Uint8Array(CHUNK_BYTES);
    clearChunk(tape, chunk, 0);
    insertEntry(tape, chunk, 0, entry);
    chunks.push(chunk);
  }
  return concatBytes(chunks);
}

export function encodeTapeAttributes(
  fs: Superblock,
  attributes: readonly ExtendedAttribute[],
): Uint8Array {
  return encodeAttributes({ ...fs, littleEndian: true }, attributes);
}
