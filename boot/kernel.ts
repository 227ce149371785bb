/** Puts the actors of one boot on the bus. */
import { createBufferCache } from '../actors/buffer-cache';
import { createDiskDriver, type WriteWatcher } from '../actors/disk-driver';
import type { DiskFaults } from '../actors/disk-driver/faults';
import { createMdDriver } from '../actors/disk-driver/md';
import type { DiskModel } from '../actors/disk-driver/timing';
import { createFfs } from '../actors/ffs';
import { createFsck } from '../actors/fsck';
import { createFsckFfs } from '../actors/fsck-ffs';
import { createSnapshotManager } from '../actors/snapshot-manager';
import { createSoftUpdates } from '../actors/soft-updates';
import { createSupervisor } from '../actors/supervisor';
import { createVfsGate } from '../actors/vfs-gate';
import type { FstabStore } from '../actors/vfs-gate/fstab-device';
import type { Bus } from '../messages/bus';
import type { ConsoleProtocol } from '../messages/console';
import type { Kernel } from '../messages/bus/kernel';
import type { Rule } from '../messages/soft-updates';
import type { Medium } from '../ufs/medium';
import { watchCache } from './crashes/cache-watcher';
import { type FileWatcher, watchFiles } from './crashes/file-watcher';

export interface AttachedDevice {
  readonly device: string;
  /** Devices on one disk share its queue. */
  readonly disk: string;
  readonly medium: Medium;
}

export interface KernelConfig {
  readonly devices: readonly AttachedDevice[];
  readonly console: ConsoleProtocol;
  readonly fstab?: FstabStore;
  readonly diskModel: DiskModel;
  /** The size of the buffer cache. */
  readonly cacheBytes: number;
  /** How long the syncer lets file data stay dirty. Metadata waits a little less. */
  readonly syncerDelayMicros: number;
  /** Soft-updates rules to switch off. */
  readonly brokenRules?: readonly Rule[];
  readonly faults?: DiskFaults;
  readonly watcher?: WriteWatcher;
  readonly fileWatcher?: FileWatcher;
}

/** Replaces whatever was running, and returns the kernel as processes see it. Nothing is mounted. */
export function startKernel(bus: Bus, config: KernelConfig): Kernel {
  bus.reset();
  bus.register('console', config.console);

  const writes = { completed: 0 };
  const disks = disksOf(config);
  for (const disk of disks) {
    const driver = createDiskDriver(bus.kernelFor(`disk-driver:${disk}`), {
      disk,
      devices: config.devices.filter((attached) => attached.disk === disk),
      model: config.diskModel,
      writes,
      watcher: config.watcher,
      faults: config.faults,
    });
    bus.register('disk-driver', driver, disk);
  }
  bus.register('disk-driver', createMdDriver(bus.kernelFor('disk-driver:md')), 'md');

  const devices = config.devices.map(({ device, disk, medium }) => ({
    device,
    disk,
    sizeBytes: medium.sizeBytes,
  }));
  const cacheWatcher = config.fileWatcher?.cache;
  const watched = (actor: string): Kernel => watchCache(bus.kernelFor(actor), cacheWatcher);
  const softUpdates = { ...config, postponesWork: cacheWatcher !== undefined };
  bus.register('buffer-cache', createBufferCache(bus.kernelFor('buffer-cache'), config));
  bus.register('soft-updates', createSoftUpdates(bus.kernelFor('soft-updates'), softUpdates));
  bus.register('snapshot-manager', createSnapshotManager(watched('snapshot-manager')));
  bus.register('ffs', watchFiles(createFfs(watched('ffs')), config.fileWatcher));
  bus.register('vfs-gate', createVfsGate(bus.kernelFor('vfs-gate'), devices, config.fstab));
  bus.register('fsck-ffs', createFsckFfs(bus.kernelFor('fsck-ffs')));
  bus.register('fsck', createFsck(bus.kernelFor('fsck')));
  bus.register('supervisor', createSupervisor(bus.kernelFor('supervisor'), disks));
  return bus.kernelFor('process');
}

export function disksOf({ devices }: KernelConfig): string[] {
  return [...new Set(devices.map(({ disk }) => disk))];
}
