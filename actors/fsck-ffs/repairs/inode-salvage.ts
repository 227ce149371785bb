/**
 * Working out what an inode was, when its type, size and pointers disagree. Usually just one of
 * them is damaged, and the block count (`di_blocks`) shows which.
 */
import type { Task } from '../../../messages/bus/task';
import { blocksUnder, firstBlockOfLevel, maxFileBytes, sectorsOf } from '../../../ufs/block-map';
import { readUint32, SECTOR_BYTES } from '../../../ufs/bytes';
import { CHUNK_BYTES, isSoundRecord } from '../../../ufs/directory';
import { fragmentsFor, isDataExtent } from '../../../ufs/geometry';
import {
  DIRECT_POINTERS,
  emptyStorage,
  FileType,
  INDIRECT_LEVELS,
  type Inode,
  INODE_POINTERS,
  PERMISSION_BITS,
  TYPE_MASK,
} from '../../../ufs/inode';
import type { Superblock } from '../../../ufs/superblock';
import { type InodeView, MAX_DIRECTORY_BYTES, slotsFor } from '../reading/inode-view';
import type { ExaminedVolume } from '../reading/volume';

type Shape = Pick<Inode, 'mode' | 'size' | 'pointers' | 'inlineTarget'>;

const DEVICES: readonly number[] = [FileType.characterDevice, FileType.blockDevice];
const WITHOUT_DATA: readonly number[] = [...DEVICES, FileType.fifo, FileType.socket];

/** Undefined if too little of it makes sense for it to have been a file. */
export function* salvageInode(
  volume: ExaminedVolume,
  number: number,
  inode: InodeView,
): Task<Shape | undefined> {
  const { fs } = volume;
  const fragments = dataFragments(inode);
  const isSane = Number.isInteger(fragments) && fragments >= 0 && fragments <= fs.sizeFragments;
  // badsect(8) gives a file the type that has every bit set.
  if (!isSane || inode.links <= 0 || inode.mode === 0 || inode.type === TYPE_MASK) return undefined;
  if (fragments === 0) return withoutBlocks(inode);

  const found = pointersOf(inode);
  const sound = found.map((address) => (isDataExtent(fs, address, 1) ? address : 0));
  const countOf = (pointers: number[]): number => pointers.filter(Boolean).length;
  if (2 * countOf(sound) < countOf(found) || countOf(sound) === 0) return undefined;
  const isDirectory =
    inode.type === FileType.directory || (yield* beginsWithDot(volume, sound[0], number));
  const type = isDirectory
    ? FileType.directory
    : inode.type === FileType.symlink
      ? inode.type
      : FileType.regular;
  const largest = isDirectory ? MAX_DIRECTORY_BYTES + 1 - fs.blockBytes : maxFileBytes(fs);
  const size = Math.min(likeliestSize(inode, sound), largest);
  if (type === FileType.symlink && size < fs.maxInlineLinkBytes) return undefined;
  const pointers = found.fill(0, slotsFor(fs, Math.ceil(size / fs.blockBytes)));
  return { mode: type | (inode.mode & PERMISSION_BITS), size, pointers, inlineTarget: undefined };
}

/**
 * The true size of a small file, if one wrong bit in its size has stretched its last fragments over
 * its neighbours'.
 */
export function unstretchedSize(inode: InodeView): number | undefined {
  const pointers = pointersOf(inode);
  const slots = pointers.findLastIndex(Boolean) + 1;
  if (slots > DIRECT_POINTERS || pointers.indexOf(0) < slots) return undefined;
  const size = sizesNear(inode).find((near) => fitsExactly(inode, near, pointers));
  return size !== undefined && size < inode.size ? size : undefined;
}

function pointersOf(inode: InodeView): number[] {
  return Array.from({ length: INODE_POINTERS }, (_, slot) => inode.pointer(slot));
}

/** What the block count leaves for the file's own blocks, after its extended attributes. */
function dataFragments({ fs, sectors, attributeBytes }: InodeView): number {
  return sectors / sectorsOf(fs, 1) - fragmentsFor(fs, attributeBytes);
}

function withoutBlocks(inode: InodeView): Shape | undefined {
  const { fs, raw, type, size } = inode;
  const { pointers } = emptyStorage();
  const shape = { mode: inode.mode, size: 0, pointers, inlineTarget: undefined };
  const withType = (newType: number): number => newType | (inode.mode & PERMISSION_BITS);
  const area = raw.bytes.slice(inode.slotOffset(0), inode.slotOffset(0) + fs.maxInlineLinkBytes);
  const textBytes = area.indexOf(0);
  if (textBytes > 0 && (type === FileType.symlink || textBytes === size)) {
    // A stray bit may have taken the place of the NUL.
    const length = size === textBytes - 1 ? size : textBytes;
    return {
      ...shape,
      mode: withType(FileType.symlink),
      size: length,
      inlineTarget: area.slice(0, length),
    };
  }
  if (DEVICES.includes(type)) pointers[0] = Math.max(inode.pointer(0), 0);
  if (WITHOUT_DATA.includes(type)) return shape;
  return size === 0 || type === FileType.regular
    ? { ...shape, mode: withType(FileType.regular) }
    : undefined;
}

function* beginsWithDot(volume: ExaminedVolume, address: number, number: number): Task<boolean> {
  const { fs } = volume;
  if (address === 0) return false;
  const chunk = yield* volume.readPart(address * fs.fragmentBytes, CHUNK_BYTES);
  return (
    isSoundRecord(fs, chunk, 0) &&
    readUint32(chunk, 0, fs.littleEndian) === number &&
    chunk[8] === 0x2e
  );
}

/** Where the evidence is not exact, the size errs on the side of keeping every block. */
function likeliestSize(inode: InodeView, pointers: readonly number[]): number {
  const { fs, size } = inode;
  const near = sizesNear(inode);
  const exact = near.find((other) => fitsExactly(inode, other, pointers));
  if (exact !== undefined) return exact;
  const holdsAll = (other: number): boolean =>
    pointers[slotsFor(fs, Math.ceil(other / fs.blockBytes)) - 1] > 0 &&
    denseFragments(fs, other) >= dataFragments(inode);
  const last = pointers.findLastIndex(Boolean);
  // The size of a sparse file is no measure of its blocks.
  if (near[0] === size && holdsAll(size)) return size;
  if (last >= DIRECT_POINTERS)
    return firstBlockOfLevel(fs, last - DIRECT_POINTERS + 2) * fs.blockBytes;
  const tail = dataFragments(inode) % fs.fragmentsPerBlock || fs.fragmentsPerBlock;
  return last * fs.blockBytes + tail * fs.fragmentBytes;
}

/** The size as found, and those that are one bit from it, if a file could have them. */
function sizesNear({ fs, exactSize }: InodeView): number[] {
  const flipped = Array.from({ length: 64 }, (_, bit) =>
    BigInt.asIntN(64, exactSize ^ (1n << BigInt(bit))),
  );
  return [exactSize, ...flipped].map(Number).filter((size) => size > 0 && size <= maxFileBytes(fs));
}

function fitsExactly(inode: InodeView, size: number, pointers: readonly number[]): boolean {
  const { fs } = inode;
  const slots = slotsFor(fs, Math.ceil(size / fs.blockBytes));
  const isShaped = inode.type !== FileType.directory || size % SECTOR_BYTES === 0;
  return isShaped && denseFragments(fs, size) === dataFragments(inode) && pointers[slots - 1] !== 0;
}

/** What a file of this size holds if it has no hole, indirect blocks included. */
function denseFragments(fs: Superblock, size: number): number {
  const blocks = Math.ceil(size / fs.blockBytes);
  if (blocks <= DIRECT_POINTERS) return fragmentsFor(fs, size);
  let total = blocks;
  for (let level = 1; level <= INDIRECT_LEVELS; level++) {
    const under = Math.min(
      Math.max(blocks - firstBlockOfLevel(fs, level), 0),
      blocksUnder(fs, level),
    );
    for (let height = 1; height <= level; height++)
      total += Math.ceil(under / blocksUnder(fs, height));
  }
  return total * fs.fragmentsPerBlock;
}
