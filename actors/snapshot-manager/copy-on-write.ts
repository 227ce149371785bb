/**
 * Keeping snapshots frozen: the paper's section 3.
 *
 * This runs in the middle of a write, so it must never need a write that would come back here. It
 * writes only group maps and the snapshots' own blocks, and neither is ever copied on write.
 */
import { isSystemError, SystemError, tolerating } from '../../messages/errors';
import { andThen, type Task } from '../../messages/bus/task';
import { type Extent, groupMapAddress, groupOfAddress, volumeBlocks } from '../../ufs/geometry';
import { DIRECT_POINTERS } from '../../ufs/inode';
import { printable } from '../../ufs/names';
import { wasWhollyInUse } from './group-copies';
import { allocateBlock, blockAt } from './layout';
import { unmark } from './marks';
import type { Snapshot } from './snapshot';
import type { SnapshotVolume } from './volume';

/** Adjacent blocks that are read once, however many snapshots need copies of them. */
interface Originals {
  readonly blocks: readonly number[];
  contents: Uint8Array | undefined;
}

export function beforeWrite(volume: SnapshotVolume, { address, fragments }: Extent): Task {
  const first = blockAt(volume.fs, address);
  const length = blockAt(volume.fs, address + fragments - 1) - first + 1;
  const blocks = Array.from({ length }, (_, step) => first + step);
  return volume.blockLocks.holding(blocks, copyForAll(volume, blocks));
}

/** Only a whole block can be claimed. The rest of a partly freed one may yet be overwritten. */
export function* beforeFree(volume: SnapshotVolume, extent: Extent): Task<boolean> {
  const block = blockAt(volume.fs, extent.address);
  if (extent.fragments === volume.fs.fragmentsPerBlock) {
    if (yield* volume.blockLocks.holding([block], offer(volume, block, extent.address)))
      return true;
    for (const snapshot of volume.active) yield* using(snapshot, unmark(snapshot, [block]));
    return false;
  }
  yield* beforeWrite(volume, extent);
  return false;
}

/** Gives one snapshot its own copy of a block now, if it still depends on the original. */
export function* copyInAdvance(snapshot: Snapshot, block: number): Task {
  const { volume } = snapshot;
  yield* volume.blockLocks.holding([block], copyFor([snapshot], [block]));
  if (!snapshot.isActive) throw new SystemError('ENOSPC');
}

/**
 * A pointer in the inode could be made safe only by writing the inode's block, which might be the
 * very write that is waiting. So the blocks that such pointers stand for are copied in advance.
 */
export function* copyDirectBlocks(snapshot: Snapshot): Task {
  const { fs } = snapshot.volume;
  const end = Math.min(DIRECT_POINTERS, volumeBlocks(fs));
  for (let block = blockAt(fs, fs.inodesAddress); block < end; block++)
    yield* copyInAdvance(snapshot, block);
}

function* copyForAll(volume: SnapshotVolume, blocks: readonly number[]): Task {
  let consulted: readonly Snapshot[];
  // Another may have become active while this slept.
  do yield* copyFor((consulted = volume.active), blocks);
  while (consulted !== volume.active);
}

function* copyFor(snapshots: readonly Snapshot[], blocks: readonly number[]): Task {
  const originals: Originals = { blocks, contents: undefined };
  for (const snapshot of snapshots) yield* using(snapshot, copyOriginals(snapshot, originals));
}

function* copyOriginals(snapshot: Snapshot, originals: Originals): Task {
  const { volume } = snapshot;
  const { blockBytes } = volume.fs;
  const [first] = originals.blocks;
  const needed = new Map<number, Uint8Array>();
  for (const block of originals.blocks) {
    if (!(yield* snapshot.dependsOn(block))) continue;
    originals.contents ??= yield* volume.readDisk(
      first * blockBytes,
      originals.blocks.length * blockBytes,
    );
    const at = (block - first) * blockBytes;
    needed.set(block, originals.contents.subarray(at, at + blockBytes));
  }
  if (needed.size === 0) return;
  yield* saveCopies(snapshot, needed);
  yield* snapshot.store();
}

/** The copies and their bits in the bitmap reach the disk, then their pointers, then the originals. */
function* saveCopies(snapshot: Snapshot, contents: ReadonlyMap<number, Uint8Array>): Task {
  const { volume } = snapshot;
  const { cache, device, fs, kernel } = volume;
  const copies = new Map<number, number>();
  try {
    for (const [block, bytes] of contents) {
      const copy = yield* allocateBlock(snapshot);
      if (copy === undefined) break;
      volume.copiesUnderWay.add(copy);
      copies.set(block, copy);
      snapshot.fill(copy, bytes);
    }
    const bitmaps = [...copies.values()].map((copy) =>
      groupMapAddress(fs, groupOfAddress(fs, copy)),
    );
    const addresses = [...copies.values(), ...new Set(bitmaps)];
    if (snapshot.isDurable) yield* cache.write({ device, addresses });
    for (const [block, copy] of copies) yield* snapshot.adopt(block, copy);
  } finally {
    for (const copy of copies.values()) volume.copiesUnderWay.delete(copy);
  }
  if (copies.size < contents.size) {
    yield* snapshot.store();
    throw new SystemError('ENOSPC');
  }
  const leaves = new Set([...copies.keys()].flatMap((block) => snapshot.leafOf(block) ?? []));
  if (snapshot.isDurable && leaves.size > 0) yield* cache.write({ device, addresses: [...leaves] });
  for (const [block, copy] of copies) {
    const address = block * fs.fragmentsPerBlock;
    kernel.announce('snapshot.copied', { device, inode: snapshot.file.inode, address, copy });
  }
}

/**
 * One snapshot claims a freed block, and any others that need it go on reading it where it is.
 * One that is still in step 8 goes first, for it takes the blocks of the others to be of no use to
 * it. Then come those that outlast a crash, and the newest first, as it is likely to go last.
 */
function* offer(volume: SnapshotVolume, block: number, address: number): Task<boolean> {
  const rank = (snapshot: Snapshot): number =>
    snapshot === volume.expunging ? 0 : snapshot.isDurable ? 1 : 2;
  for (const snapshot of volume.active.toReversed().sort((a, b) => rank(a) - rank(b))) {
    let isClaimed = false;
    yield* using(
      snapshot,
      andThen(claim(snapshot, block, address), (claimed) => (isClaimed = claimed)),
    );
    if (isClaimed) return true;
  }
  return false;
}

/** Returns whether the snapshot needed the block. */
function* claim(snapshot: Snapshot, block: number, address: number): Task<boolean> {
  const { cache, device, fs, kernel } = snapshot.volume;
  if (!(yield* snapshot.dependsOn(block))) return false;
  // A fragment may have grown into this block so lately that the bitmap on the disk lacks it.
  if (snapshot.isDurable && !(yield* wasWhollyInUse(snapshot, address))) {
    yield* cache.write({ device, addresses: [groupMapAddress(fs, groupOfAddress(fs, address))] });
  }
  yield* snapshot.adopt(block, address);
  kernel.announce('snapshot.claimed', { device, inode: snapshot.file.inode, address });
  // The block is the snapshot's now, even if its count of sectors cannot be stored.
  yield* tolerating(snapshot.store());
  return true;
}

/** Runs a task on the map of a snapshot, if that is still active. If it fails, gives that up. */
export function* using(snapshot: Snapshot, task: Task): Task {
  if (!snapshot.isActive) return;
  snapshot.users++;
  try {
    yield* task;
  } catch (error) {
    if (!isSystemError(error)) throw error;
    yield* giveUp(snapshot, error);
  } finally {
    if (--snapshot.users === 0) snapshot.volume.changed.wakeAll();
  }
}

export function* giveUp(snapshot: Snapshot, reason: SystemError): Task {
  const { device, kernel } = snapshot.volume;
  // The check that reads a temporary snapshot must be able to tell a full volume from a damaged one.
  if (!snapshot.isDurable) snapshot.failure = reason.code;
  if (!(yield* deactivate(snapshot))) return;
  const text = `${printable(device)}: snapshot inode ${snapshot.file.inode} is given up: ${reason.message}`;
  kernel.connect('console').log({ text });
}

/** It is off the list on the disk before it stops being kept right. Returns whether it was active. */
export function* deactivate(snapshot: Snapshot): Task<boolean> {
  const { volume, file } = snapshot;
  if (snapshot.isListed) yield* volume.ffs.setSnapshotListed({ file, listed: false });
  snapshot.isListed = false;
  if (!snapshot.isActive) return false;
  volume.setActive(volume.active.filter((other) => other !== snapshot));
  return true;
}
