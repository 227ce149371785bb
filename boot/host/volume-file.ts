/** A volume on the host, as a user names it: `IMAGE`, or `IMAGE@p2` for a partition of one. */
import { existsSync } from 'node:fs';
import type { Medium } from '../../ufs/medium';
import { onlyUfsPartition, PartitionError, selectVolume } from '../../ufs/partitions';
import { InputError } from '../../messages/host-errors';
import { ImageFile, type OpenOptions } from './image-file';

export interface VolumeSpec {
  readonly path: string;
  readonly partition?: string;
}

export interface OpenVolume {
  /** The volume's bytes. For an image without partitions this is `file` itself. */
  readonly medium: Medium;
  /** The caller flushes and closes it. */
  readonly file: ImageFile;
}

export interface VolumeOptions extends OpenOptions {
  /** Of a whole disk with one UFS partition, open that partition. Not for a caller that writes. */
  readonly choosesPartition?: boolean;
}

/** An `@` is part of the file's name unless what comes before it is a file, and the whole is not. */
export function splitVolumeSpec(spec: string): VolumeSpec {
  const at = spec.lastIndexOf('@');
  const path = spec.slice(0, at);
  const partition = spec.slice(at + 1);
  const isSplit = at > 0 && !partition.includes('/') && !existsSync(spec) && existsSync(path);
  return isSplit ? { path, partition } : { path: spec };
}

/** Throws `InputError`, which for a whole disk lists the partitions to choose from. */
export function openVolume(spec: string, options: VolumeOptions = {}): OpenVolume {
  const { path, partition } = splitVolumeSpec(spec);
  const file = ImageFile.open(path, options);
  try {
    const chosen = partition ?? (options.choosesPartition ? onlyUfsPartition(file) : undefined);
    return { medium: selectVolume(file, path, chosen), file };
  } catch (error) {
    file.close();
    throw error instanceof PartitionError ? new InputError(error.message) : error;
  }
}
