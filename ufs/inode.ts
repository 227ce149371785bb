/** Inodes (`struct ufs1_dinode` and `struct ufs2_dinode`), decoded into one shape. */
import { readInt32, readInt64, readUint16, readUint32, write16, write32, write64 } from './bytes';
import { CheckHash, correctOneBit, type HashedRange, hashHolds, storeHash } from './check-hash';
import type { Superblock } from './superblock';

/** Directory entries with this number are whiteouts; the inode itself is never used. */
export const WHITEOUT_INODE = 1;
export const ROOT_INODE = 2;
export const DIRECT_POINTERS = 12;
export const INDIRECT_LEVELS = 3;
export const INODE_POINTERS = DIRECT_POINTERS + INDIRECT_LEVELS;
export const ATTRIBUTE_POINTERS = 2;
/** The most links that we make: older systems read a greater count as negative. */
export const MAX_LINKS = 32767;
/** The most that current FreeBSD makes. */
export const MAX_STORED_LINKS = 65500;

export const TYPE_MASK = 0o170000;
export const FileType = {
  fifo: 0o010000,
  characterDevice: 0o020000,
  directory: 0o040000,
  blockDevice: 0o060000,
  regular: 0o100000,
  symlink: 0o120000,
  socket: 0o140000,
  whiteout: 0o160000,
} as const;

/** All of a mode but its type. */
export const PERMISSION_BITS = 0o7777;
export const ModeBit = { setUid: 0o4000, setGid: 0o2000, sticky: 0o1000 } as const;

/** Bits of `di_flags`, by their BSD names. The owner may change UF_ flags, and only root SF_. */
export const FileFlag = {
  UF_NODUMP: 0x1,
  UF_IMMUTABLE: 0x2,
  UF_APPEND: 0x4,
  UF_OPAQUE: 0x8,
  UF_NOUNLINK: 0x10,
  SF_ARCHIVED: 0x10000,
  SF_IMMUTABLE: 0x20000,
  SF_APPEND: 0x40000,
  SF_NOUNLINK: 0x100000,
  SF_SNAPSHOT: 0x200000,
} as const;

/** What a snapshot's pointer says when it is not the address of a copy. */
export const SnapshotMark = { notCopied: 0, notUsed: 1, ownedBySnapshot: 2 } as const;

export interface Timestamp {
  readonly seconds: number;
  readonly nanoseconds: number;
}

/** The fields that say which storage a file has. They only make sense together. */
export interface InodeStorage {
  size: number; // di_size
  /** Storage held, in units of 512 bytes, indirect and attribute blocks included. */
  sectors: number; // di_blocks
  /** Twelve direct pointers, then three indirect. A device keeps its number in the first. */
  pointers: number[]; // di_db, di_ib
  /** A short symbolic link keeps its target where the pointers would be; they then read as 0. */
  inlineTarget: Uint8Array | undefined;
  attributeBytes: number; // di_extsize
  attributePointers: number[]; // di_extb
}

export interface Inode extends InodeStorage {
  mode: number; // di_mode
  links: number; // di_nlink
  uid: number;
  gid: number;
  flags: number;
  generation: number; // di_gen
  atime: Timestamp;
  mtime: Timestamp;
  ctime: Timestamp;
  /** UFS1 has none. */
  birthtime: Timestamp;
}

type TimeField = readonly [seconds: number, nanoseconds: number];

/** Field offsets. `sectors`, the pointers and the seconds are as wide as the format's pointers. */
interface InodeLayout extends Record<'atime' | 'mtime' | 'ctime', TimeField> {
  readonly size: number;
  readonly sectors: number;
  readonly pointers: number;
  readonly uid: number;
  readonly gid: number;
  readonly flags: number;
  readonly generation: number;
}

// prettier-ignore
const UFS1_LAYOUT: InodeLayout = {
  size: 8, sectors: 104, pointers: 40, uid: 112, gid: 116, flags: 100, generation: 108,
  atime: [16, 20], mtime: [24, 28], ctime: [32, 36],
};
// prettier-ignore
const UFS2_LAYOUT: InodeLayout = {
  size: 16, sectors: 24, pointers: 112, uid: 4, gid: 8, flags: 88, generation: 80,
  atime: [32, 68], mtime: [40, 64], ctime: [48, 72],
};
const LINKS = 2;
/** Before 4.4BSD, and on Solaris, the owner has 16 bits here. */
const OLD_OWNER = { uid: 4, gid: 6 } as const;
export const UFS2_ONLY = {
  birthtime: [56, 76],
  attributeBytes: 92,
  attributePointers: 96,
  hash: 244,
} as const;

const EPOCH: Timestamp = { seconds: 0, nanoseconds: 0 };

export function inodeLayout(fs: Superblock): InodeLayout {
  return fs.version === 1 ? UFS1_LAYOUT : UFS2_LAYOUT;
}

/** `di_nlink` is unsigned, but a count that an older system let fall below zero wraps round. */
export function linkCountOf(stored: number): number {
  return stored > MAX_STORED_LINKS ? stored - 0x10000 : stored;
}

export function fileType(mode: number): number {
  return mode & TYPE_MASK;
}

export function isDirectory({ mode }: { readonly mode: number }): boolean {
  return fileType(mode) === FileType.directory;
}

export function isDevice({ mode }: { readonly mode: number }): boolean {
  return fileType(mode) === FileType.characterDevice || fileType(mode) === FileType.blockDevice;
}

export function isSnapshot({ flags }: { readonly flags: number }): boolean {
  return (flags & FileFlag.SF_SNAPSHOT) !== 0;
}

/** In a snapshot, whether a pointer that is not 0 is a mark in place of an address. */
export function isSnapshotMark(pointer: number): boolean {
  return pointer === SnapshotMark.notUsed || pointer === SnapshotMark.ownedBySnapshot;
}

/** Negative if `a` is the earlier. */
export function compareTimes(a: Timestamp, b: Timestamp): number {
  return a.seconds - b.seconds || a.nanoseconds - b.nanoseconds;
}

/** Reads a pointer, or any field that is 32 bits wide in UFS1 and 64 in UFS2. */
export function readPointer(fs: Superblock, bytes: Uint8Array, at: number): number {
  return fs.version === 1
    ? readInt32(bytes, at, fs.littleEndian)
    : readInt64(bytes, at, fs.littleEndian);
}

export function writePointer(fs: Superblock, bytes: Uint8Array, at: number, value: number): void {
  if (fs.version === 1) write32(bytes, at, value, fs.littleEndian);
  else write64(bytes, at, value, fs.littleEndian);
}

function noPointers(): number[] {
  return [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
}

export function emptyStorage(): InodeStorage {
  return copyStorage(emptyInode());
}

export function copyStorage(from: InodeStorage): InodeStorage {
  return {
    size: from.size,
    sectors: from.sectors,
    pointers: from.pointers.slice(),
    inlineTarget: from.inlineTarget,
    attributeBytes: from.attributeBytes,
    attributePointers: from.attributePointers.slice(),
  };
}

/** Makes an inode free. Its generation stays. */
export function clearInode(inode: Inode): void {
  inode.mode = inode.links = inode.uid = inode.gid = inode.flags = 0;
  inode.size = inode.sectors = inode.attributeBytes = 0;
  inode.atime = inode.mtime = inode.ctime = inode.birthtime = EPOCH;
  inode.inlineTarget = undefined;
  inode.pointers = noPointers();
  inode.attributePointers = [0, 0];
}

/** A free inode. */
export function emptyInode(): Inode {
  return {
    mode: 0,
    links: 0,
    uid: 0,
    gid: 0,
    flags: 0,
    generation: 0,
    atime: EPOCH,
    mtime: EPOCH,
    ctime: EPOCH,
    birthtime: EPOCH,
    size: 0,
    sectors: 0,
    pointers: noPointers(),
    inlineTarget: undefined,
    attributeBytes: 0,
    attributePointers: [0, 0],
  };
}

export function decodeInode(fs: Superblock, bytes: Uint8Array, at: number): Inode {
  const { littleEndian } = fs;
  const layout = inodeLayout(fs);
  const inode = emptyInode();
  inode.mode = readUint16(bytes, at, littleEndian);
  inode.links = linkCountOf(readUint16(bytes, at + LINKS, littleEndian));
  inode.uid = readUint32(bytes, at + layout.uid, littleEndian);
  inode.gid = readUint32(bytes, at + layout.gid, littleEndian);
  if (!fs.hasEntryTypes) {
    inode.uid = readUint16(bytes, at + OLD_OWNER.uid, littleEndian);
    inode.gid = readUint16(bytes, at + OLD_OWNER.gid, littleEndian);
  }
  inode.flags = readUint32(bytes, at + layout.flags, littleEndian);
  inode.generation = readUint32(bytes, at + layout.generation, littleEndian);
  inode.atime = readTime(fs, bytes, at, layout.atime);
  inode.mtime = readTime(fs, bytes, at, layout.mtime);
  inode.ctime = readTime(fs, bytes, at, layout.ctime);
  inode.size = readInt64(bytes, at + layout.size, littleEndian);
  inode.sectors = readPointer(fs, bytes, at + layout.sectors);

  const pointers = at + layout.pointers;
  const isShort = inode.size >= 0 && inode.size < fs.maxInlineLinkBytes;
  if (fileType(inode.mode) === FileType.symlink && isShort) {
    inode.inlineTarget = new Uint8Array(bytes.subarray(pointers, pointers + inode.size));
  } else {
    readPointers(fs, bytes, pointers, inode.pointers);
  }
  if (fs.version === 2) {
    inode.birthtime = readTime(fs, bytes, at, UFS2_ONLY.birthtime);
    inode.attributeBytes = readUint32(bytes, at + UFS2_ONLY.attributeBytes, littleEndian);
    readPointers(fs, bytes, at + UFS2_ONLY.attributePointers, inode.attributePointers);
  }
  return inode;
}

function readTime(fs: Superblock, bytes: Uint8Array, at: number, field: TimeField): Timestamp {
  const read = fs.version === 1 ? readUint32 : readInt64;
  return {
    seconds: read(bytes, at + field[0], fs.littleEndian),
    nanoseconds: readInt32(bytes, at + field[1], fs.littleEndian),
  };
}

/** Stores an inode with its check-hash. Fields that `Inode` does not name keep their bytes. */
export function encodeInode(fs: Superblock, bytes: Uint8Array, at: number, inode: Inode): void {
  const { littleEndian } = fs;
  const layout = inodeLayout(fs);
  if (inode.mode === 0) bytes.fill(0, at, at + fs.inodeBytes);
  write16(bytes, at, inode.mode, littleEndian);
  write16(bytes, at + LINKS, inode.links, littleEndian);
  write32(bytes, at + layout.uid, inode.uid, littleEndian);
  write32(bytes, at + layout.gid, inode.gid, littleEndian);
  write32(bytes, at + layout.flags, inode.flags, littleEndian);
  write32(bytes, at + layout.generation, inode.generation, littleEndian);
  writeTimes(fs, bytes, at, inode);
  if (fs.version === 2) writeTime(fs, bytes, at, UFS2_ONLY.birthtime, inode.birthtime);
  encodeStorage(fs, bytes, at, inode);
}

/** Stores the times of access, modification and change alone, and renews the check-hash. */
export function encodeTimes(fs: Superblock, bytes: Uint8Array, at: number, inode: Inode): void {
  writeTimes(fs, bytes, at, inode);
  if (hasInodeHashes(fs)) storeHash(bytes, hashedRange(at), fs.littleEndian);
}

/** Stores the storage fields alone, and renews the check-hash. */
export function encodeStorage(
  fs: Superblock,
  bytes: Uint8Array,
  at: number,
  storage: InodeStorage,
): void {
  const layout = inodeLayout(fs);
  write64(bytes, at + layout.size, storage.size, fs.littleEndian);
  writePointer(fs, bytes, at + layout.sectors, storage.sectors);
  writePointers(fs, bytes, at + layout.pointers, storage.pointers);
  if (storage.inlineTarget) bytes.set(storage.inlineTarget, at + layout.pointers);
  if (fs.version === 2) {
    write32(bytes, at + UFS2_ONLY.attributeBytes, storage.attributeBytes, fs.littleEndian);
    writePointers(fs, bytes, at + UFS2_ONLY.attributePointers, storage.attributePointers);
  }
  if (hasInodeHashes(fs)) storeHash(bytes, hashedRange(at), fs.littleEndian);
}

/** Free inodes are not hashed. */
export function inodeHashHolds(fs: Superblock, bytes: Uint8Array, at: number): boolean {
  if (!hasInodeHashes(fs) || readUint16(bytes, at, fs.littleEndian) === 0) return true;
  return hashHolds(bytes, hashedRange(at), fs.littleEndian);
}

/** Says whether one bit was all that made the inode fail its check-hash. It is then put right. */
export function correctInode(fs: Superblock, bytes: Uint8Array, at: number): boolean {
  return hasInodeHashes(fs) && correctOneBit(bytes, hashedRange(at), fs.littleEndian);
}

export function hasInodeHashes(fs: Superblock): boolean {
  return fs.version === 2 && (fs.checkHashes & CheckHash.inode) !== 0;
}

function hashedRange(start: number): HashedRange {
  return { start, length: 256, field: UFS2_ONLY.hash };
}

function readPointers(fs: Superblock, bytes: Uint8Array, at: number, into: number[]): void {
  for (let slot = 0; slot < into.length; slot++) {
    into[slot] = readPointer(fs, bytes, at + slot * fs.pointerBytes);
  }
}

function writePointers(fs: Superblock, bytes: Uint8Array, at: number, from: number[]): void {
  // Most are zero.
  bytes.fill(0, at, at + from.length * fs.pointerBytes);
  for (let slot = 0; slot < from.length; slot++) {
    if (from[slot] !== 0) writePointer(fs, bytes, at + slot * fs.pointerBytes, from[slot]);
  }
}

function writeTimes(fs: Superblock, bytes: Uint8Array, at: number, inode: Inode): void {
  const layout = inodeLayout(fs);
  writeTime(fs, bytes, at, layout.atime, inode.atime);
  writeTime(fs, bytes, at, layout.mtime, inode.mtime);
  writeTime(fs, bytes, at, layout.ctime, inode.ctime);
}

function writeTime(
  fs: Superblock,
  bytes: Uint8Array,
  at: number,
  field: TimeField,
  time: Timestamp,
): void {
  writePointer(fs, bytes, at + field[0], time.seconds);
  write32(bytes, at + field[1], time.nanoseconds, fs.littleEndian);
}
