/** Reading a group's inodes, many at a time. */
import { Finished, type Task } from '../../../messages/bus/task';
import { roundUp } from '../../../ufs/bytes';
import { fragmentsFor, groupInodesAddress } from '../../../ufs/geometry';
import { type Batch, BATCH_BYTES, PAGE_BYTES } from '../../../ufs/medium';
import type { Superblock } from '../../../ufs/superblock';
import { InodeView } from './inode-view';
import type { ExaminedVolume } from './volume';

export interface InodeRun {
  readonly group: number;
  readonly first: number;
  readonly count: number;
  readonly address: number;
}

/** Divides the first `count` inodes of a group into runs that are read at once. */
export function inodeRuns(
  fs: Superblock,
  group: number,
  count: number,
  perRun = BATCH_BYTES / fs.inodeBytes,
): InodeRun[] {
  const runs: InodeRun[] = [];
  for (let index = 0; index < count; index += perRun) {
    runs.push({
      group,
      first: group * fs.inodesPerGroup + index,
      count: Math.min(perRun, count - index),
      address: groupInodesAddress(fs, group) + (index * fs.inodeBytes) / fs.fragmentBytes,
    });
  }
  return runs;
}

/** Whether a page holds only free inodes, by the version of UFS. Crash states share most pages. */
const VACANT_PAGES = {
  1: new WeakMap<Uint8Array, boolean>(),
  2: new WeakMap<Uint8Array, boolean>(),
};

/** How many of a group's first `count` inodes must be read. The rest are known to be free. */
export function inodesToRead(volume: ExaminedVolume, group: number, count: number): number {
  const { fs, source, edited } = volume;
  const perPage = PAGE_BYTES / fs.inodeBytes;
  const start = groupInodesAddress(fs, group) * fs.fragmentBytes;
  if (edited.size > 0 || count % perPage !== 0 || start % PAGE_BYTES !== 0) return count;
  for (let end = count; end > 0; end -= perPage) {
    const page = source.sharedPage?.(start + (end - perPage) * fs.inodeBytes);
    if (!page || !isVacant(fs, page)) return end;
  }
  return 0;
}

function isVacant(fs: Superblock, page: Uint8Array): boolean {
  let isFree = VACANT_PAGES[fs.version].get(page);
  if (isFree !== undefined) return isFree;
  const inode = new InodeView(fs, page);
  isFree = true;
  for (let at = 0; isFree && at < PAGE_BYTES; at += fs.inodeBytes) {
    inode.moveTo(at);
    ({ isFree } = inode);
  }
  VACANT_PAGES[fs.version].set(page, isFree);
  return isFree;
}

/** The view is good until the volume's next `scan`. */
export function* readInodeRun(
  volume: ExaminedVolume,
  { address, count }: InodeRun,
): Task<InodeView> {
  const { fs } = volume;
  return new InodeView(fs, yield* volume.scan(address, fragmentsFor(fs, count * fs.inodeBytes)));
}

/** Gives the runs in turn, as `readInodeRun` would, but has them read ahead where that is possible. */
export function runReader(
  volume: ExaminedVolume,
  runs: readonly InodeRun[],
): (run: InodeRun) => Task<InodeView> {
  const { fs } = volume;
  const nextBatch = volume.readAhead(runs.map((run) => batchOf(fs, run)));
  return (run) => {
    const bytes = nextBatch();
    return bytes ? new Finished(new InodeView(fs, bytes)) : readInodeRun(volume, run);
  };
}

function batchOf(fs: Superblock, { address, count }: InodeRun): Batch {
  const totalBytes = roundUp(count * fs.inodeBytes, fs.fragmentBytes);
  return { parts: [address * fs.fragmentBytes, totalBytes], totalBytes };
}
