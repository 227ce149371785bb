/** One volume's statechart, and the steps that it asks of the front end. */
import type { SnapshotFrom } from 'xstate';
import { Chart, type RunningChart, type TransitionDetails } from '../../machines/runtime';
import {
  FOREGROUND_REASONS,
  type VolumeCheckEvent,
  volumeCheckMachine,
  type VolumeCheckRunner,
} from '../../machines/volume-check';
import type { Kernel } from '../../messages/bus/kernel';
import { LockTable } from '../../messages/bus/locks';
import { printLine, Process } from '../../messages/bus/process';
import { andThen, type Task } from '../../messages/bus/task';
import { tolerating } from '../../messages/errors';
import type { CheckedVolume } from '../../messages/fsck';
import type { FsckFfsOptions } from '../../messages/fsck-ffs';
import type { SystemCalls } from '../../messages/system-calls';
import { printable } from '../../ufs/names';
import { VolumeFlag } from '../../ufs/superblock';

type Machine = typeof volumeCheckMachine;
const CHART = new Chart<Machine, VolumeCheckRunner>(volumeCheckMachine);

export interface Outcome {
  readonly status: number;
  readonly wasKilled: boolean;
}

/** The run of fsck that a piece of work is for. */
interface Request {
  readonly volume: CheckedVolume;
  readonly options: FsckFfsOptions;
}

export class VolumeCheck implements VolumeCheckRunner {
  private readonly chart: RunningChart<Machine>;
  private readonly sys: SystemCalls;
  /** Two runs of fsck take turns with a volume. */
  private readonly turn: LockTable<string>;
  /** What the chart has asked for. The process that ran fsck does it, and prints as itself. */
  private readonly work: ((request: Request) => Task)[] = [];

  constructor(
    private readonly kernel: Kernel,
    private readonly device: string,
  ) {
    this.sys = kernel.connect('vfs-gate');
    this.turn = new LockTable(kernel.scheduler, 'another fsck of');
    const details = (snapshot: SnapshotFrom<Machine>): TransitionDetails => this.details(snapshot);
    this.chart = CHART.start(kernel, { input: undefined, runner: this, details });
  }

  /** Sends the chart one run of fsck, and obeys it until it rests. */
  run(event: VolumeCheckEvent, volume: CheckedVolume, options: FsckFfsOptions): Task<Outcome> {
    return this.turn.holding([this.device], this.obey(event, { volume, options }));
  }

  fsckFfs({ flag }: { flag?: '-F' | '-B' }, done: (event: VolumeCheckEvent) => void): void {
    this.work.push((request) => andThen(this.runBackEnd(flag, request), done));
  }

  sayDeferred(): void {
    this.work.push(() => this.say(`${this.device}: DEFER FOR BACKGROUND CHECKING`));
  }

  sayAbsent(): void {
    const line = `Can't open ${this.device}: No such file or directory`;
    this.work.push(({ volume }) => this.say(volume.optional ? `${line} (failok: going on)` : line));
  }

  private *obey(event: VolumeCheckEvent, request: Request): Task<Outcome> {
    const { chart, work } = this;
    try {
      chart.send(event);
      for (let next = work.shift(); next; next = work.shift()) yield* next(request);
      const { context, value } = chart.snapshot;
      return { status: context.status, wasKilled: value === 'interrupted' };
    } finally {
      // If the chart is not at rest, then the front end itself has been killed.
      work.length = 0;
      if (!chart.snapshot.hasTag('resting')) chart.send({ type: 'KILLED' });
    }
  }

  /** The back end is a child process, so that it can die alone. */
  private *runBackEnd(flag: '-F' | '-B' | undefined, request: Request): Task<VolumeCheckEvent> {
    const child = new Process(this.kernel, 'fsck_ffs', () => this.callBackEnd(flag, request));
    const status = yield* tolerating(child.wait(), 'EINTR');
    if (status === undefined) {
      yield* this.say(`${this.device} (${request.volume.mountPoint}): EXITED WITH SIGNAL 9`);
      return { type: 'KILLED' };
    }
    const isMarked = flag === '-B' && status !== 0 && (yield* this.isMarked());
    return { type: 'EXITED', status, isMarked };
  }

  private callBackEnd(flag: '-F' | '-B' | undefined, { options }: Request): Task<number> {
    const { device } = this;
    const backEnd = this.kernel.connect('fsck-ffs');
    if (flag === '-F') return backEnd.canDefer({ device });
    return backEnd[flag === '-B' ? 'checkInBackground' : 'check']({ device, options });
  }

  private *isMarked(): Task<boolean> {
    return (yield* this.sys.getfsstat({})).some(
      ({ device, flags }) => device === this.device && (flags & VolumeFlag.needsFsck) !== 0,
    );
  }

  private details({ value, context: { reason } }: SnapshotFrom<Machine>): TransitionDetails {
    const { device } = this;
    const hasReason = reason && (value === 'foreground' || value === 'needsForeground');
    return hasReason ? { device, reason: FOREGROUND_REASONS[reason] } : { device };
  }

  private say(line: string): Task {
    return printLine(this.sys, printable(line));
  }
}
