/**
 * Keeping snapshots frozen: the paper's section 3.
 *
 * This runs in the middle of a write, so it must never need a write that would come back here. It
 * writes only group maps and the snapshots' own blocks, and neither is ever copied on write.
 */
import { isSystemError, SystemError } from '../../messages/errors';
import { andThen, type Task } from '../../messages/bus/task';
import { type Extent, groupMapAddress, groupOfAddress, volumeBlocks } from '../../ufs/geometry';
import { DIRECT_POINTERS, SnapshotMark } from '../../ufs/inode';
import { printable } from '../../ufs/names';
import { wasWhollyInUse } from './group-copies';
import { allocateBlock, blockAt } from './layout';
import { unmark } from './marks';
import type { Snapshot } from './snapshot';
import type { SnapshotVolume } from './volume';

/** A block that is read once, however many snapshots need a copy of it. */
interface Original {
  readonly block: number;
  contents: Uint8Array | undefined;
}

export function beforeWrite(volume: SnapshotVolume, { address }: Extent): Task {
  const block = blockAt(volume.fs, address);
  return volume.blockLocks.holding([block], copyForAll(volume, block));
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
  yield* volume.blockLocks.holding([block], copyFor([snapshot], block));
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

function* copyForAll(volume: SnapshotVolume, block: number): Task {
  let consulted: readonly Snapshot[];
  // Another may have become active while this slept.
  do yield* copyFor((consulted = volume.active), block);
  while (consulted !== volume.active);
}

function* copyFor(snapshots: readonly Snapshot[], block: number): Task {
  const original: Original = { block, contents: undefined };
  for (const snapshot of snapshots)
    yield* using(snapshot, ifNeeded(snapshot, block, copyOriginal(snapshot, original)));
}

function* copyOriginal(snapshot: Snapshot, original: Original): Task {
  const { volume } = snapshot;
  const { blockBytes } = volume.fs;
  original.contents ??= yield* volume.readDisk(original.block * blockBytes, blockBytes);
  yield* saveCopy(snapshot, original.block, original.contents);
}

/** The copy and its bit in the bitmap reach the disk, then its pointer, and then the original. */
function* saveCopy(snapshot: Snapshot, block: number, contents: Uint8Array): Task {
  const { volume } = snapshot;
  const { cache, device, fs, kernel } = volume;
  const copy = yield* allocateBlock(snapshot);
  if (copy === undefined) throw new SystemError('ENOSPC');
  volume.copiesUnderWay.add(copy);
  try {
    snapshot.fill(copy, contents);
    const bitmap = groupMapAddress(fs, groupOfAddress(fs, copy));
    if (snapshot.isDurable) yield* cache.write({ device, addresses: [copy, bitmap] });
    yield* snapshot.adopt(block, copy);
  } finally {
    volume.copiesUnderWay.delete(copy);
  }
  const leaf = snapshot.leafOf(block);
  if (snapshot.isDurable && leaf !== undefined) yield* cache.write({ device, addresses: [leaf] });
  const address = block * fs.fragmentsPerBlock;
  kernel.announce('snapshot.copied', { device, inode: snapshot.file.inode, address, copy });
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
    const claiming = andThen(claim(snapshot, block, address), () => (isClaimed = true));
    yield* using(snapshot, ifNeeded(snapshot, block, claiming));
    if (isClaimed) return true;
  }
  return false;
}

function* claim(snapshot: Snapshot, block: number, address: number): Task {
  const { cache, device, fs, kernel } = snapshot.volume;
  // A fragment may have grown into this block so lately that the bitmap on the disk lacks it.
  if (snapshot.isDurable && !(yield* wasWhollyInUse(snapshot, address))) {
    yield* cache.write({ device, addresses: [groupMapAddress(fs, groupOfAddress(fs, address))] });
  }
  yield* snapshot.adopt(block, address);
  kernel.announce('snapshot.claimed', { device, inode: snapshot.file.inode, address });
}

/** Has `keep` save a block that a snapshot still depends on. */
function* ifNeeded(snapshot: Snapshot, block: number, keep: Task): Task {
  if ((yield* snapshot.pointer(block)) !== SnapshotMark.notCopied) return;
  yield* keep;
  yield* snapshot.store();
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
