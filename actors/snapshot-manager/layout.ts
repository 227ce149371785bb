/** The indirect blocks of a snapshot file. It has them all from the start, so copying needs none. */
import { SystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { blocksUnder, firstBlockOfLevel, maxFileBlocks, sectorsOf } from '../../ufs/block-map';
import { write64 } from '../../ufs/bytes';
import { fragmentsFor, groupMapAddress, isDataExtent, volumeBlocks } from '../../ufs/geometry';
import { DIRECT_POINTERS, INDIRECT_LEVELS, readPointer, writePointer } from '../../ufs/inode';
import type { Superblock } from '../../ufs/superblock';
import type { Snapshot } from './snapshot';

export function blockAt(fs: Superblock, address: number): number {
  return Math.floor(address / fs.fragmentsPerBlock);
}

export function groupBlock(fs: Superblock, group: number): number {
  return blockAt(fs, groupMapAddress(fs, group));
}

/** The blocks that hold the superblock and the summary, which are written behind the cache. */
function headerBlocks(fs: Superblock): number[] {
  const last = blockAt(fs, fs.summaryAddress + fragmentsFor(fs, fs.summaryBytes) - 1);
  const superblock = [fs.offset, fs.offset + fs.superblockBytes - 1];
  const blocks = new Set(superblock.map((offset) => Math.floor(offset / fs.blockBytes)));
  for (let block = blockAt(fs, fs.summaryAddress); block <= last; block++) blocks.add(block);
  return [...blocks];
}

/** FreeBSD keeps a list after the volume's bytes: its own length, then blocks that need no copying. */
function encodeBlockList(fs: Superblock, blocks: readonly number[]): Uint8Array {
  const list = [blocks.length + 1, ...blocks.toSorted((a, b) => a - b)];
  const bytes = new Uint8Array(8 * list.length);
  list.forEach((value, index) => write64(bytes, 8 * index, value, fs.littleEndian));
  return bytes;
}

/** One indirect block: at `level`, covering so many of the file's blocks. */
interface Span {
  readonly level: number;
  readonly blocks: number;
}

function topSpans(fs: Superblock, fileBlocks: number): Span[] {
  const spans: Span[] = [];
  for (let level = 1; level <= INDIRECT_LEVELS; level++) {
    const blocks = Math.min(fileBlocks - firstBlockOfLevel(fs, level), blocksUnder(fs, level));
    if (blocks > 0) spans.push({ level, blocks });
  }
  return spans;
}

function spansBelow(fs: Superblock, { level, blocks }: Span): Span[] {
  const each = blocksUnder(fs, level - 1);
  return Array.from({ length: level > 1 ? Math.ceil(blocks / each) : 0 }, (_, index) => ({
    level: level - 1,
    blocks: Math.min(each, blocks - index * each),
  }));
}

function countIndirect(fs: Superblock, spans: readonly Span[]): number {
  return spans.reduce((count, span) => count + 1 + countIndirect(fs, spansBelow(fs, span)), 0);
}

/** Gives an empty snapshot its size, its indirect blocks, and a block for each group's copy. */
export function* layOut(snapshot: Snapshot): Task {
  const { volume, storage } = snapshot;
  const { fs } = volume;
  const groups = Array.from({ length: fs.groupCount }, (_, group) => groupBlock(fs, group));
  const list = encodeBlockList(fs, [...groups, ...headerBlocks(fs)]);
  const listBlocks = Math.ceil(list.length / fs.blockBytes);
  const fileBlocks = volumeBlocks(fs) + listBlocks;
  if (fileBlocks > maxFileBlocks(fs)) throw new SystemError('EFBIG');
  const spans = topSpans(fs, fileBlocks);
  const indirect = countIndirect(fs, spans);
  const supply = (yield* allocateBlocks(snapshot, indirect + groups.length + listBlocks)).reverse();
  const take = (): number => supply.pop() ?? 0;

  storage.size = fileBlocks * fs.blockBytes;
  storage.sectors = sectorsOf(fs, indirect * fs.fragmentsPerBlock);
  for (const span of spans) {
    storage.pointers[DIRECT_POINTERS + span.level - 1] = yield* buildIndirect(snapshot, span, take);
  }
  for (const block of groups) yield* snapshot.adopt(block, take());
  for (let index = 0; index < listBlocks; index++) {
    const address = take();
    snapshot.fill(address, list.subarray(index * fs.blockBytes, (index + 1) * fs.blockBytes));
    yield* snapshot.adopt(volumeBlocks(fs) + index, address);
  }
}

/** All of them, or none and ENOSPC. */
function* allocateBlocks(snapshot: Snapshot, count: number): Task<number[]> {
  const { device, ffs } = snapshot.volume;
  const addresses: number[] = [];
  while (addresses.length < count) {
    const address = yield* allocateBlock(snapshot);
    if (address === undefined) {
      yield* ffs.freeSnapshotBlocks({ device, addresses });
      throw new SystemError('ENOSPC');
    }
    addresses.push(address);
  }
  return addresses;
}

export function* allocateBlock(snapshot: Snapshot): Task<number | undefined> {
  const { device, ffs, fs } = snapshot.volume;
  const address = yield* ffs.allocateSnapshotBlock({ device, near: snapshot.nextAddress });
  if (address !== undefined)
    snapshot.nextAddress = (address + fs.fragmentsPerBlock) % fs.sizeFragments;
  return address;
}

function* buildIndirect(snapshot: Snapshot, span: Span, take: () => number): Task<number> {
  const { cache, device, fs } = snapshot.volume;
  const address = take();
  const below = spansBelow(fs, span);
  const pointers = new Uint8Array(below.length * fs.pointerBytes);
  for (const [slot, child] of below.entries()) {
    writePointer(fs, pointers, slot * fs.pointerBytes, yield* buildIndirect(snapshot, child, take));
  }
  snapshot.fill(address, pointers);
  (span.level === 1 ? snapshot.leaves : snapshot.branches).push(address);
  yield* cache.relieveSpared({ device });
  return address;
}

/** Finds the indirect blocks of a snapshot from an earlier mount. EIO if it lacks any. */
export function* findIndirectBlocks(snapshot: Snapshot): Task {
  const { fs } = snapshot.volume;
  const spare = snapshot.blocks - volumeBlocks(fs);
  if (spare < 0 || spare > volumeBlocks(fs)) throw new SystemError('EIO');
  for (const span of topSpans(fs, snapshot.blocks)) {
    yield* findBelow(snapshot, span, snapshot.storage.pointers[DIRECT_POINTERS + span.level - 1]);
  }
}

function* findBelow(snapshot: Snapshot, span: Span, address: number): Task {
  const { volume } = snapshot;
  const { fs } = volume;
  if (!isDataExtent(fs, address, fs.fragmentsPerBlock)) throw new SystemError('EIO');
  (span.level === 1 ? snapshot.leaves : snapshot.branches).push(address);
  for (const [slot, child] of spansBelow(fs, span).entries()) {
    const read = (bytes: Uint8Array): number => readPointer(fs, bytes, slot * fs.pointerBytes);
    yield* findBelow(snapshot, child, yield* volume.borrow(snapshot.buffer(address), false, read));
  }
}
