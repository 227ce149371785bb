/** Snapshots from an earlier mount coming back to life, and snapshots going away. */
import { isSystemError, tolerating } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { copyDirectBlocks, deactivate, giveUp, using } from './copy-on-write';
import { blockAt, findIndirectBlocks } from './layout';
import { unmark } from './marks';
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
  const { sectors } = storage;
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
  if (snapshot.isDurable && volume.active.length > 0) yield* tolerating(unmarkInOthers(snapshot));
  else yield* volume.compute(snapshot.blocks * volume.fs.pointerBytes);
}

/** Freeing a block unmarks it too, but with a write for each. */
function* unmarkInOthers(snapshot: Snapshot): Task {
  const { volume } = snapshot;
  const blocks = (yield* snapshot.readMap()).owned.map((address) => blockAt(volume.fs, address));
  blocks.sort((a, b) => a - b);
  for (const other of volume.active) yield* using(other, unmark(other, blocks));
}
