/** Snapshots from an earlier mount coming back to life, and snapshots going away. */
import { isSystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { sectorsOf } from '../../ufs/block-map';
import { hasFlag, VolumeFlag } from '../../ufs/superblock';
import { copyDirectBlocks, deactivate, giveUp } from './copy-on-write';
import { findIndirectBlocks } from './layout';
import type { Snapshot } from './snapshot';
import type { SnapshotVolume } from './volume';

/** Nothing else writes to the volume until this is done. */
export function* activate(
  volume: SnapshotVolume,
  listed: readonly Snapshot[],
  writable: boolean,
): Task {
  for (const snapshot of listed) {
    snapshot.isDurable = true;
    snapshot.isListed = writable;
    volume.snapshots.set(snapshot.file.inode, snapshot);
  }
  volume.setActive(listed);
  for (const snapshot of listed) yield* orGiveUp(snapshot, findIndirectBlocks(snapshot));
  if (writable)
    for (const snapshot of volume.active) yield* orGiveUp(snapshot, prepareForWrites(snapshot));
}

function* orGiveUp(snapshot: Snapshot, task: Task): Task {
  try {
    yield* task;
  } catch (error) {
    if (!isSystemError(error)) throw error;
    yield* giveUp(snapshot, error);
    // Its map cannot be relied on, so from here on it is a file like any other.
    snapshot.volume.snapshots.delete(snapshot.file.inode);
  }
}

function* prepareForWrites(snapshot: Snapshot): Task {
  const { volume, storage, file } = snapshot;
  const { fs } = volume;
  const { sectors } = storage;
  // Background fsck sees it as an empty file, and so cannot mend this.
  if (hasFlag(fs, VolumeFlag.uncleanAtMount)) {
    storage.sectors = sectorsOf(fs, (yield* snapshot.ownBlocks()).length * fs.fragmentsPerBlock);
  }
  // FreeBSD does not copy these in advance.
  yield* copyDirectBlocks(snapshot);
  if (storage.sectors === sectors) return;
  yield* snapshot.store();
  yield* volume.ffs.fsync({ file });
}

/** Once this returns, the file's map no longer changes, and the file system can free its blocks. */
export function* remove(snapshot: Snapshot): Task {
  const { volume } = snapshot;
  while (volume.expunging)
    yield* volume.changed.wait(`a snapshot of ${volume.device} to be finished`);
  yield* deactivate(snapshot);
  while (snapshot.users > 0) yield* volume.changed.wait(`the last copies on ${volume.device}`);
  volume.snapshots.delete(snapshot.file.inode);
  yield* snapshot.store();
  yield* volume.compute(snapshot.blocks * volume.fs.pointerBytes);
}
