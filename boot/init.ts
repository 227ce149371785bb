/**
 * Runs the boot statechart for one boot, and does the work of each state that it enters: what
 * init(8) and the rc scripts do on FreeBSD.
 */
import type { SnapshotFrom } from 'xstate';
import { type BootEvent, bootMachine, type BootState } from '../machines/boot';
import { Chart } from '../machines/chart';
import { isSystemError, SystemError } from '../messages/errors';
import type { FsckFfsOptions } from '../messages/fsck-ffs';
import type { Kernel } from '../messages/bus/kernel';
import { Process, type Program } from '../messages/bus/process';
import { MICROS_PER_SECOND } from '../messages/bus/scheduler';
import type { SystemCalls } from '../messages/system-calls';
import { andThen, type Task } from '../messages/bus/task';
import { printable } from '../ufs/names';
import { VolumeFlag } from '../ufs/superblock';
import type { FstabEntry } from './config/fstab';
import type { RcSettings } from './config/rc';

const BACKGROUND_NICE = 4;
/** fsck_ffs's status when its repairs may have uncovered more to repair. */
const RERUN = 16;
const MAX_REPAIR_ROUNDS = 10;

const chart = new Chart(bootMachine);

export class Init {
  private snapshot: SnapshotFrom<typeof bootMachine>;

  constructor(
    readonly kernel: Kernel,
    private readonly volumes: readonly FstabEntry[],
    private readonly rc: RcSettings,
    private readonly announce: (state: BootState) => void,
  ) {
    const backgroundFsck = rc.background_fsck && rc.background_fsck_delay >= 0;
    [this.snapshot] = chart.start({ backgroundFsck, fsckY: rc.fsck_y_enable });
  }

  /** The outermost state. */
  get state(): BootState {
    const { value } = this.snapshot;
    return typeof value === 'string' ? value : 'multiuser';
  }

  is(tag: 'up' | 'checking'): boolean {
    return this.snapshot.hasTag(tag);
  }

  send(event: BootEvent): void {
    const [next, actions] = chart.move(this.snapshot, event);
    this.snapshot = next;
    for (const action of actions) {
      if (action.type !== 'begin') continue;
      this.announce(action.params.state);
      this.work[action.params.state]?.();
    }
  }

  private readonly work: Partial<Record<BootState, () => void>> = {
    foregroundCheck: () => {
      this.say('Starting file system checks:');
      const mode = this.rc.background_fsck ? 'foreground' : 'all';
      this.start('fsck', () => this.check(mode, { preen: true }));
    },
    repair: () => {
      this.say('File system preen failed, trying fsck -y');
      this.start('fsck', () => this.repair());
    },
    mounting: () => {
      this.say('Mounting local filesystems.');
      this.start('mount', (sys) => this.mountAll(sys));
    },
    singleUser: () => this.say('ERROR: ABORTING BOOT; stopped in single-user mode.'),
    backgroundDelay: () => {
      const seconds = this.rc.background_fsck_delay;
      const when = seconds > 0 ? ` in ${seconds} seconds` : '';
      this.say(`Starting background file system checks${when}.`);
      this.start('sleep', () => this.delay(seconds));
    },
    backgroundCheck: () => {
      const options = { preen: true, downgrade: this.rc.background_fsck_downgrade };
      this.start('fsck', () => this.check('background', options), BACKGROUND_NICE);
    },
    finishingCheck: () => this.say('Waiting for the background file system checks to finish.'),
    shuttingDown: () => this.start('shutdown', (sys) => this.unmountAll(sys)),
  };

  /** Runs a step as a process. What it returns is the statechart's next event. */
  private start(name: string, step: Program<BootEvent>, nice = 0): void {
    const { kernel } = this;
    const next = (event: BootEvent): void => {
      if (!kernel.scheduler.stopped) this.send(event);
    };
    new Process(kernel, name, (sys) => andThen(step(sys, kernel), next), nice);
  }

  private *delay(seconds: number): Task<BootEvent> {
    yield* this.kernel.scheduler.sleep(seconds * MICROS_PER_SECOND);
    return { type: 'DELAY_OVER' };
  }

  private *check(
    mode: 'all' | 'foreground' | 'background',
    options: FsckFfsOptions,
  ): Task<BootEvent> {
    if ((yield* this.fsck(mode, options)) === 0) return { type: 'PASSED' };
    if (mode !== 'background' && !this.rc.fsck_y_enable) return yield* this.checkFailed();
    return { type: 'FAILED' };
  }

  private *repair(): Task<BootEvent> {
    let status = RERUN;
    for (let round = 0; round < MAX_REPAIR_ROUNDS && status === RERUN; round++) {
      status = yield* this.fsck('all', { answer: 'yes' });
    }
    return status === 0 ? { type: 'PASSED' } : yield* this.checkFailed();
  }

  /** Whoever comes to help finds the root mounted, read-only so that fsck can still mend it. */
  private *checkFailed(): Task<BootEvent> {
    this.say('Automatic file system check failed; help!');
    const { device, mountPoint: path } = this.volumes[0];
    try {
      yield* this.kernel.connect('vfs-gate').mount({ device, path, options: { readOnly: true } });
    } catch (error) {
      this.complain(`mount: ${device} on ${path}`, error);
    }
    return { type: 'FAILED' };
  }

  private *fsck(mode: 'all' | 'foreground' | 'background', options: FsckFfsOptions): Task<number> {
    try {
      return yield* this.kernel.connect('fsck').run({ mode, volumes: this.volumes, options });
    } catch (error) {
      this.complain('fsck', error);
      return 1;
    }
  }

  private *mountAll(sys: SystemCalls): Task<BootEvent> {
    const attached = (yield* sys.devices({})).map(({ device }) => device);
    let unchecked = false;
    for (const { device, mountPoint: path, options, automatic, optional, pass } of this.volumes) {
      if (!automatic) continue;
      try {
        if (!attached.includes(device)) throw new SystemError('ENOENT', 'the device is absent');
        yield* sys.mount({ device, path, options });
        const { flags, readOnly } = yield* sys.statfs({ path });
        unchecked ||= pass > 0 && !readOnly && (flags & VolumeFlag.uncleanAtMount) !== 0;
      } catch (error) {
        this.complain(`mount: ${device} on ${path}`, error);
        if (optional) continue;
        this.say('Mounting /etc/fstab filesystems failed, startup aborted');
        return { type: 'FAILED' };
      }
    }
    return { type: 'MOUNTED', unchecked };
  }

  private *unmountAll(sys: SystemCalls): Task<BootEvent> {
    for (const { device, mountPoint: path, flags } of (yield* sys.getfsstat({})).reverse()) {
      if (flags & VolumeFlag.uncleanAtMount)
        this.say(`${device}: not checked, so it stays unclean`);
      try {
        yield* sys.unmount({ path, force: true });
      } catch (error) {
        this.complain(`umount: ${path}`, error);
      }
    }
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
