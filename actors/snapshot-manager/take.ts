/** Taking a snapshot: the eight steps of the paper's section 2. */
import { isSystemError, SystemError, tolerating } from '../../messages/errors';
import type { FileHandle } from '../../messages/files';
import type { Task } from '../../messages/bus/task';
import { groupMapAddress } from '../../ufs/geometry';
import { emptyStorage } from '../../ufs/inode';
import { MAX_SNAPSHOTS } from '../../ufs/superblock';
import { copyDirectBlocks } from './copy-on-write';
import { expunge, type Frozen } from './expunge';
import { copyGroups } from './group-copies';
import { layOut } from './layout';
import { Snapshot } from './snapshot';
import { begin } from './steps';
import { Suspension } from './suspension';
import type { SnapshotVolume } from './volume';
import { WriteAhead } from './write-ahead';

export function* take(volume: SnapshotVolume, lasting: boolean): Task<FileHandle> {
  const { device, ffs } = volume;
  try {
    return yield* attempt(volume, lasting);
  } catch (error) {
    if (!isSystemError(error, 'ENOSPC')) throw error;
    // What has been removed lately, another snapshot perhaps, may not have been freed yet.
    yield* ffs.sync({ device });
    return yield* attempt(volume, lasting);
  }
}

function* attempt(volume: SnapshotVolume, lasting: boolean): Task<FileHandle> {
  const { device, ffs } = volume;
  if (lasting && volume.active.filter(({ isListed }) => isListed).length >= MAX_SNAPSHOTS) {
    throw new SystemError('ENOSPC');
  }
  begin(volume, 1);
  const file = yield* ffs.createSnapshotFile({ device });
  const snapshot = new Snapshot(volume, file, emptyStorage());
  snapshot.adopted = [];
  volume.snapshots.set(file.inode, snapshot);
  try {
    yield* eightSteps(snapshot, lasting);
    return file;
  } catch (error) {
    yield* tolerating(ffs.close({ file }));
    throw error;
  }
}

function* eightSteps(snapshot: Snapshot, lasting: boolean): Task {
  const { volume, file, storage } = snapshot;
  const { cache, device, ffs, fs, kernel } = volume;
  cache.spare({ device, owner: file.inode });
  try {
    yield* layOut(snapshot);
    const progress = (volume.progress = new Uint8Array(fs.groupCount));
    yield* copyGroups(snapshot, progress, begin(volume, 2));
    yield* cache.flush({ device, owner: file.inode });
    ffs.holdAccessTimes({ device, isSuspended: false });
    const { frozen, suspendedMicros } = yield* freezeBriefly(snapshot, progress);
    begin(volume, 8);
    yield* expunge(snapshot, frozen);
    if (lasting) yield* makeLasting(snapshot);
    const { sectors } = storage;
    kernel.announce('snapshot.taken', { device, inode: file.inode, suspendedMicros, sectors });
  } finally {
    cache.spare({ device, owner: undefined });
    volume.progress = volume.expunging = undefined;
    volume.changed.wakeAll();
    yield* ffs.storeAccessTimes({ device });
  }
}

/** Steps 3 to 7, until they go through in time. `suspendedMicros` is that of the longest attempt. */
function* freezeBriefly(
  snapshot: Snapshot,
  progress: Uint8Array,
): Task<{ frozen: Frozen; suspendedMicros: number }> {
  const writeAhead = new WriteAhead(snapshot, progress);
  try {
    for (let suspendedMicros = 0; ;) {
      yield* writeAhead.run();
      const suspension = new Suspension(snapshot.volume);
      const frozen = yield* suspension.around(freeze(snapshot, progress, suspension));
      suspendedMicros = Math.max(suspendedMicros, suspension.micros);
      if (frozen) return { frozen, suspendedMicros };
      writeAhead.tighten();
    }
  } finally {
    writeAhead.stop();
  }
}

/** Steps 5 and 6. */
function* freeze(
  snapshot: Snapshot,
  progress: Uint8Array,
  suspension: Suspension,
): Task<Frozen | undefined> {
  const { volume } = snapshot;
  const { device, ffs } = volume;
  begin(volume, 5);
  yield* ffs.sync({ device });
  if (!suspension.commit()) return undefined;
  yield* ffs.storeTotals({ device });
  const unlinked = yield* ffs.listUnlinked({ device });
  const step = begin(volume, 6);
  // The syncer may yet write an earlier snapshot's inode, for which another allocates a copy.
  while (progress.includes(0)) yield* copyGroups(snapshot, progress, step);

  // This is the instant that the snapshot keeps.
  volume.expunging = snapshot;
  volume.setActive([...volume.active, snapshot]);
  return {
    ...ffs.describeVolume({ device }),
    unlinked,
    copiesUnderWay: [...volume.copiesUnderWay],
  };
}

/** Its blocks and their bits reach the disk, then its inode, then the superblock's list. */
function* makeLasting(snapshot: Snapshot): Task {
  const { volume, file } = snapshot;
  const { cache, device, ffs, fs } = volume;
  yield* copyDirectBlocks(snapshot);
  yield* snapshot.store();
  snapshot.isDurable = true;
  yield* cache.flush({ device, owner: file.inode });
  const addresses = Array.from({ length: fs.groupCount }, (_, group) => groupMapAddress(fs, group));
  yield* cache.write({ device, addresses });
  yield* ffs.storeSnapshotInode({ file });
  if (!snapshot.isActive) throw new SystemError('ENOSPC');
  snapshot.isListed = true;
  yield* ffs.setSnapshotListed({ file, listed: true });
}
