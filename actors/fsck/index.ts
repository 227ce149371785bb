/**
 * The fsck front end. It checks nothing itself, and it leaves what happens to each volume to that
 * volume's statechart (`machines/volume-check.ts`). Its own job is the order of the volumes, and how
 * many are checked at once.
 */
import type { Circumstances } from '../../machines/volume-check';
import type { Kernel } from '../../messages/bus/kernel';
import { inParallel } from '../../messages/bus/locks';
import { printLine, STANDARD_ERROR } from '../../messages/bus/process';
import type { Task } from '../../messages/bus/task';
import type { CheckedVolume, FsckProtocol } from '../../messages/fsck';
import type { Fields } from '../../messages/protocols';
import type { SystemCalls } from '../../messages/system-calls';
import { printable } from '../../ufs/names';
import { type Outcome, VolumeCheck } from './volume-check';

const EVENT_OF_MODE = { all: 'FSCK', foreground: 'FSCK_F', background: 'FSCK_B' } as const;

interface Failure extends Outcome {
  readonly volume: CheckedVolume;
}

export function createFsck(kernel: Kernel): FsckProtocol {
  const checks = new Map<string, VolumeCheck>();
  function checkOf({ device }: CheckedVolume): VolumeCheck {
    let check = checks.get(device);
    if (!check) checks.set(device, (check = new VolumeCheck(kernel, device)));
    return check;
  }
  return { run: (request) => new Round(kernel, request, checkOf).run() };
}

/** One run of fsck over the fstab. */
class Round {
  private readonly sys: SystemCalls;
  private readonly failures: Failure[] = [];
  /** The disk of each attached device. */
  private disks = new Map<string, string>();

  constructor(
    private readonly kernel: Kernel,
    private readonly request: Fields<FsckProtocol['run']>,
    private readonly checkOf: (volume: CheckedVolume) => VolumeCheck,
  ) {
    this.sys = kernel.connect('vfs-gate');
  }

  *run(): Task<number> {
    const { mode, volumes, options } = this.request;
    const listed = inPassOrder(volumes);
    // A volume has its chart even if a failure in an earlier pass keeps fsck from reaching it.
    listed.forEach(this.checkOf);
    this.disks = new Map((yield* this.sys.devices({})).map(({ device, disk }) => [device, disk]));
    // In the background it is one volume at a time, to leave the disks to the users.
    yield* mode === 'background' ? this.checkInTurn(listed) : this.checkInPasses(listed);
    if (options.preen) yield* this.report();
    return Math.max(0, ...this.failures.map(({ status }) => status));
  }

  /** Pass by pass, one check on each disk at a time. A pass with a failure is the last. */
  private *checkInPasses(volumes: readonly CheckedVolume[]): Task {
    for (const pass of groupBy(volumes, (volume) => volume.pass)) {
      // Only a preen names the device on every line, so only preens can share a console.
      const queues = this.request.options.preen
        ? groupBy(pass, ({ device }) => this.disks.get(device))
        : [pass];
      const checks = queues.map((queue) => this.checkInTurn(queue));
      yield* inParallel(this.kernel.scheduler, 'fsck', checks);
      if (this.failures.length > 0) break;
    }
  }

  private *checkInTurn(queue: readonly CheckedVolume[]): Task {
    const { mode, options } = this.request;
    for (const volume of queue) {
      const present = yield* this.presentMount(volume);
      const isBackground = mode === 'background';
      const mayMend =
        options.answer === 'yes' ||
        (!options.answer && (options.preen === true || options.asks === true));
      const event = {
        type: EVENT_OF_MODE[mode],
        isAttached: this.disks.has(volume.device),
        mount: isBackground ? present : plannedMount(volume),
        force: options.force === true,
        mends: mayMend && (isBackground || present === 'notWritable'),
      };
      const outcome = yield* this.checkOf(volume).run(event, volume, options);
      if (outcome.status !== 0 && !volume.optional) this.failures.push({ volume, ...outcome });
    }
  }

  private *presentMount({ device }: CheckedVolume): Task<Circumstances['mount']> {
    const mount = (yield* this.sys.getfsstat({})).find((mounted) => mounted.device === device);
    if (!mount || mount.readOnly) return 'notWritable';
    return mount.ordering === 'async' ? 'async' : 'writable';
  }

  private *report(): Task {
    const failures = this.failures.filter(({ wasKilled }) => !wasKilled);
    if (failures.length === 0) return;
    const systems = failures.length > 1 ? 'SYSTEMS' : 'SYSTEM';
    const names = failures.map(({ volume }) => `ufs: ${volume.device} (${volume.mountPoint})`);
    const heading = `THE FOLLOWING FILE ${systems} HAD AN UNEXPECTED INCONSISTENCY:`;
    yield* printLine(this.sys, `${heading}\n\t${printable(names.join(', '))}`, STANDARD_ERROR);
  }
}

function plannedMount({ mountedWritable, mountedAsync }: CheckedVolume): Circumstances['mount'] {
  if (!mountedWritable) return 'notWritable';
  return mountedAsync === true ? 'async' : 'writable';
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
