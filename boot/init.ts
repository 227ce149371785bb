/**
 * The steps of the boot statechart: what init(8) and the rc scripts do on FreeBSD. Which step comes
 * next, and with what flags, is for `machines/boot.ts` to say.
 */
import {
  type BootEvent,
  bootMachine,
  type BootRunner,
  type BootState,
  type FsckRun,
} from '../machines/boot';
import { Chart, type RunningChart } from '../machines/runtime';
import type { Kernel } from '../messages/bus/kernel';
import { Process, type Program } from '../messages/bus/process';
import type { Task } from '../messages/bus/task';
import { isSystemError, SystemError } from '../messages/errors';
import type { SystemCalls } from '../messages/system-calls';
import { printable } from '../ufs/names';
import { VolumeFlag } from '../ufs/superblock';
import type { FstabEntry } from './config/fstab';
import type { RcSettings } from './config/rc';

const CHART = new Chart<typeof bootMachine, BootRunner>(bootMachine);

type Done = (event: BootEvent) => void;

export class Init implements BootRunner {
  private readonly chart: RunningChart<typeof bootMachine>;

  /** `kernel` is as processes see it. In the trace, the chart moves as `asInit`. */
  constructor(
    readonly kernel: Kernel,
    asInit: Kernel,
    private readonly volumes: readonly FstabEntry[],
    private readonly rc: RcSettings,
    /** What is wrong with the fstab, if an edit has spoilt it. `volumes` is then from before. */
    private readonly fstabError?: string,
  ) {
    const input = {
      backgroundFsck: rc.background_fsck,
      fsckY: rc.fsck_y_enable,
      delaySeconds: rc.background_fsck_delay,
      downgrade: rc.background_fsck_downgrade,
    };
    this.chart = CHART.start(asInit, { input, runner: this, startsQuietly: true });
  }

  /** The outermost state. */
  get state(): BootState {
    const { value } = this.chart.snapshot;
    return typeof value === 'string' ? value : 'multiuser';
  }

  /** Whether it takes commands. */
  get isUp(): boolean {
    return this.state === 'multiuser' || this.chart.snapshot.context.hasPrompt === true;
  }

  get isChecking(): boolean {
    return this.chart.snapshot.hasTag('checking');
  }

  send(event: BootEvent): void {
    this.chart.send(event);
  }

  begin({ state }: { state: BootState }): void {
    const seconds = this.rc.background_fsck_delay;
    const when = seconds > 0 ? ` in ${seconds} seconds` : '';
    const lines: Partial<Record<BootState, string>> = {
      foregroundCheck: 'Starting file system checks:',
      repair: 'File system preen failed, trying fsck -y',
      mounting: 'Mounting local filesystems.',
      backgroundDelay: `Starting background file system checks${when}.`,
      finishingCheck: 'Waiting for the background file system checks to finish.',
    };
    if (lines[state] !== undefined) this.say(lines[state]);
  }

  fsck(run: FsckRun, done: Done): void {
    this.start('fsck', () => this.runFsck(run), done, 'FAILED', run.nice);
  }

  mountAll(_: undefined, done: Done): void {
    this.start('mount', (sys) => this.mountEach(sys), done, 'FAILED');
  }

  abortBoot({ mountRoot }: { mountRoot: boolean }, done: Done): void {
    this.start('init', (sys) => this.prepareSingleUser(sys, mountRoot), done, 'PROMPT');
  }

  unmountAll({ halts }: { halts: boolean }, done: Done): void {
    this.start(
      halts ? 'shutdown' : 'umount',
      (sys) => this.unmountEach(sys, halts),
      done,
      'UNMOUNTED',
    );
  }

  /** Runs a step as a process. What it returns, or else `ifKilled`, is the chart's next event. */
  private start(
    name: string,
    step: Program<BootEvent>,
    done: Done,
    ifKilled: 'FAILED' | 'PROMPT' | 'UNMOUNTED',
    nice = 0,
  ): void {
    const start = (): Process<BootEvent> => new Process(this.kernel, name, step, nice);
    this.kernel.scheduler.spawn('init', this.awaitStep(name, start, done, { type: ifKilled }));
  }

  private *awaitStep(
    name: string,
    start: () => Process<BootEvent>,
    done: Done,
    event: BootEvent,
  ): Task {
    try {
      event = yield* start().wait();
    } catch (error) {
      this.complain(name, error);
    }
    if (!this.kernel.scheduler.stopped) done(event);
  }

  private *runFsck({ mode, options }: FsckRun): Task<BootEvent> {
    if (this.fstabError !== undefined) {
      this.say(this.fstabError);
      return { type: 'FAILED' };
    }
    const status = yield* this.kernel.connect('fsck').run({ mode, volumes: this.volumes, options });
    return { type: status === 0 ? 'PASSED' : 'FAILED' };
  }

  private *prepareSingleUser(sys: SystemCalls, mountRoot: boolean): Task<BootEvent> {
    if (mountRoot) {
      this.say('Automatic file system check failed; help!');
      const { device, mountPoint: path } = this.volumes[0];
      try {
        yield* sys.mount({ device, path, options: { readOnly: true } });
      } catch (error) {
        this.complain(`mount: ${device} on ${path}`, error);
      }
    }
    this.say('ERROR: ABORTING BOOT; stopped in single-user mode.');
    const cure =
      this.fstabError !== undefined
        ? 'correct /etc/fstab'
        : mountRoot
          ? 'run `fsck -y`, or `fsck` to be asked about each repair'
          : 'remove the cause, or correct /etc/fstab';
    this.say(`At the prompt, ${cure}. Then \`exit\` goes on to multiuser.`);
    return { type: 'PROMPT' };
  }

  private *mountEach(sys: SystemCalls): Task<BootEvent> {
    const attached = (yield* sys.devices({})).map(({ device }) => device);
    for (const { device, mountPoint: path, options, automatic, optional } of this.volumes) {
      if (!automatic) continue;
      try {
        if (!attached.includes(device)) throw new SystemError('ENOENT', 'the device is absent');
        yield* sys.mount({ device, path, options });
      } catch (error) {
        this.complain(`mount: ${device} on ${path}`, error);
        if (optional) continue;
        this.say('Mounting /etc/fstab filesystems failed, startup aborted');
        return { type: 'FAILED' };
      }
    }
    const unchecked = (yield* sys.getfsstat({})).some(
      ({ device, flags, readOnly }) =>
        !readOnly &&
        (flags & VolumeFlag.uncleanAtMount) !== 0 &&
        this.volumes.some((line) => line.device === device && line.pass > 0),
    );
    return { type: 'MOUNTED', unchecked };
  }

  private *unmountEach(sys: SystemCalls, halts: boolean): Task<BootEvent> {
    for (const { device, mountPoint: path, flags } of (yield* sys.getfsstat({})).reverse()) {
      if (flags & VolumeFlag.uncleanAtMount)
        this.say(`${device}: not checked, so it stays unclean`);
      try {
        yield* sys.unmount({ path, force: true });
      } catch (error) {
        this.complain(`umount: ${path}`, error);
      }
    }
    if (!halts) return { type: 'UNMOUNTED' };
    for (const disk of new Set((yield* sys.devices({})).map((device) => device.disk))) {
      yield* this.kernel.connect('disk-driver', disk).spinDown({});
    }
    this.say('The operating system has halted.');
    return { type: 'UNMOUNTED' };
  }

  private complain(subject: string, error: unknown): void {
    if (!isSystemError(error)) throw error;
    this.say(`${subject}: ${error.message}`);
  }

  private say(text: string): void {
    this.kernel.connect('console').log({ text: printable(text) });
  }
}
