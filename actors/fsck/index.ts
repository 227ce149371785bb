/**
 * The fsck front end, as in the paper's section 6. It checks nothing itself: it decides which
 * volumes fsck_ffs checks now, which later, and how many at once.
 */
import type { CheckedVolume, FsckProtocol } from '../../messages/fsck';
import type { FsckFfsOptions } from '../../messages/fsck-ffs';
import type { Kernel } from '../../messages/kernel';
import { inParallel } from '../../messages/locks';
import { printLine, STANDARD_ERROR } from '../../messages/process';
import type { Task } from '../../messages/task';
import { printable } from '../../ufs/names';

const CHECK_FAILED = 8;

interface Failure {
  readonly volume: CheckedVolume;
  readonly status: number;
}

export function createFsck(kernel: Kernel): FsckProtocol {
  const sys = kernel.connect('vfs-gate');
  const backEnd = kernel.connect('fsck-ffs');

  /** Says so if the volume's check can wait until the system is up. */
  function* defer({ device, mountedWritable }: CheckedVolume): Task<boolean> {
    if (!mountedWritable || (yield* backEnd.canDefer({ device })) !== 0) return false;
    yield* printLine(sys, `${printable(device)}: DEFER FOR BACKGROUND CHECKING`);
    return true;
  }

  /** Pass by pass, one check on each disk at a time. A pass with a failure is the last. */
  function* checkInPasses(
    volumes: readonly CheckedVolume[],
    options: FsckFfsOptions,
    mayDefer: boolean,
  ): Task<Failure[]> {
    const disks = new Map((yield* sys.devices({})).map(({ device, disk }) => [device, disk]));
    const failures: Failure[] = [];

    function* check(volume: CheckedVolume): Task<number> {
      const { device } = volume;
      if (!disks.has(device)) {
        const line = `Can't open ${printable(device)}: No such file or directory`;
        yield* printLine(sys, volume.optional ? `${line} (failok: going on)` : line);
        return CHECK_FAILED;
      }
      if (mayDefer && (yield* defer(volume))) return 0;
      return yield* backEnd.check({ device, options });
    }

    function* checkInTurn(queue: readonly CheckedVolume[]): Task {
      for (const volume of queue) {
        const status = yield* check(volume);
        if (status !== 0 && !volume.optional) failures.push({ volume, status });
      }
    }

    for (const pass of groupBy(volumes, (volume) => volume.pass)) {
      // Only a preen names the device on every line, so only preens can share a console.
      const queues = options.preen ? groupBy(pass, ({ device }) => disks.get(device)) : [pass];
      yield* inParallel(kernel.scheduler, 'fsck_ffs', queues.map(checkInTurn));
      if (failures.length > 0) break;
    }
    return failures;
  }

  /** One volume at a time, to leave the disks to the users. */
  function* checkInBackground(
    volumes: readonly CheckedVolume[],
    options: FsckFfsOptions,
  ): Task<Failure[]> {
    const failures: Failure[] = [];
    for (const volume of volumes) {
      const { device } = volume;
      const mount = (yield* sys.getfsstat({})).find((mounted) => mounted.device === device);
      if (!mount || mount.readOnly) continue;
      if (!options.force && (yield* backEnd.canDefer({ device })) !== 0) continue;
      const status = yield* backEnd.checkInBackground({ device, options });
      if (status !== 0 && !volume.optional) failures.push({ volume, status });
    }
    return failures;
  }

  function* report(failures: readonly Failure[]): Task {
    const systems = failures.length > 1 ? 'SYSTEMS' : 'SYSTEM';
    const names = failures.map(({ volume }) => `ufs: ${volume.device} (${volume.mountPoint})`);
    const heading = `THE FOLLOWING FILE ${systems} HAD AN UNEXPECTED INCONSISTENCY:`;
    yield* printLine(sys, `${heading}\n\t${printable(names.join(', '))}`, STANDARD_ERROR);
  }

  return {
    *run({ mode, volumes, options }) {
      const listed = inPassOrder(volumes);
      const failures = yield* mode === 'background'
        ? checkInBackground(listed, options)
        : checkInPasses(listed, options, mode === 'foreground');
      if (failures.length > 0 && options.preen) yield* report(failures);
      return Math.max(0, ...failures.map(({ status }) => status));
    },
  };
}

/** A device that is listed twice is checked once, as the line that mounts it asks. */
function inPassOrder(volumes: readonly CheckedVolume[]): CheckedVolume[] {
  const checked = volumes.filter(({ pass }) => pass > 0);
  return groupBy(checked, ({ device }) => device)
    .map((lines) => lines.find((line) => line.mountedWritable) ?? lines[0])
    .sort((a, b) => a.pass - b.pass);
}

function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  const groups = new Map<unknown, Item[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups.values()];
}
