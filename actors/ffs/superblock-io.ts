/**
 * The superblock and the summary live in memory while a volume is mounted, and go to and from the
 * disk without the cache. Every snapshot has its own copy of both, so nothing is copied on write.
 */
import type { DeviceInfo } from '../../messages/disk-driver';
import { isSystemError, SystemError } from '../../messages/errors';
import type { Kernel } from '../../messages/bus/kernel';
import type { Task } from '../../messages/bus/task';
import { NotUfsError, searchSuperblock } from '../../ufs/probe';
import {
  type Counts,
  decodeSummary,
  encodeSummary,
  hasFlag,
  type Superblock,
  superblockHashHolds,
  superblockSectors,
  VolumeFlag,
} from '../../ufs/superblock';
import type { MountedVolume } from './volume';

/** Reads the device without the cache. */
export function readerOf(
  kernel: Kernel,
  { device, disk }: DeviceInfo,
): (offset: number, length: number) => Task<Uint8Array> {
  const driver = kernel.connect('disk-driver', disk);
  return (offset, length) => driver.read({ device, offset, length });
}

export function* readSuperblock(
  kernel: Kernel,
  info: DeviceInfo,
): Task<{ fs: Superblock; groups: Counts[] }> {
  const read = readerOf(kernel, info);
  try {
    const fs = yield* searchSuperblock(read, info.sizeBytes);
    // A crash may have torn it.
    if (!superblockHashHolds(fs)) fs.clean = false;
    const summary = yield* read(fs.summaryAddress * fs.fragmentBytes, fs.summaryBytes);
    return { fs, groups: decodeSummary(fs, summary) };
  } catch (error) {
    throw error instanceof NotUfsError ? new SystemError('EINVAL', error.message) : error;
  }
}

export function writeSuperblock(volume: MountedVolume): Task {
  const { fs, order, kernel } = volume;
  fs.timeSeconds = kernel.clock.seconds;
  // The next boot must not take a crash of this mount for one under soft updates.
  const isDisguised = order.name === 'async' && hasFlag(fs, VolumeFlag.softUpdates);
  const flags = fs.flags | (isDisguised ? VolumeFlag.needsFsck : 0);
  return write(volume, 'superblock', fs.offset, superblockSectors({ ...fs, flags }));
}

export function writeSummary(volume: MountedVolume): Task {
  const { fs, groups } = volume;
  return write(volume, 'summary', fs.summaryAddress * fs.fragmentBytes, encodeSummary(fs, groups));
}

function* write(
  volume: MountedVolume,
  kind: 'superblock' | 'summary',
  offset: number,
  data: Uint8Array,
): Task {
  const { device, disk } = volume.info;
  const driver = volume.kernel.connect('disk-driver', disk);
  volume.requireWorking();
  try {
    yield* driver.write({ device, offset, data, kind });
  } catch (error) {
    if (!isSystemError(error)) throw error;
    volume.fail();
    throw new SystemError('EIO');
  }
}

export function* writeTotals(volume: MountedVolume): Task {
  yield* writeSummary(volume);
  yield* writeSuperblock(volume);
}
