/** The paper's section 7, and what it leaves open: checking a volume that has crashed under load. */
import { type DiskStore, ofType, type Program, type System } from '../../boot';
import {
  createMachine,
  DEVICE,
  Load,
  type LoadKind,
  MOUNT_POINT,
  seconds,
  type Setup,
  time,
  type Timing,
  withSuspension,
} from './machine';

export interface LoadedRun extends Timing {
  /** The share of its throughput that the load lost meanwhile. */
  readonly slowdown: number;
}

export interface LoadedCheck extends LoadedRun {
  readonly nice: number;
  /** How many of the check's requests had to sleep. */
  readonly sleeps: number;
}

/** Seconds from power-on to multiuser. */
export interface BootTimes {
  readonly traditionalSeconds: number;
  readonly backgroundSeconds: number;
}

const TICK_SECONDS = 0.01;

/** A machine that lost its power under load. Each experiment boots a fork of it. */
export function crashUnderLoad(volume: DiskStore, setup: Setup): System {
  const system = createMachine(volume, setup).boot();
  new Load(system);
  system.crash();
  return system;
}

function fsck(mode: 'check' | 'checkInBackground'): Program {
  return function* (_, kernel) {
    const options = { preen: true };
    const status = yield* kernel.connect('fsck-ffs')[mode]({ device: DEVICE, options });
    if (status !== 0) throw new Error(`fsck_ffs exited with ${status}`);
  };
}

export function traditionalCheck(crashed: System): Timing {
  const system = crashed.fork().boot();
  system.run((sys) => sys.unmount({ path: MOUNT_POINT }));
  return time(system, fsck('check'));
}

export function idleCheck(crashed: System, watch?: (system: System) => unknown): Timing {
  const system = crashed.fork().boot();
  watch?.(system);
  return withSuspension(system, () => time(system, fsck('checkInBackground')));
}

/** Runs programs under one load. Each is compared with a twin machine that runs the load alone. */
export class LoadedMachine {
  /** The twin's work so far, at each tick of its clock. */
  private readonly twinWorkSeconds = [0];
  private readonly twin: System;
  private readonly twinLoad: Load;

  constructor(
    private readonly crashed: System,
    private readonly kind: LoadKind,
  ) {
    this.twin = crashed.fork().boot();
    this.twinLoad = new Load(this.twin, kind);
  }

  check(nice: number): LoadedCheck {
    let sleeps = 0;
    const run = this.run(fsck('checkInBackground'), nice, (system) =>
      system.trace.pipe(ofType('disk.throttled')).subscribe(() => sleeps++),
    );
    return { nice, ...run, sleeps };
  }

  /** The program must take a snapshot. */
  run(program: Program, nice = 0, watch?: (system: System) => unknown): LoadedRun {
    const system = this.crashed.fork().boot();
    const load = new Load(system, this.kind);
    watch?.(system);
    const timing = withSuspension(system, () => time(system, program, load, nice));
    const ticks = Math.ceil(timing.elapsedSeconds / TICK_SECONDS);
    system.advance(ticks * TICK_SECONDS - timing.elapsedSeconds);
    while (this.twinWorkSeconds.length <= ticks) {
      this.twin.advance(TICK_SECONDS);
      this.twinWorkSeconds.push(this.twinLoad.workSeconds);
    }
    return { ...timing, slowdown: 1 - load.workSeconds / this.twinWorkSeconds[ticks] };
  }
}

export function bootTimes(crashed: System): BootTimes {
  const toMultiuser = (background: boolean): number => {
    const system = crashed.fork({ rc: { background_fsck: background } }).boot();
    if (system.state !== 'multiuser') throw new Error(`the boot failed:\n${system.console}`);
    return seconds(system.micros);
  };
  return { traditionalSeconds: toMultiuser(false), backgroundSeconds: toMultiuser(true) };
}
