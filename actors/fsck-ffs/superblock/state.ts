/** What the superblock says of the volume's health: the flags of the paper's section 5. */
import type { Task } from '../../../messages/bus/task';
import { volumeBlocks } from '../../../ufs/geometry';
import { unsupportedFeature } from '../../../ufs/probe';
import {
  CHECK_OWED,
  hasFlag,
  type Superblock,
  superblockHashHolds,
  superblockSectors,
  VolumeFlag,
} from '../../../ufs/superblock';
import type { BlockSource, Disk } from '../reading/disk';
import { Status } from '../findings';
import { outvote, type Read } from './backups';
import { correctedPrimary } from './hash';
import { readPrimary } from './search';

export function isMarkedClean(fs: Superblock): boolean {
  return fs.clean && !hasFlag(fs, CHECK_OWED);
}

export function needsNoCheck(fs: Superblock): boolean {
  return isMarkedClean(fs) && superblockHashHolds(fs);
}

/** The answer to -F. `mountedFlags` are the kernel's, if it has the volume mounted for writing. */
export function* probeDeferral(source: BlockSource, mountedFlags?: number): Task<number> {
  const fs = yield* readPrimary(source);
  if (mountedFlags === undefined && !superblockHashHolds(fs)) {
    // A crash can tear a superblock. Any other damage would get a good hash from the next mount.
    const read: Read = (offset, length) => source.read(offset, length);
    if ((yield* correctedPrimary(read)) ?? (yield* outvote(read, fs)))
      return Status.needsForeground;
  }
  return deferralStatus(fs, mountedFlags);
}

export function deferralStatus(fs: Superblock, mountedFlags?: number): number {
  const flags = mountedFlags ?? fs.flags;
  if (flags & (VolumeFlag.needsFsck | VolumeFlag.journaled)) return Status.needsForeground;
  if (unsupportedFeature(fs) !== undefined) return Status.needsForeground;
  if (!(flags & VolumeFlag.softUpdates)) return Status.noSoftUpdates;
  if (mountedFlags !== undefined) return flags & CHECK_OWED ? Status.ok : Status.alreadyClean;
  if (needsNoCheck(fs)) return Status.alreadyClean;
  // A check in the background has had its chance, and would again find no room for its snapshot.
  const isStuck =
    hasFlag(fs, VolumeFlag.uncleanAtMount) && fs.totals.freeBlocks < 2 * snapshotBlocks(fs);
  return isStuck ? Status.needsForeground : Status.ok;
}

/** About what a new snapshot takes: its map, the summary, each group's header, and a few more. */
function snapshotBlocks(fs: Superblock): number {
  const map = Math.ceil(volumeBlocks(fs) / fs.pointersPerBlock);
  return map + Math.ceil(fs.summaryBytes / fs.blockBytes) + fs.groupCount + 4;
}

export function* markClean(disk: Disk, fs: Superblock): Task {
  fs.pendingBlocks = fs.pendingInodes = 0;
  // The clean flag is in another sector than the totals, and must not get there before them.
  fs.clean = false;
  yield* writeSuperblock(disk, fs);
  fs.clean = true;
  fs.flags &= ~CHECK_OWED;
  yield* writeSuperblock(disk, fs);
}

/** With `needsForeground`, the next boot will not put the check off. */
export function* markDirty(disk: Disk, fs: Superblock, needsForeground: boolean): Task {
  fs.clean = false;
  if (needsForeground) fs.flags |= VolumeFlag.needsFsck;
  yield* writeSuperblock(disk, fs);
}

/** FreeBSD replays only a journal that bears the time of the last mount. */
export function disownJournal(fs: Superblock, nowSeconds: number): void {
  fs.mountTimeSeconds = nowSeconds === fs.mountTimeSeconds ? nowSeconds + 1 : nowSeconds;
}

function* writeSuperblock(disk: Disk, fs: Superblock): Task {
  const sectors = superblockSectors(fs);
  yield* disk.flush();
  yield* disk.write(fs.offset, sectors);
  yield* disk.flush();
}
