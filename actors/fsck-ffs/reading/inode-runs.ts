/** Reading a group's inodes, many at a time. */
import type { Task } from '../../../messages/bus/task';
import { fragmentsFor, groupInodesAddress } from '../../../ufs/geometry';
import type { Superblock } from '../../../ufs/superblock';
import { RUN_BYTES } from './disk';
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
  perRun = RUN_BYTES / fs.inodeBytes,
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

/** The view is good until the volume's next `scan`. */
export function* readInodeRun(
  volume: ExaminedVolume,
  { address, count }: InodeRun,
): Task<InodeView> {
  const { fs } = volume;
  return new InodeView(fs, yield* volume.scan(address, fragmentsFor(fs, count * fs.inodeBytes)));
}
