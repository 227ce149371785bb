/** A kernel on disks in memory, with no fstab, boot sequence or shell: for tests of the actors. */
import { first } from 'rxjs';
import { DiskStore } from '../../actors/disk-driver/store';
import { PAPER_DISK } from '../../actors/disk-driver/timing';
import { type KernelConfig, startKernel } from '../../boot/kernel';
import { Bus } from '../../messages/bus';
import type { MountOptions, Ordering } from '../../messages/files';
import { type Kernel, PAPER_CPU } from '../../messages/bus/kernel';
import { Process, type Program } from '../../messages/bus/process';
import { MICROS_PER_SECOND } from '../../messages/bus/scheduler';
import type { TraceEvent } from '../../messages/trace';
import { decodeText } from '../../ufs/names';
import { newfs, parseNewfsFlags } from '../../ufs/newfs';
import { errorOf } from './programs';
import { findingsOf, MEBIBYTE, words } from './volumes';

export const ROOT_DEVICE = '/dev/ada0';
export const MODES: readonly Ordering[] = ['soft-updates', 'synchronous', 'async'];
const EPOCH_SECONDS = 1_700_000_000;

export interface VolumeOptions {
  /** The default is soft updates. */
  readonly mode?: Ordering;
  readonly sizeBytes?: number;
  /** More flags for newfs: `'-O1 -b 4096 -f 512 --byte-order big'`. */
  readonly newfs?: string;
  /** A volume to use as it is, in place of a new one. */
  readonly store?: DiskStore;
  /** With `false` it is attached and not mounted. */
  readonly mount?: MountOptions | false;
}

/** The volume's options are those of `/`. */
export interface MachineOptions
  extends VolumeOptions, Partial<Omit<KernelConfig, 'devices' | 'console'>> {
  readonly seed?: number;
  /** More volumes by their mount points, each on its own disk: `/dev/ada1` and so on. */
  readonly others?: Readonly<Record<string, VolumeOptions>>;
  /** Keep the trace in `events`. */
  readonly trace?: boolean;
}

interface Volume {
  readonly device: string;
  readonly disk: string;
  readonly medium: DiskStore;
  readonly path: string;
  readonly options: MountOptions | undefined;
}

export function newVolume({ mode, sizeBytes, newfs: flags = '' }: VolumeOptions = {}): DiskStore {
  const store = new DiskStore(sizeBytes ?? 16 * MEBIBYTE);
  const { options } = parseNewfsFlags(words(flags));
  const softUpdates = mode === undefined || mode === 'soft-updates';
  newfs(store, { softUpdates, timeSeconds: EPOCH_SECONDS, seed: 1, ...options });
  return store;
}

function* startProcess(kernel: Kernel, program: Program<unknown>) {
  yield* new Process(kernel, 'test', program).wait();
}

export class TestMachine {
  readonly bus: Bus;
  readonly events: TraceEvent[] = [];
  /** What processes and the kernel have printed, over all boots. */
  console = '';
  /** Disk writes completed in this boot. */
  writes = 0;
  /** The present boot, as processes see it. Its `connect` reaches any actor. */
  kernel!: Kernel;
  private readonly volumes: Volume[];
  private lastWrite = Infinity;

  /** Makes the volumes, and boots. */
  constructor(private readonly options: MachineOptions = {}) {
    this.bus = new Bus(options.seed ?? 1, EPOCH_SECONDS, PAPER_CPU);
    if (options.trace) this.bus.trace.subscribe((event) => this.events.push(event));
    this.volumes = Object.entries({ '/': options, ...options.others }).map(
      ([path, volume], unit) => ({
        device: `/dev/ada${unit}`,
        disk: `ada${unit}`,
        medium: volume.store ?? newVolume(volume),
        path,
        options:
          volume.mount === false ? undefined : { async: volume.mode === 'async', ...volume.mount },
      }),
    );
    this.boot();
  }

  get crashed(): boolean {
    return this.bus.scheduler.stopped;
  }

  /** The platters themselves. `fork()` keeps them as they are now. */
  store(device = ROOT_DEVICE): DiskStore {
    const volume = this.volumes.find((candidate) => candidate.device === device);
    if (!volume) throw new Error(`no device ${device}`);
    return volume.medium;
  }

  /** Cuts the power if it is on, and starts afresh. `mount` adds to each volume's options. */
  boot(mount: MountOptions | false = {}): void {
    this.writes = 0;
    this.lastWrite = Infinity;
    this.kernel = startKernel(this.bus, this.kernelConfig());
    if (mount === false) return;
    const { volumes } = this;
    this.run(function* (sys) {
      for (const { device, path, options } of volumes) {
        if (!options) continue;
        if (path !== '/' && (yield* errorOf(sys.stat({ path }))) === 'ENOENT') {
          yield* sys.mkdir({ path, mode: 0o755 });
        }
        yield* sys.mount({ device, path, options: { ...options, ...mount } });
      }
    });
  }

  /** Starts a process, which runs only while something else is being waited for. */
  spawn<Result>(program: Program<Result>, name = 'test'): Process<Result> {
    return new Process(this.kernel, name, program);
  }

  /** Starts a process at the very moment at which a message of this type is next sent. */
  when(type: string, program: Program<unknown>): void {
    this.bus.trace.pipe(first((event) => event.type === type)).subscribe(() => {
      this.kernel.scheduler.spawn('starter', startProcess(this.kernel, program), { pid: 0 });
    });
  }

  /** Runs a program to its end. A system error that it does not catch is thrown here. */
  run<Result>(program: Program<Result>): Result {
    return this.runAll([program])[0];
  }

  /** Runs the programs side by side, each as a process. */
  runAll<Result>(programs: readonly Program<Result>[]): Result[] {
    return this.finish(programs.map((program, index) => this.spawn(program, `test${index}`)));
  }

  finish<Result>(processes: readonly Process<Result>[]): Result[] {
    this.bus.scheduler.run(() => processes.every(({ finished }) => finished));
    return processes.map(({ result }) => result);
  }

  /** Lets simulated time pass, for the syncer and for spawned processes. */
  sleep(seconds: number): void {
    this.run((_, { scheduler }) => scheduler.sleep(seconds * MICROS_PER_SECOND));
  }

  /** Cuts the power once `writes` more have completed, or else when the programs have ended. */
  crashAfter(writes: number, ...programs: Program<unknown>[]): { reached: boolean } {
    this.lastWrite = this.writes + writes;
    const processes = programs.map((program) => this.spawn(program));
    if (writes > 0) this.bus.scheduler.run(() => processes.every(({ finished }) => finished));
    for (const process of processes) if (process.finished) void process.result;
    this.crash();
    return { reached: this.writes >= this.lastWrite };
  }

  crash(): void {
    this.bus.scheduler.stop();
  }

  /** Unmounts everything, the latest first. */
  halt(): void {
    this.run(function* (sys) {
      for (const { mountPoint } of (yield* sys.getfsstat({})).reverse()) {
        yield* sys.unmount({ path: mountPoint });
      }
    });
  }

  /** All that an offline check finds on the platters of every volume, in fsck's words. */
  check(): string[] {
    return this.volumes.flatMap(({ device, medium }) =>
      findingsOf(medium).map((message) => `${device}: ${message}`),
    );
  }

  private kernelConfig(): KernelConfig {
    const { watcher } = this.options;
    return {
      diskModel: PAPER_DISK,
      cacheBytes: 32 * MEBIBYTE,
      syncerDelayMicros: 30 * MICROS_PER_SECOND,
      ...this.options,
      devices: this.volumes,
      console: {
        write: ({ data }) => void (this.console += decodeText(data)),
        ask: () => undefined,
        log: ({ text }) => void (this.console += `${text}\n`),
      },
      watcher: {
        queued: (write) => watcher?.queued(write),
        completed: (write, number) => {
          this.writes = number;
          watcher?.completed(write, number);
          if (number >= this.lastWrite) this.crash();
        },
      },
    };
  }
}

/** A machine whose root is checked after each write, and what was ever worse than lost there. */
export function checkedAtEveryWrite(options: MachineOptions) {
  const worse = new Set<string>();
  let machine: TestMachine | undefined = undefined;
  const completed = () => {
    for (const text of machine ? findingsOf(machine.store(), 'worse') : []) worse.add(text);
  };
  machine = new TestMachine({ ...options, watcher: { queued: () => {}, completed } });
  return { machine, worse };
}
