/** Mounting and unmounting, and the superblock's flags of the paper's section 5. */
import { SystemError, tolerating } from '../../messages/errors';
import type { MountOptions, Ordering, VolumeStatus } from '../../messages/files';
import type { Task } from '../../messages/bus/task';
import { freeFragmentTotal, inodeCount, reservedFragments } from '../../ufs/geometry';
import { ROOT_INODE } from '../../ufs/inode';
import { recordMount } from '../../ufs/mount-record';
import { printable } from '../../ufs/names';
import { isInPlace, MISPLACED } from '../../ufs/placement';
import { unsupportedFeature } from '../../ufs/probe';
import { CHECK_OWED, hasFlag, totalOf, VolumeFlag } from '../../ufs/superblock';
import type { Node } from './node';
import { ClassicOrder, softOrder } from './order';
import { attachSnapshots } from './snapshot-files';
import { readerOf, writeSummary, writeSuperblock } from './superblock-io';
import type { MountedVolume } from './volume';

/** Returns the root directory. A volume that is refused has not been written to. */
export function* mount(volume: MountedVolume): Task<Node> {
  const root = yield* volume.inodes.load(ROOT_INODE);
  if (root?.isDirectory !== true || root.links <= 0) {
    throw new SystemError('EINVAL', 'the root directory is damaged; run fsck');
  }
  root.opens++;
  if (volume.options.readOnly === true) yield* attachSnapshots(volume);
  else yield* startWriting(volume, volume.options);
  sayWhatIsNotSimulated(volume);
  return root;
}

function sayWhatIsNotSimulated(volume: MountedVolume): void {
  const { fs } = volume;
  // NetBSD has its own meanings for these flags.
  if (fs.system === 'NetBSD') return;
  if (hasFlag(fs, VolumeFlag.acls | VolumeFlag.nfs4Acls)) {
    volume.log('ACLs are not simulated: the mode alone decides access, and new files inherit none');
  }
  if (hasFlag(fs, VolumeFlag.multilabel)) volume.log('MAC labels are not simulated');
}

export function* remount(volume: MountedVolume, options: MountOptions): Task {
  if (options.readOnly === true) {
    yield* stopWritingOrGiveUp(volume, options.force === true);
  } else if (volume.state === 'read-only') {
    yield* startWriting(volume, options);
  } else {
    volume.requireWritable();
    if (orderingFor(volume, options) !== volume.order.name) {
      yield* quiesce(volume);
      yield* adoptOrdering(volume, options);
    }
  }
  volume.options = options;
}

/** With `force` the volume goes even if it cannot be written, and is as a crash would leave it. */
export function* unmount(volume: MountedVolume, force: boolean): Task {
  const { device } = volume;
  yield* volume.backlog.awaitFlush();
  yield* stopWritingOrGiveUp(volume, force);
  yield* volume.order.close();
  yield* volume.cache.detach({ device });
  volume.snapshotManager.detach({ device });
}

function* startWriting(volume: MountedVolume, options: MountOptions): Task {
  const { fs, kernel } = volume;
  const feature = unsupportedFeature(fs);
  if (feature !== undefined)
    throw new SystemError('EROFS', `cannot write a volume with ${feature}`);
  if (!(yield* isInPlace(readerOf(kernel, volume.info), fs)))
    throw new SystemError('EINVAL', `${MISPLACED}; run fsck`);
  const wasClean = fs.clean;
  // After a crash, only soft updates leave a volume that is safe to use unchecked.
  if (!wasClean && (hasFlag(fs, VolumeFlag.needsFsck) || !hasFlag(fs, VolumeFlag.softUpdates))) {
    if (options.force !== true) {
      throw new SystemError('EPERM', 'R/W mount denied. Filesystem is not clean - run fsck.');
    }
    fs.flags |= VolumeFlag.needsFsck;
  }
  recordMount(fs, kernel.clock.seconds);
  fs.flags = wasClean
    ? fs.flags & ~VolumeFlag.uncleanAtMount
    : fs.flags | VolumeFlag.uncleanAtMount;
  fs.clean = false;
  fs.lastMountedOn = volume.mountPoint;
  fs.pendingBlocks = fs.pendingInodes = 0;
  volume.state = 'writable';
  volume.hasFailedRead = false;
  yield* adoptOrdering(volume, options);
  if (!wasClean) {
    kernel
      .connect('console')
      .log({ text: `WARNING: ${printable(volume.mountPoint)} was not properly dismounted` });
    // The summary and the totals are written one after the other, so they may disagree.
    fs.totals = totalOf(volume.groups);
    volume.uncounted.markAll();
  }
  yield* attachSnapshots(volume);
}

function orderingFor({ fs }: MountedVolume, options: MountOptions): Ordering {
  if (options.async === true) return 'async';
  const isSoft = options.softUpdates === true || hasFlag(fs, VolumeFlag.softUpdates);
  return isSoft ? 'soft-updates' : 'synchronous';
}

/** Nothing may be pending under the old ordering. */
function* adoptOrdering(volume: MountedVolume, options: MountOptions): Task {
  const ordering = orderingFor(volume, options);
  yield* volume.order.close();
  if (ordering === 'soft-updates') volume.fs.flags |= VolumeFlag.softUpdates;
  volume.order =
    ordering === 'soft-updates' ? softOrder(volume) : new ClassicOrder(volume, ordering);
  yield* writeSuperblock(volume);
}

/** With no writers left, writes until nothing is dirty: copying on write dirties more. */
function* quiesce({ backlog, order, cache, device }: MountedVolume): Task {
  yield* backlog.awaitFlush();
  do yield* order.flushVolume();
  while ((yield* cache.flush({ device })) > 0);
}

export function* sync(volume: MountedVolume): Task {
  volume.requireWorking();
  yield* volume.order.flushVolume();
}

function* stopWritingOrGiveUp(volume: MountedVolume, force: boolean): Task {
  yield* force ? tolerating(stopWriting(volume)) : stopWriting(volume);
}

function* stopWriting(volume: MountedVolume): Task {
  const { fs } = volume;
  volume.requireWorking();
  if (volume.state !== 'writable') return;
  yield* quiesce(volume);
  yield* volume.order.close();
  volume.order = new ClassicOrder(volume, 'synchronous');
  volume.state = 'read-only';
  volume.uncounted.clear();
  yield* writeSummary(volume);
  // The clean flag is in another sector than the totals, and must not get there before them.
  yield* writeSuperblock(volume);
  if (hasFlag(fs, CHECK_OWED)) return;
  fs.clean = true;
  yield* writeSuperblock(volume);
}

export function statusOf(volume: MountedVolume): VolumeStatus {
  const { fs } = volume;
  return {
    device: volume.device,
    ordering: orderingFor(volume, volume.options),
    readOnly: volume.state !== 'writable',
    flags: fs.flags,
    version: fs.version,
    blockBytes: fs.blockBytes,
    fragmentBytes: fs.fragmentBytes,
    totalFragments: fs.dataFragments,
    freeFragments: freeFragmentTotal(fs),
    availableFragments: freeFragmentTotal(fs) - reservedFragments(fs),
    totalInodes: inodeCount(fs) - ROOT_INODE,
    freeInodes: fs.totals.freeInodes,
    isEstimate: volume.uncounted.size > 0,
    snapshots: [...fs.snapshots],
  };
}
