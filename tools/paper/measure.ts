/** Runs all the experiments. */
import type { DiskStore, System } from '../../boot';
import {
  type BootTimes,
  bootTimes,
  crashUnderLoad,
  idleCheck,
  type LoadedCheck,
  LoadedMachine,
  type LoadedRun,
  traditionalCheck,
} from './checks';
import { type Controls, runControls } from './controls';
import type { TableName } from './figures';
import type { LoadKind, Setup, Timing } from './machine';
import { compareMounts, type JobCosts, type MountCosts, runJobs } from './mounts';
import { blocksRead, replay } from './replay';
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
  nices: [0, 2, 4, 8, 12, 20],
  mountOperations: 5000,
} as const satisfies Partial<Plan>;

const USUAL_NICE = 4;

/** Table 7's experiment, and others that show where its time goes. */
export interface LoadedChecks {
  /** Under the paper's load, at nice 4 and at nice 0. */
  readonly niced: LoadedCheck;
  readonly eager: LoadedCheck;
  /** At nice 4, under a load that never leaves the disk idle. */
  readonly busyDisk: LoadedCheck;
  /** How many blocks the check reads. */
  readonly blocks: number;
  /** Those blocks, read under the paper's load as `replay.ts` says: at nice 4 and at nice 0. */
  readonly nicedReplay: LoadedRun;
  readonly eagerReplay: LoadedRun;
}

export interface VolumeResults {
  readonly size: Size;
  readonly volume: VolumeSpec;
  readonly timings: Record<TableName, Timing>;
  readonly snapshotBytes: number;
  /** Of all the snapshots that were taken for the tables. */
  readonly longestSuspendSeconds: number;
  readonly loaded: LoadedChecks;
  readonly controls: Controls;
  readonly boot: BootTimes;
}

export interface Results {
  readonly volumes: readonly VolumeResults[];
  readonly nice: Record<LoadKind, LoadedCheck[]>;
  readonly mounts: MountCosts;
  /** The synchronous mount again, with another seed. */
  readonly mountControl: JobCosts;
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
    const machine = new LoadedMachine(crashed, kind);
    return plan.nices.map((nice) => machine.check(nice));
  };
  const nice = { andrew: sweep('andrew'), postmark: sweep('postmark') };
  say('soft updates against the other mounts');
  const mounts = compareMounts(results.volume, plan, plan.mountOperations);
  const reseeded = { ...plan, seed: plan.seed ^ 1 };
  const mountControl = runJobs(results.volume, reseeded, 'synchronous', plan.mountOperations);
  return { volumes: subjects.map((subject) => subject.results), nice, mounts, mountControl };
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
  const loaded = checkUnderLoad(crashed, volume);
  const { elapsedSeconds, cpuSeconds, suspendSeconds } = loaded.niced;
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
  say('controls');
  const controls = runControls(volume, disk, crashed, plan);
  return { size, volume, timings, snapshotBytes, longestSuspendSeconds, loaded, controls, boot };
}

function checkUnderLoad(crashed: System, { blockBytes }: VolumeSpec): LoadedChecks {
  const andrew = new LoadedMachine(crashed, 'andrew');
  const blocks = blocksRead(crashed, blockBytes);
  return {
    niced: andrew.check(USUAL_NICE),
    eager: andrew.check(0),
    busyDisk: new LoadedMachine(crashed, 'postmark').check(USUAL_NICE),
    blocks: blocks.length,
    nicedReplay: andrew.run(replay(blocks, blockBytes, USUAL_NICE)),
    eagerReplay: andrew.run(replay(blocks, blockBytes, 0)),
  };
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
