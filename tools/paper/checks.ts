/** The paper's section 7, and what it leaves open: checking a volume that has crashed under load. */
import type { DiskStore, Program, System } from '../../boot';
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

export interface LoadedCheck extends Timing {
  readonly nice: number;
  /** The share of its throughput that the load lost while the check ran. */
  readonly slowdown: number;
}

/** Seconds from power-on to multiuser. */
export interface BootTimes {
  readonly traditionalSeconds: number;
  readonly backgroundSeconds: number;
}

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

export function idleCheck(crashed: System): Timing {
  const system = crashed.fork().boot();
  return withSuspension(system, () => time(system, fsck('checkInBackground')));
}

/** The load is compared with that of a twin machine, which runs for as long with no check. */
export function loadedChecks(
  crashed: System,
  kind: LoadKind,
  nices: readonly number[],
): LoadedCheck[] {
  const runs = nices.map((nice) => {
    const system = crashed.fork().boot();
    const load = new Load(system, kind);
    const check = fsck('checkInBackground');
    const timing = withSuspension(system, () => time(system, check, load, nice));
    return { nice, timing, endMicros: system.micros, workSeconds: load.workSeconds };
  });

  const twin = crashed.fork().boot();
  const load = new Load(twin, kind);
  return runs
    .toSorted((a, b) => a.endMicros - b.endMicros)
    .map(({ nice, timing, endMicros, workSeconds }) => {
      twin.advance(seconds(Math.max(endMicros - twin.micros, 0)));
      return { nice, ...timing, slowdown: 1 - workSeconds / load.workSeconds };
    })
    .sort((a, b) => a.nice - b.nice);
}

export function bootTimes(crashed: System): BootTimes {
  const toMultiuser = (background: boolean): number => {
    const system = crashed.fork({ rc: { background_fsck: background } }).boot();
    if (system.state !== 'multiuser') throw new Error(`the boot failed:\n${system.console}`);
    return seconds(system.micros);
  };
  return { traditionalSeconds: toMultiuser(false), backgroundSeconds: toMultiuser(true) };
}
