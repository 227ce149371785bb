/**
 * The fsck front end, as in the paper's section 6. It checks nothing itself: it decides which
 * volumes fsck_ffs checks now, which later, and how many at once.
 */
import type { CheckedVolume, FsckProtocol } from '../../messages/fsck';
import type { FsckFfsProtocol } from '../../messages/fsck-ffs';
import type { Kernel } from '../../messages/bus/kernel';
import { inParallel } from '../../messages/bus/locks';
import { printLine, STANDARD_ERROR } from '../../messages/bus/process';
import type { Fields } from '../../messages/protocols';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { printable } from '../../ufs/names';

const CHECK_FAILED = 8;

interface Failure {
  readonly volume: CheckedVolume;
  readonly status: number;
}

export function createFsck(kernel: Kernel): FsckProtocol {
  return { run: (request) => new Round(kernel, request).run() };
}

/** One run of fsck over the fstab. */
class Round {
  private readonly sys: SystemCalls;
  private readonly backEnd: FsckFfsProtocol;
  private readonly failures: Failure[] = [];

  constructor(
    private readonly kernel: Kernel,
    private readonly request: Fields<FsckProtocol['run']>,
  ) {
    this.sys = kernel.connect('vfs-gate');
    this.backEnd = kernel.connect('fsck-ffs');
  }

  *run(): Task<number> {
    const { mode, volumes, options } = this.request;
    const listed = inPassOrder(volumes);
    yield* mode === 'background' ? this.checkInBackground(listed) : this.checkInPasses(listed);
    if (this.failures.length > 0 && options.preen) yield* this.report();
    return Math.max(0, ...this.failures.map(({ status }) => status));
  }

  /** Pass by pass, one check on each disk at a time. A pass with a failure is the last. */
  private *checkInPasses(volumes: readonly CheckedVolume[]): Task {
    const disks = new Map((yield* this.sys.devices({})).map(({ device, disk }) => [device, disk]));
    for (const pass of groupBy(volumes, (volume) => volume.pass)) {
      // Only a preen names the device on every line, so only preens can share a console.
      const queues = this.request.options.preen
        ? groupBy(pass, ({ device }) => disks.get(device))
        : [pass];
      const checks = queues.map((queue) => this.checkInTurn(queue, disks));
      yield* inParallel(this.kernel.scheduler, 'fsck_ffs', checks);
      if (this.failures.length > 0) break;
    }
  }

  private *checkInTurn(queue: readonly CheckedVolume[], disks: ReadonlyMap<string, string>): Task {
    for (const volume of queue) {
      this.note(
        volume,
        yield* disks.has(volume.device) ? this.check(volume) : this.missing(volume),
      );
    }
  }

  private *check({ device, mountedWritable }: CheckedVolume): Task<number> {
    const { sys, backEnd } = this;
    const { mode, options } = this.request;
    if (mode === 'foreground' && mountedWritable && (yield* backEnd.canDefer({ device })) === 0) {
      yield* printLine(sys, `${printable(device)}: DEFER FOR BACKGROUND CHECKING`);
      return 0;
    }
    return yield* backEnd.check({ device, options });
  }

  private *missing({ device, optional }: CheckedVolume): Task<number> {
    const line = `Can't open ${printable(device)}: No such file or directory`;
    yield* printLine(this.sys, optional ? `${line} (failok: going on)` : line);
    return CHECK_FAILED;
  }

  /** One volume at a time, to leave the disks to the users. */
  private *checkInBackground(volumes: readonly CheckedVolume[]): Task {
    const { sys, backEnd } = this;
    const { options } = this.request;
    for (const volume of volumes) {
      const { device } = volume;
      const mount = (yield* sys.getfsstat({})).find((mounted) => mounted.device === device);
      if (!mount || mount.readOnly) continue;
      if (!options.force && (yield* backEnd.canDefer({ device })) !== 0) continue;
      this.note(volume, yield* backEnd.checkInBackground({ device, options }));
    }
  }

  private note(volume: CheckedVolume, status: number): void {
    if (status !== 0 && !volume.optional) this.failures.push({ volume, status });
  }

  private *report(): Task {
    const { sys, failures } = this;
    const systems = failures.length > 1 ? 'SYSTEMS' : 'SYSTEM';
    const names = failures.map(({ volume }) => `ufs: ${volume.device} (${volume.mountPoint})`);
    const heading = `THE FOLLOWING FILE ${systems} HAD AN UNEXPECTED INCONSISTENCY:`;
    yield* printLine(sys, `${heading}\n\t${printable(names.join(', '))}`, STANDARD_ERROR);
  }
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
