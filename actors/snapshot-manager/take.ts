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
import type { SnapshotVolume } from './volume';

const STEPS = [
  'create the snapshot file',
  'copy the cylinder groups',
  'close the gate',
  'suspended: the last writer has left',
  'synchronize the volume',
  'copy the groups that have changed',
  'open the gate',
  'expunge earlier snapshots',
];

/** Writers that outpace the disk are chased for no longer than this. */
const WRITE_AHEAD_MICROS = 3_000_000;

function begin({ kernel, device }: SnapshotVolume, step: number): number {
  kernel.announce('snapshot.step', { device, step, name: STEPS[step - 1] });
  return step;
}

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
  const { device, fs, kernel } = volume;
  try {
    yield* layOut(snapshot);
    const progress = (volume.progress = new Uint8Array(fs.groupCount));
    yield* copyGroups(snapshot, progress, begin(volume, 2));
    yield* writeAhead(volume);
    const { frozen, suspendedMicros } = yield* whileSuspended(volume, freeze(snapshot, progress));
    begin(volume, 8);
    yield* expunge(snapshot, frozen);
    if (lasting) yield* makeLasting(snapshot);
    const { sectors } = storage;
    kernel.announce('snapshot.taken', { device, inode: file.inode, suspendedMicros, sectors });
  } finally {
    volume.progress = volume.expunging = undefined;
    volume.changed.wakeAll();
  }
}

/**
 * Whatever is written now need not be while everyone waits. On a busy volume more becomes dirty in
 * the meantime, but less with each round, since each is shorter than the one before.
 */
function* writeAhead({ cache, device, ffs, kernel }: SnapshotVolume): Task {
  yield* ffs.sync({ device });
  const deadlineMicros = kernel.clock.micros + WRITE_AHEAD_MICROS;
  while (kernel.clock.micros < deadlineMicros) {
    if ((yield* cache.flush({ device })) === 0) return;
  }
}

/** Steps 3, 4 and 7. Everyone waits for what runs between them, so that does not run niced. */
function* whileSuspended(
  volume: SnapshotVolume,
  task: Task<Frozen>,
): Task<{ frozen: Frozen; suspendedMicros: number }> {
  const { device, kernel } = volume;
  const gate = kernel.connect('vfs-gate');
  const startMicros = kernel.clock.micros;
  begin(volume, 3);
  yield* gate.suspend({ device });
  begin(volume, 4);
  try {
    const frozen = yield* kernel.scheduler.atNice(0, task);
    return { frozen, suspendedMicros: kernel.clock.micros - startMicros };
  } finally {
    begin(volume, 7);
    gate.resume({ device });
  }
}

/** Steps 5 and 6. */
function* freeze(snapshot: Snapshot, progress: Uint8Array): Task<Frozen> {
  const { volume } = snapshot;
  const { device, ffs } = volume;
  begin(volume, 5);
  yield* ffs.sync({ device });
  yield* ffs.storeTotals({ device });
  const unlinked = yield* ffs.listUnlinked({ device });
  const step = begin(volume, 6);
  // Readers still record access times, and writing those can make an earlier snapshot allocate.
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
