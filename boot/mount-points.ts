/**
 * Makes the mount points that lie on the system's own new volumes, as an installer would have.
 * It is done before the first boot, on a machine of its own, so no crash can find them missing.
 */
import { PAPER_DISK } from '../actors/disk-driver/timing';
import { makeDirectories } from '../actors/userland/libc/io';
import { Bus } from '../messages/bus';
import { isSystemError } from '../messages/errors';
import { PAPER_CPU } from '../messages/bus/kernel';
import { Process } from '../messages/bus/process';
import { MICROS_PER_SECOND } from '../messages/bus/scheduler';
import type { Disks } from './disks';
import { InputError } from '../messages/host-errors';
import { isBelow, type FstabEntry } from './config/fstab';
import { type AttachedDevice, startKernel } from './kernel';

export function makeMountPoints(volumes: readonly FstabEntry[], disks: Disks): void {
  const present = volumes.filter(({ device }) => disks.devices.some((on) => on.device === device));
  for (const attached of disks.devices.filter(({ device }) => disks.created.has(device))) {
    const paths = present
      .filter(({ device }) => device === attached.device)
      .flatMap((parent) => mountPointsOn(parent, volumes, present));
    if (paths.length > 0) install(attached, paths, disks.epochSeconds);
  }
}

/** As paths from the root of `parent`. */
function mountPointsOn(
  parent: FstabEntry,
  volumes: readonly FstabEntry[],
  present: readonly FstabEntry[],
): string[] {
  const covering = present.filter(
    ({ automatic, mountPoint }) => automatic && isBelow(mountPoint, parent.mountPoint),
  );
  return volumes
    .map(({ mountPoint }) => mountPoint)
    .filter((path) => isBelow(path, parent.mountPoint))
    .filter((path) => !covering.some(({ mountPoint }) => isBelow(path, mountPoint)))
    .map((path) => path.slice(parent.mountPoint.length));
}

function install(attached: AttachedDevice, paths: readonly string[], epochSeconds: number): void {
  const { device } = attached;
  const bus = new Bus(0, epochSeconds, PAPER_CPU);
  const kernel = startKernel(bus, {
    devices: [attached],
    console: { write: () => undefined, log: () => undefined, ask: () => undefined },
    diskModel: { ...PAPER_DISK, rotationMicros: 0 },
    cacheBytes: 2 ** 24,
    syncerDelayMicros: 30 * MICROS_PER_SECOND,
  });
  const installer = new Process(kernel, 'install', function* (sys) {
    try {
      yield* sys.mount({ device, path: '/', options: {} });
      for (const path of paths) yield* makeDirectories(sys, path);
      yield* sys.unmount({ path: '/', force: true });
      return undefined;
    } catch (error) {
      if (!isSystemError(error)) throw error;
      return error.message;
    }
  });
  bus.scheduler.run(() => installer.finished);
  if (installer.result !== undefined) {
    throw new InputError(`${device}: cannot make the mount points: ${installer.result}`);
  }
}
