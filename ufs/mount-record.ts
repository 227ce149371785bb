/**
 * What a superblock tells of the time before a crash. A check uses it to know whether a nameless
 * directory tree is one whose name never reached the disk, or one that had long been there.
 *
 * Mounting an unclean volume overwrites the times of the mount that crashed. So our kernel keeps
 * the answer in a spare word, until the volume is clean again. A second word repeats the time of
 * the mount, so that the first is ignored once another system has mounted the volume.
 */
import { hasFlag, type Superblock, VolumeFlag } from './superblock';

/** Soft updates write a change within about half of this. */
const UNWRITTEN_SECONDS = 60;

/** A file that was born in this second or later may never have had a name on the disk. */
export function newSince(fs: Superblock): number {
  const isOurs = fs.newSinceMount !== 0 && fs.newSinceMount === (fs.mountTimeSeconds | 0);
  const recorded = fs.newSinceSeconds >>> 0;
  if (isOurs && hasFlag(fs, VolumeFlag.uncleanAtMount)) return recorded;
  // A file from the very second of the mount may be from the mount before.
  const mounted = isOurs ? recorded : fs.mountTimeSeconds + 1;
  return Math.max(mounted, fs.timeSeconds - UNWRITTEN_SECONDS);
}

/** For a mount that will write. Call it before the flags change. */
export function recordMount(fs: Superblock, nowSeconds: number): void {
  fs.newSinceSeconds = (fs.clean ? nowSeconds : newSince(fs)) | 0;
  // FreeBSD replays a soft-updates journal only if it is from the latest mount. We keep none.
  fs.mountTimeSeconds = Math.max(nowSeconds, fs.mountTimeSeconds + 1);
  fs.newSinceMount = fs.mountTimeSeconds | 0;
}
