/** What the superblock says of the volume's health: the flags of the paper's section 5. */
import type { Task } from '../../messages/task';
import { roundUp, SECTOR_BYTES } from '../../ufs/bytes';
import { unsupportedFeature } from '../../ufs/probe';
import {
  encodeSuperblock,
  hasFlag,
  type Superblock,
  superblockHashHolds,
  VolumeFlag,
} from '../../ufs/superblock';
import type { Disk } from './disk';
import { type Judge, Status } from './findings';

const DISTRUST = VolumeFlag.uncleanAtMount | VolumeFlag.needsFsck;

export function isMarkedClean(fs: Superblock): boolean {
  return fs.clean && !hasFlag(fs, DISTRUST);
}

export function needsNoCheck(fs: Superblock): boolean {
  return isMarkedClean(fs) && superblockHashHolds(fs);
}

/** The answer to -F. `mountedFlags` are the kernel's, if it has the volume mounted for writing. */
export function deferralStatus(fs: Superblock, mountedFlags?: number): number {
  const flags = mountedFlags ?? fs.flags;
  if (flags & (VolumeFlag.needsFsck | VolumeFlag.journaled)) return Status.needsForeground;
  if (unsupportedFeature(fs) !== undefined) return Status.needsForeground;
  if (!(flags & VolumeFlag.softUpdates)) return Status.noSoftUpdates;
  const isClean = mountedFlags === undefined ? needsNoCheck(fs) : !(flags & DISTRUST);
  return isClean ? Status.alreadyClean : Status.ok;
}

/** Judges the fields that are not geometry. Says whether the superblock must be written again. */
export function checkSuperblock(fs: Superblock, judge: Judge): boolean {
  const rehashes =
    !superblockHashHolds(fs) &&
    judge.mends({ kind: 'superblock-hash', message: 'SUPERBLOCK CHECK-HASH FAILED' });
  if (fs.optimizeForSpace === 0 || fs.optimizeForSpace === 1) return rehashes;
  const message = 'UNDEFINED OPTIMIZATION IN SUPERBLOCK';
  if (!judge.mends({ kind: 'bad-optimization', message })) return rehashes;
  fs.optimizeForSpace = 0;
  return true;
}

export function* markClean(disk: Disk, fs: Superblock): Task {
  fs.clean = true;
  fs.flags &= ~DISTRUST;
  fs.pendingBlocks = fs.pendingInodes = 0;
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
  const sectors = fs.raw.slice(0, roundUp(fs.superblockBytes, SECTOR_BYTES));
  sectors.set(encodeSuperblock(fs));
  yield* disk.flush();
  yield* disk.write(fs.offset, sectors);
  yield* disk.flush();
}
