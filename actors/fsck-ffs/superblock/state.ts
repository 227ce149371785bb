/** What the superblock says of the volume's health: the flags of the paper's section 5. */
import type { Task } from '../../../messages/bus/task';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { unsupportedFeature } from '../../../ufs/probe';
import {
  CHECK_OWED,
  hasFlag,
  type Superblock,
  superblockHashHolds,
  superblockSectors,
  VolumeFlag,
} from '../../../ufs/superblock';
import { type ExtraField, readExtra, writeExtras } from '../../../ufs/superblock-extras';
import type { Disk } from '../reading/disk';
import { type Judge, Status } from '../findings';

/** The rest of `fs_cstotal`, which nothing uses and FreeBSD's check wants zero. */
const SPARE_TOTALS = { start: 1040, end: 1072 };

export function isMarkedClean(fs: Superblock): boolean {
  return fs.clean && !hasFlag(fs, CHECK_OWED);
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
  const isClean = mountedFlags === undefined ? needsNoCheck(fs) : !(flags & CHECK_OWED);
  return isClean ? Status.alreadyClean : Status.ok;
}

/** Judges the fields that no pass relies on. Says whether the superblock must be written again. */
export function checkSuperblock(fs: Superblock, judge: Judge): boolean {
  let isChanged =
    !superblockHashHolds(fs) &&
    judge.mends({ kind: 'superblock-hash', message: 'SUPERBLOCK CHECK-HASH FAILED' });
  const mends = (what: string): boolean => {
    const answer = judge.mends({ kind: 'superblock-field', message: `${what} IN SUPERBLOCK` });
    isChanged ||= answer;
    return answer;
  };
  if (![0, 1].includes(fs.optimizeForSpace) && mends('UNDEFINED OPTIMIZATION'))
    fs.optimizeForSpace = 0;
  for (const [field, right] of derivedFields(fs)) {
    const found = readExtra(fs, field);
    if (Number(found) !== right && mends(`IMPOSSIBLE fs_${field}=${found}`)) {
      writeExtras(fs, { [field]: right });
    }
  }
  return isChanged;
}

/** Other systems compute with these in place of the sizes that they follow from. */
function derivedFields(fs: Superblock): [ExtraField, number][] {
  const { blockBytes, fragmentBytes } = fs;
  return [
    ['bmask', -blockBytes],
    ['fmask', -fragmentBytes],
    ['qbmask', blockBytes - 1],
    ['qfmask', fragmentBytes - 1],
    ['bshift', Math.log2(blockBytes)],
    ['fshift', Math.log2(fragmentBytes)],
    ['fragshift', Math.log2(fs.fragmentsPerBlock)],
    ['fsbtodb', Math.log2(fragmentBytes / SECTOR_BYTES)],
  ];
}

export function* markClean(disk: Disk, fs: Superblock): Task {
  fs.pendingBlocks = fs.pendingInodes = 0;
  if (fs.version === 2) fs.raw.fill(0, SPARE_TOTALS.start, SPARE_TOTALS.end);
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
