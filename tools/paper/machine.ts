/** The paper's machine, with its load and a stopwatch. */
import { first } from 'rxjs';
import {
  andrew,
  createSystem,
  type DiskStore,
  postmark,
  type Process,
  type Program,
  type System,
  type SystemOptions,
  type Task,
  type WorkloadOptions,
} from '../../boot';
import type { Kernel } from '../../messages/bus/kernel';
import { MICROS_PER_SECOND } from '../../messages/bus/scheduler';

const ROOT_DEVICE = '/dev/da0s1a';
export const DEVICE = '/dev/da0s1e';
export const MOUNT_POINT = '/usr';
export const MEMORY_BYTES = 256 * 2 ** 20;
const BENCHMARKS = 4;
/** By then the syncer has been round once, and postmark has made its pool of files. */
const WARM_UP_SECONDS = 60;

/** What is the same in every experiment of a run. */
export interface Setup extends Pick<SystemOptions, 'diskModel'> {
  readonly seed: number;
}

export interface Timing {
  readonly elapsedSeconds: number;
  readonly cpuSeconds: number;
  /** For a program that takes a snapshot. */
  readonly suspendSeconds?: number;
}

/** With the power off. The root shares the disk and has no soft updates. No check starts by itself. */
export function createMachine(volume: DiskStore, setup: Setup): System {
  return createSystem({
    fstab: `${ROOT_DEVICE} / ufs rw 1 1\n${DEVICE} ${MOUNT_POINT} ufs rw 2 2`,
    disks: { [ROOT_DEVICE]: 'new:64m:-O 1 -b 8192 -f 1024 -i 4096', [DEVICE]: volume },
    diskModel: setup.diskModel,
    seed: setup.seed,
    cacheBytes: MEMORY_BYTES,
    rc: { background_fsck_delay: -1 },
  });
}

const endless = (seed: number): WorkloadOptions => ({ operations: Infinity, seed });

/**
 * On the root, each file that is created or removed costs synchronous writes. The paper's load
 * mostly computes, but its compilers keep their temporary files there. The other load works there,
 * and never leaves the disk idle.
 */
const LOADS = {
  andrew: (seed: number) =>
    andrew(`${MOUNT_POINT}/load${seed}`, { ...endless(seed), temporaryDirectory: '/tmp' }),
  postmark: (seed: number) => postmark(`/load${seed}`, endless(seed)),
};
export type LoadKind = keyof typeof LOADS;

/** Four benchmarks that run for as long as the machine does. */
export class Load {
  private readonly processes: Process[];
  private warmUpSeconds = 0;

  /** Returns once they are in their stride. */
  constructor(system: System, kind: LoadKind = 'andrew') {
    this.processes = Array.from({ length: BENCHMARKS }, (_, seed) =>
      system.spawn(LOADS[kind](seed), kind),
    );
    system.advance(WARM_UP_SECONDS);
    this.warmUpSeconds = this.workSeconds;
  }

  /**
   * The processor time that they have had since. Each round takes the same, so this measures their
   * work, and more finely than a count of rounds would.
   */
  get workSeconds(): number {
    const ended = this.processes.find(({ finished }) => finished);
    if (ended) throw new Error(`the load has stopped, with ${JSON.stringify(ended.result)}`);
    const micros = this.processes.reduce((sum, { thread }) => sum + thread.cpuMicros, 0);
    return seconds(micros) - this.warmUpSeconds;
  }
}

export function time(system: System, program: Program<unknown>, load?: Load, nice = 0): Timing {
  const stopwatch: Program<Timing> = (sys, kernel) => timed(kernel, program(sys, kernel), load);
  return system.wait(system.spawn(stopwatch, 'time', nice));
}

/** As time(1), but the CPU time includes what the kernel's threads do for the task. */
export function* timed(
  { clock, scheduler }: Kernel,
  task: Task<unknown>,
  load?: Load,
): Task<Timing> {
  const spent = (): number => seconds(scheduler.processors.busyMicros) - (load?.workSeconds ?? 0);
  const [startMicros, spentBefore] = [clock.micros, spent()];
  yield* task;
  return { elapsedSeconds: seconds(clock.micros - startMicros), cpuSeconds: spent() - spentBefore };
}

/** Runs something that takes a snapshot, and adds for how long that held the writers up. */
export function withSuspension(system: System, measure: () => Timing): Timing {
  let suspendSeconds: number | undefined;
  // The trace costs time, so it is followed no further than this.
  system.trace.pipe(first(({ type }) => type === 'snapshot.taken')).subscribe((taken) => {
    suspendSeconds = seconds(Number(taken.suspendedMicros));
  });
  return { ...measure(), suspendSeconds };
}

export function seconds(micros: number): number {
  return micros / MICROS_PER_SECOND;
}
