/** What to explore, and how. */
import type { DiskStore, FileSystem, Script, System } from '../../boot';
import type { OptionNames } from '../../actors/userland/libc/option-names';
import { MACHINE_OPTIONS, type MachineOptions } from '../../boot/config/options';
import type { CheckedState } from './results';

export const SUITES = ['seq1', 'seq2', 'seq3', 'random', 'rules'] as const;
export type SuiteName = (typeof SUITES)[number];

export const MODELS = ['ffs', 'posix'] as const;
export type ModelName = (typeof MODELS)[number];

export const DEFAULT_BREADTH = 256;

export type { MachineOptions };

/** Code that uses a booted machine. It calls `mark` to tell the checks how far it has got. */
export type Routine = (system: System, mark: (name: string) => void) => unknown;

/** What a check is shown. Nothing that it does to it is seen by any other. */
export interface Crash {
  /** The file calls of a machine that has booted from the crashed disks. */
  readonly fs: FileSystem;
  /** That machine. It boots when it is first asked for. */
  readonly system: System;
  /** The disks as the crash left them. */
  readonly disks: Readonly<Record<string, DiskStore>>;
  /** The marks that the workload had made when the power went, in order. */
  readonly marks: readonly string[];
}

/** It fails by throwing, by returning `false`, or by returning a string that says what is wrong. */
export type Check = (crash: Crash) => unknown;

export interface Progress {
  readonly workloads: number;
  readonly states: number;
  /** From 0 to 1. */
  readonly fraction: number;
}

export interface ExploreOptions extends MachineOptions {
  /** What to crash: shell commands, or a function. A function is run once. */
  readonly workload?: string | Script | Routine;
  /** Run beforehand, and put safely on the disks. It is not crashed. */
  readonly setup?: string | Script | Routine;
  /** Generated workloads in place of one. With neither, `rules` and then `seq1`. */
  readonly suite?: SuiteName;
  /** By the kind that their violations are to have. */
  readonly checks?: Readonly<Record<string, Check>>;
  /** Which crash states are possible: those of this kernel, or those that POSIX allows any. */
  readonly model?: ModelName;
  /** `node:fs` calls on paths under this one go to the machine that is being run or checked. */
  readonly intercept?: string;
  /** Also boot each state, recover under load, and crash that recovery. */
  readonly recover?: boolean;
  /** Processes. Functions, disks given as bytes, and `save` need the caller's own, and so use one. */
  readonly jobs?: number;
  /** Do share `index` of `count`, counted from 1. */
  readonly shard?: { readonly index: number; readonly count: number };
  /** Check a seeded sample of this many states. */
  readonly limit?: number;
  /** How widely to search before sampling. The number of states grows in proportion to it. */
  readonly breadth?: number;
  /** Check this state of the workload alone. */
  readonly state?: number;
  /** Do not end a suite after its first few failing workloads. */
  readonly keepGoing?: boolean;
  /** Write each state checked to `DIRECTORY/NUMBER/DEVICE.img`. */
  readonly save?: string;
  /** Chooses the states that `onState` gets with their `writeList`, which takes time to make. */
  readonly listsWrites?: (state: CheckedState) => boolean;
  readonly onState?: (state: CheckedState) => void;
  readonly onProgress?: (progress: Progress) => void;
}

export const EXPLORE_OPTIONS: OptionNames<ExploreOptions> = {
  ...MACHINE_OPTIONS,
  workload: true,
  setup: true,
  suite: true,
  checks: true,
  model: true,
  intercept: true,
  recover: true,
  jobs: true,
  shard: true,
  limit: true,
  breadth: true,
  state: true,
  keepGoing: true,
  save: true,
  listsWrites: true,
  onState: true,
  onProgress: true,
};
