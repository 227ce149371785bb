/** Making and checking a volume without booting a machine. */
import type { DiskStore } from '../actors/disk-driver/store';
import { checkVolume, type VolumeReport } from '../actors/fsck-ffs/offline';
import { type DiskSource, newVolume, privateCopy } from './disks';
import { openVolume } from './host/volume-file';

/** A new volume in memory. `size` is in bytes, or text like `64m`; `flags` are those of newfs. */
export function makeImage(size: number | string, flags = '-U'): DiskStore {
  return newVolume(`new:${size}:${flags}`);
}

/** The five passes of `fsck_ffs -fn`, over a path, bytes or a disk. It changes nothing. */
export function checkImage(source: DiskSource): VolumeReport {
  if (typeof source !== 'string') return checkVolume(privateCopy(source));
  const { medium, file } = openVolume(source);
  try {
    return checkVolume(medium);
  } finally {
    file.close();
  }
}
