/**
 * Finds a stretch of plain inodes. A plain inode is free, a short symbolic link, or a file or directory
 * with no hole. It has the right block count, no extended attributes, and zeros in its unused pointers.
 * A plain file has at most one indirect block, and a plain directory has none.
 */
import { firstBytes, INPUT, INPUT_BYTES, read16, read32, read64, VECTOR_BYTES } from './input';
import { DIRECTORY, KIND_SHIFT, REGULAR, SYMLINK } from './kinds';

const DIRECT_POINTERS: u32 = 12;
const INODE_POINTERS: u32 = 15;
const SF_SNAPSHOT: u32 = 0x200000;
const SECTOR_SHIFT: u32 = 9;

const MAX_INODES = INPUT_BYTES / 128;
const INDIRECT_BYTES: u32 = 512 * 1024;
const MAX_POINTERS = MAX_INODES * (DIRECT_POINTERS + 1) + INDIRECT_BYTES / 4;

/** For each inode, a byte: the top four bits of its mode. */
export const KINDS = memory.data(MAX_INODES) as u32;
/** For each inode, 16 bits: its link count. */
export const LINKS = memory.data(2 * MAX_INODES) as u32;
/** The fragments that the stretch owns. Each run is two words: its first address, and the one after its last. */
export const RUNS = memory.data(8 * MAX_POINTERS) as u32;
/** Each directory is a word for its inode, a word for its size, and a word for each block's address. */
export const DIRECTORIES = memory.data(4 * (2 + DIRECT_POINTERS) * MAX_INODES) as u32;
/** A word for the address of each indirect block. */
export const WANTED = memory.data(4 * MAX_INODES) as u32;
/** Where the caller puts those blocks, end to end. */
export const INDIRECT = memory.data(INDIRECT_BYTES + VECTOR_BYTES, 64) as u32;
/** A word for each of those blocks: how many pointers it must hold. */
const INDIRECT_POINTERS = memory.data(4 * MAX_INODES) as u32;

/** How many inodes of the stretch are not free, and the place after the last of them. */
export let files: u32 = 0;
export let afterLastFile: u32 = 0;
/** The lengths of the lists. */
export let runWords: u32 = 0;
export let directoryWords: u32 = 0;
export let wantedWords: u32 = 0;

let inodeBytes: u32 = 0;
let pointerBytes: u32 = 0;
let sizeAt: u32 = 0;
let sectorsAt: u32 = 0;
let flagsAt: u32 = 0;
let attributesAt: u32 = 0;
let pointersAt: u32 = 0;

/** The fields about extended attributes lie between `attributes` and `pointers`. UFS1 has none. */
export function setInodeLayout(
  inode: u32,
  pointer: u32,
  size: u32,
  sectors: u32,
  flags: u32,
  attributes: u32,
  pointers: u32,
): void {
  inodeBytes = inode;
  pointerBytes = pointer;
  sizeAt = size;
  sectorsAt = sectors;
  flagsAt = flags;
  attributesAt = attributes;
  pointersAt = pointers;
}

let fragmentShift: u32 = 0;
let blockShift: u32 = 0;
let volumeFragments: u32 = 0;
let inlineLinkBytes: u32 = 0;

/** `size` is in fragments and under 2^31. A file that reaches beyond it is not plain. */
export function setGeometry(fragmentBytes: u32, perBlock: u32, size: u32, linkBytes: u32): void {
  fragmentShift = ctz(fragmentBytes);
  blockShift = ctz(perBlock);
  volumeFragments = size;
  inlineLinkBytes = min(linkBytes, INODE_POINTERS * pointerBytes);
}

/** Lists inodes from `start` on, while they are plain and the lists have room. Gives where it stopped. */
export function scanInodes(start: u32, end: u32): u32 {
  files = afterLastFile = runWords = directoryWords = wantedWords = 0;
  for (let index = start; index < end; index++) {
    const inode = INPUT + index * inodeBytes;
    const wordsBefore = runWords;
    if (!listInode(index, inode)) {
      runWords = wordsBefore;
      return index;
    }
    const kind = read16(inode) >> KIND_SHIFT;
    store<u8>(KINDS + index, kind);
    store<u16>(LINKS + 2 * index, kind === 0 ? 0 : read16(inode + 2));
    if (kind === 0) continue;
    files++;
    afterLastFile = index + 1;
  }
  return end;
}

/** Extends `RUNS` with what the wanted blocks point to. If this gives false, the stretch is not plain after all. */
export function scanIndirect(): bool {
  const blockBytes = 1 << (fragmentShift + blockShift);
  for (let wanted: u32 = 0; wanted < wantedWords; wanted++) {
    const block = INDIRECT + wanted * blockBytes;
    const count = load<u32>(INDIRECT_POINTERS + 4 * wanted);
    if (!isZero(block + count * pointerBytes, block + blockBytes)) return false;
    if (!listRuns(block, count << blockShift)) return false;
  }
  return true;
}

function listInode(index: u32, inode: u32): bool {
  const wholeSize = read64(inode + sizeAt);
  const pointers = inode + pointersAt;
  if (wholeSize >> 31 !== 0 || (read32(inode + flagsAt) & SF_SNAPSHOT) !== 0) return false;
  if (!isZero(inode + attributesAt, pointers)) return false;
  const size = wholeSize as u32;
  const mode = read16(inode);
  const kind = mode >> KIND_SHIFT;
  const sectors = readPointer(inode + sectorsAt);
  if (kind !== REGULAR && !(kind === DIRECTORY && size > 0)) {
    const ownsNothing = kind === SYMLINK ? size < inlineLinkBytes : (mode | size) === 0;
    return (
      ownsNothing && sectors === 0 && hasOnlyPointers(pointers, shiftUp(size, ctz(pointerBytes)))
    );
  }

  const fragments = shiftUp(size, fragmentShift);
  const blocks = shiftUp(fragments, blockShift);
  const isLarge = blocks > DIRECT_POINTERS;
  const owned = isLarge ? (blocks + 1) << blockShift : fragments;
  if (sectors !== (owned as u64) << (fragmentShift - SECTOR_SHIFT)) return false;
  if (!hasOnlyPointers(pointers, min(blocks, DIRECT_POINTERS + 1))) return false;
  if (!listRuns(pointers, min(owned, (DIRECT_POINTERS + 1) << blockShift))) return false;
  if (isLarge) return kind === REGULAR && listIndirect(pointers, blocks - DIRECT_POINTERS);
  if (kind === DIRECTORY) listDirectory(index, size, pointers, blocks);
  return true;
}

/**
 * Says whether these pointers could hold so many fragments: whole blocks, and then part of one. Runs
 * are joined only within one call, so that the caller can take back what a call has added.
 */
function listRuns(pointers: u32, total: i32): bool {
  const perBlock = 1 << blockShift;
  let words = runWords;
  let runEnd: u32 = 0;
  for (let at = pointers, left = total; left > 0; at += pointerBytes, left -= perBlock) {
    const pointer = readPointer(at);
    const address = pointer as u32;
    const fragments = min(left, perBlock);
    if (pointer === 0 || pointer >= volumeFragments || address + fragments > volumeFragments)
      return false;
    if (((address as i32) & (perBlock - 1)) + fragments > perBlock) return false;
    if (address !== runEnd) {
      store<u32>(RUNS + 4 * words, address);
      words += 2;
    }
    runEnd = address + fragments;
    store<u32>(RUNS + 4 * words - 4, runEnd);
  }
  runWords = words;
  return true;
}

function listIndirect(pointers: u32, count: u32): bool {
  const blockBytes: u32 = 1 << (fragmentShift + blockShift);
  if (count * pointerBytes > blockBytes || (wantedWords + 1) * blockBytes > INDIRECT_BYTES)
    return false;
  store<u32>(
    WANTED + 4 * wantedWords,
    readPointer(pointers + DIRECT_POINTERS * pointerBytes) as u32,
  );
  store<u32>(INDIRECT_POINTERS + 4 * wantedWords++, count);
  return true;
}

function listDirectory(index: u32, size: u32, pointers: u32, blocks: u32): void {
  store<u32>(DIRECTORIES + 4 * directoryWords++, index);
  store<u32>(DIRECTORIES + 4 * directoryWords++, size);
  for (let block: u32 = 0; block < blocks; block++) {
    store<u32>(
      DIRECTORIES + 4 * directoryWords++,
      readPointer(pointers + block * pointerBytes) as u32,
    );
  }
}

/** Whether all of an inode's pointers after the first `count` are zero. */
function hasOnlyPointers(pointers: u32, count: u32): bool {
  const used = (count * pointerBytes) as i32;
  const last = (INODE_POINTERS * pointerBytes - VECTOR_BYTES) as i32;
  let stray = v128.andnot(v128.load(pointers + last), firstBytes(used - last));
  for (let at = 0; at < last; at += VECTOR_BYTES) {
    stray = v128.or(stray, v128.andnot(v128.load(pointers + at), firstBytes(used - at)));
  }
  return !v128.any_true(stray);
}

function isZero(start: u32, end: u32): bool {
  let stray = i8x16.splat(0);
  let at = start;
  for (; at + VECTOR_BYTES <= end; at += VECTOR_BYTES) stray = v128.or(stray, v128.load(at));
  return !v128.any_true(v128.or(stray, v128.and(v128.load(at), firstBytes((end - at) as i32))));
}

function readPointer(at: u32): u64 {
  return pointerBytes === 8 ? read64(at) : read32(at);
}

/** Divides by a power of two, and rounds up. */
function shiftUp(value: u32, shift: u32): u32 {
  return (value + (1 << shift) - 1) >> shift;
}
