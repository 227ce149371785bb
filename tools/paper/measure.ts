/** Runs all the experiments. */
import type { DiskStore, System } from '../../boot';
import {
  type BootTimes,
  bootTimes,
  crashUnderLoad,
  idleCheck,
  type LoadedCheck,
  loadedChecks,
  traditionalCheck,
} from './checks';
import type { TableName } from './figures';
import type { LoadKind, Setup, Timing } from './machine';
import { compareMounts, type MountCosts } from './mounts';
import { snapshotTrial } from './snapshots';
import { buildVolume, type Size, type VolumeSpec } from './volumes';

/** How much to do. The tests do less. */
export interface Plan extends Setup {
  /** Each size gets its tables, and the first gets the sweep of nice and the mounts too. */
  readonly volumes: readonly (readonly [Size, VolumeSpec])[];
  /** Snapshots under load, whose times depend on what the load is doing at that moment. */
  readonly trials: number;
  readonly nices: readonly number[];
  readonly mountOperations: number;
}

export const FULL_PLAN = {
  trials: 6,
  nices: [0, 1, 2, 4, 8, 12, 16, 20],
  mountOperations: 5000,
} as const satisfies Partial<Plan>;

const USUAL_NICE = 4;

export interface VolumeResults {
  readonly size: Size;
  readonly volume: VolumeSpec;
  readonly timings: Record<TableName, Timing>;
  readonly snapshotBytes: number;
  /** Of all the snapshots that were taken for the tables. */
  readonly longestSuspendSeconds: number;
  /** The share of its throughput that the load lost in Table 7. */
  readonly slowdown: number;
  readonly boot: BootTimes;
}

export interface Results {
  readonly volumes: readonly VolumeResults[];
  readonly nice: Record<LoadKind, LoadedCheck[]>;
  readonly mounts: MountCosts;
}

/** Hears of each step as it begins. */
export type Progress = (step: string) => void;

export function measure(plan: Plan, progress: Progress): Results {
  const subjects = plan.volumes.map(([size, spec]) => {
    const say: Progress = (step) => progress(`${spec.name}: ${step}`);
    say('making the files');
    const disk = buildVolume(spec);
    const crashed = crashUnderLoad(disk, plan);
    return { say, crashed, results: measureVolume(size, spec, disk, crashed, plan, say) };
  });
  const [{ say, crashed, results }] = subjects;
  const sweep = (kind: LoadKind): LoadedCheck[] => {
    say(`background fsck at each nice, under ${kind}`);
    return loadedChecks(crashed, kind, plan.nices);
  };
  const nice = { andrew: sweep('andrew'), postmark: sweep('postmark') };
  say('soft updates against the other mounts');
  const mounts = compareMounts(results.volume, plan, plan.mountOperations);
  return { volumes: subjects.map((subject) => subject.results), nice, mounts };
}

function measureVolume(
  size: Size,
  volume: VolumeSpec,
  disk: DiskStore,
  crashed: System,
  plan: Plan,
  say: Progress,
): VolumeResults {
  say('snapshots');
  const idle = snapshotTrial(disk, plan, false, 0);
  const trials = Array.from({ length: plan.trials }, (_, trial) =>
    snapshotTrial(disk, plan, true, trial / plan.trials),
  );
  say('checks');
  const [loaded] = loadedChecks(crashed, 'andrew', [USUAL_NICE]);
  const { elapsedSeconds, cpuSeconds, suspendSeconds, slowdown } = loaded;
  const timings = {
    takeIdle: idle.take,
    takeLoaded: meanOf(trials.map(({ take }) => take)),
    removeIdle: idle.remove,
    removeLoaded: meanOf(trials.map(({ remove }) => remove)),
    traditional: traditionalCheck(crashed),
    backgroundIdle: idleCheck(crashed),
    backgroundLoaded: { elapsedSeconds, cpuSeconds, suspendSeconds },
  };
  const all = [...Object.values(timings), ...trials.map(({ take }) => take)];
  const longestSuspendSeconds = Math.max(...all.map((timing) => timing.suspendSeconds ?? 0));
  const boot = bootTimes(crashed);
  const snapshotBytes = idle.bytes;
  return { size, volume, timings, snapshotBytes, longestSuspendSeconds, slowdown, boot };
}

function meanOf(timings: readonly Timing[]): Timing {
  const mean = (field: keyof Timing): number =>
    timings.reduce((sum, timing) => sum + (timing[field] ?? 0), 0) / timings.length;
  return {
    elapsedSeconds: mean('elapsedSeconds'),
    cpuSeconds: mean('cpuSeconds'),
    suspendSeconds: timings[0].suspendSeconds === undefined ? undefined : mean('suspendSeconds'),
  };
}
