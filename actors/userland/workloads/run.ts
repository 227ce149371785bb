/** What all the workloads share: their options, a directory of their own, and a stopwatch. */
import { isSystemError } from '../../../messages/errors';
import type { Kernel } from '../../../messages/bus/kernel';
import type { Program } from '../../../messages/bus/process';
import { Random } from '../../../messages/bus/random';
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { makeDirectories } from '../libc/io';
import { type OptionNames, requireKnownOptions } from '../libc/option-names';
import { joinPath } from '../libc/paths';

export interface WorkloadOptions {
  /** How many operations to make. `Infinity` goes on until `until` says so or the power goes. */
  readonly operations?: number;
  /** Decides all that the workload does. The default is 1. */
  readonly seed?: number;
  /** Asked before each operation. Once it is true, the workload ends. */
  readonly until?: () => boolean;
  /** For `andrew`: its compiler passes text between its stages in files there, as cc does in `/tmp`. */
  readonly temporaryDirectory?: string;
}

const WORKLOAD_OPTIONS: OptionNames<WorkloadOptions> = {
  operations: true,
  seed: true,
  until: true,
  temporaryDirectory: true,
};

export interface WorkloadResult {
  /** Where it worked. */
  readonly directory: string;
  readonly operations: number;
  /** Those of them that found no room, and were passed over. */
  readonly refused: number;
  /** Simulated time from start to end. */
  readonly micros: number;
  /** Simulated time by phase, or by kind of operation. */
  readonly phaseMicros: Readonly<Record<string, number>>;
}

/** Gives a program that makes `directory` if need be, and works in a new directory below it. */
export type Workload = (directory: string, options?: WorkloadOptions) => Program<WorkloadResult>;

/** What a volume has free outside its reserve, and the units in which it gives that out. */
export interface Room {
  readonly bytes: number;
  readonly inodes: number;
  readonly blockBytes: number;
  readonly fragmentBytes: number;
}

export class WorkloadRun {
  readonly random: Random;
  operations = 0;
  refused = 0;
  readonly phaseMicros: Record<string, number> = {};

  constructor(
    readonly sys: SystemCalls,
    readonly kernel: Kernel,
    readonly directory: string,
    readonly options: WorkloadOptions,
  ) {
    this.random = new Random(options.seed ?? 1);
  }

  /** Whether to make another operation. `usual` is their number unless the options give one. */
  goesOn(usual: number): boolean {
    const { operations = usual, until } = this.options;
    return this.operations < operations && until?.() !== true;
  }

  *timed(phase: string, task: Task<unknown>): Task {
    const { clock } = this.kernel;
    const start = clock.micros;
    yield* task;
    this.phaseMicros[phase] = (this.phaseMicros[phase] ?? 0) + clock.micros - start;
  }

  operate(phase: string, task: Task<unknown>): Task {
    this.operations++;
    return this.timed(phase, task);
  }

  *room(): Task<Room> {
    const volume = yield* this.sys.statfs({ path: this.directory });
    const { availableFragments, freeInodes, blockBytes, fragmentBytes } = volume;
    const bytes = Math.max(availableFragments, 0) * fragmentBytes;
    return { bytes, inodes: freeInodes, blockBytes, fragmentBytes };
  }
}

export function defineWorkload(name: string, work: (run: WorkloadRun) => Task): Workload {
  return (parent, options = {}) => {
    requireKnownOptions(options, WORKLOAD_OPTIONS);
    return (sys, kernel) => perform(sys, kernel, { parent, name, options, work });
  };
}

interface Assignment {
  readonly parent: string;
  readonly name: string;
  readonly options: WorkloadOptions;
  readonly work: (run: WorkloadRun) => Task;
}

function* perform(
  sys: SystemCalls,
  kernel: Kernel,
  { parent, name, options, work }: Assignment,
): Task<WorkloadResult> {
  const start = kernel.clock.micros;
  const run = new WorkloadRun(sys, kernel, yield* claimDirectory(sys, parent, name), options);
  yield* work(run);
  const { directory, operations, refused, phaseMicros } = run;
  return { directory, operations, refused, micros: kernel.clock.micros - start, phaseMicros };
}

/** Makes `NAME.1`, or the next that is free, so no run touches a user's files or another run's. */
export function* claimDirectory(sys: SystemCalls, parent: string, name: string): Task<string> {
  yield* makeDirectories(sys, parent);
  for (let number = 1; ; number++) {
    const path = joinPath(parent, `${name}.${number}`);
    try {
      yield* sys.mkdir({ path, mode: 0o777 });
      return path;
    } catch (error) {
      if (!isSystemError(error, 'EEXIST')) throw error;
    }
  }
}
