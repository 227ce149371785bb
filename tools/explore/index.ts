/**
 * The crash explorer. It records a run of a workload (`run.ts`), and derives every state in which a
 * power cut could leave the disks: over all the orders in which this kernel may write (`ffs/`), or
 * all that POSIX allows (`posix/`). Each state is held to what had been promised by then
 * (`promises/`, `checks/`). A failure is shrunk and explained (`explain.ts`, `causes/`).
 */
import { setTimeout } from 'node:timers/promises';
import { InputError } from '../../boot';
import { requireKnownOptions } from '../../actors/userland/libc/option-names';
import { kernelTuning, MACHINE_OPTIONS } from '../../boot/config/options';
import { readScript } from '../../boot/config/script-text';
import { parseKill } from '../../boot/crashes/victims';
import { requireInterceptable } from '../../boot/host/node-fs/interception';
import { Explorer } from './exploration';
import type { Harness } from './harness';
import { nameOfRun } from './merge';
import {
  DEFAULT_BREADTH,
  EXPLORE_OPTIONS,
  type ExploreOptions,
  type MachineOptions,
  MODELS,
  SUITES,
} from './options';
import { type Plan, planTrial, SuitePlan } from './plans';
import type { Exploration } from './results';
import { SavedStates } from './saved-states';
import { SuiteWorkloads } from './suites';
import { Examiner, type Task } from './task';
import { inThisProcess, type Outcomes, Workers } from './workers';
import { exportsFiles, isPlain, seeded, type Steps, type Workload } from './workload';

export { mergeShards } from './merge';
export {
  type Check,
  type Crash,
  type ExploreOptions,
  type ModelName,
  type Routine,
  SUITES,
} from './options';
export type {
  Cause,
  CheckedState,
  Exploration,
  NamedCall,
  Problem,
  Shard,
  Verdict,
  Violation,
} from './results';

const MOST_JOBS = 256;

/** Rejects with `InputError` for options that cannot be used, and with whatever a routine throws. */
export function explore(options: ExploreOptions = {}): Promise<Exploration> {
  return exploreWith(undefined, options);
}

/** The way in for `commands/`. It is no part of the package's interface. */
export async function exploreWith(
  harness: Harness | undefined,
  options: ExploreOptions,
): Promise<Exploration> {
  validate(options);
  const { checks, recover = false, jobs = 1, save, shard } = options;
  const machine = machineOf(options);
  const demands = { recover, checks };
  const examiner = new Examiner(demands);
  const late: InputError[] = [];
  let isOver = false;
  let workers: Workers | undefined;
  // A library may swallow the refusal of a late call, and by then there may be no promise to reject.
  const onLate = (error: InputError): void => {
    if (late.push(error) === 1 && isOver) process.emitWarning(error);
  };
  try {
    const { plan, first, notes, evidence } = await makePlan(options, machine, examiner, {
      onLate,
      harness,
    });
    const saved = save === undefined ? undefined : new SavedStates(save, machine);
    const canShare = isPlain(first) && !exportsFiles(first) && !checks && !saved;
    if (canShare && jobs > 1 && plan.size > 1)
      workers = new Workers(Math.min(jobs, plan.size), recover);
    const perform = (tasks: Iterable<Task>): Outcomes =>
      workers ? workers.perform(tasks) : inThisProcess(tasks, examiner);
    const result = await new Explorer(
      plan,
      { examiner, demands, perform, saved, harness },
      options,
    ).run(notes);
    // A timer or a callback that the workload left behind gets its turn.
    if (first.onLate) await setTimeout();
    if (late.length > 0) throw late[0];
    if (!shard) return result;
    const divides = options.workload === undefined ? 'workloads' : 'states';
    const { index, count } = shard;
    return { ...result, shard: { index, count, run: nameOfRun(options, evidence), divides } };
  } finally {
    isOver = true;
    workers?.close();
    examiner.startingDisks.close();
  }
}

interface Planned {
  readonly plan: Plan;
  readonly first: Workload;
  readonly notes: readonly string[];
  /** What any other shard of the same run must have found too. */
  readonly evidence: readonly (string | Uint8Array)[];
}

async function makePlan(
  options: ExploreOptions,
  machine: MachineOptions,
  examiner: Examiner,
  { onLate, harness }: Pick<Workload, 'onLate' | 'harness'>,
): Promise<Planned> {
  if (options.workload === undefined) {
    const suite = new SuiteWorkloads(options.suite, machine, options.breadth);
    const first = suite.at(0);
    const { notes } = await examiner.startingDisks.of(first);
    const evidence = [`${suite.size}`, JSON.stringify(first.steps)];
    return { plan: new SuitePlan(suite, options), first, notes, evidence };
  }
  const workload = {
    machine: seeded(machine, options.seed ?? 1),
    setup: stepsOf(options.setup ?? [], 'the setup'),
    steps: stepsOf(options.workload, 'the workload'),
    breadth: options.breadth ?? DEFAULT_BREADTH,
    model: options.model,
    intercept: options.intercept,
    harness,
    onLate: [options.setup, options.workload].some((it) => typeof it === 'function')
      ? onLate
      : undefined,
  };
  const trial = await examiner.trialOf({ number: 0, workload });
  const written = trial.spaces.flatMap(({ run }) => run.recording.writes.map(({ data }) => data));
  const evidence = [`${trial.stateCount}`, ...written];
  return { plan: planTrial(trial, options), first: workload, notes: trial.notes, evidence };
}

function stepsOf(given: string | Steps, name: string): Steps {
  return typeof given === 'string' ? readScript(given, name) : given;
}

function machineOf(options: MachineOptions): MachineOptions {
  const given = Object.entries(options);
  return Object.fromEntries(given.filter(([name]) => Object.hasOwn(MACHINE_OPTIONS, name)));
}

function validate(options: ExploreOptions): void {
  const { suite, workload, setup, state, shard, jobs, limit, breadth, seed = 1 } = options;
  const { model, intercept } = options;
  const refuse = (problem: string): never => {
    throw new InputError(problem);
  };
  requireKnownOptions(options, EXPLORE_OPTIONS);
  kernelTuning(options);
  options.kills?.forEach(parseKill);
  if (!Number.isSafeInteger(seed)) refuse(`seed ${seed} is not a whole number`);
  for (const [name, value] of Object.entries({ jobs, limit, breadth, state })) {
    if (value !== undefined && !isCount(value)) refuse(`${name} must be a whole number from 1`);
  }
  if (jobs !== undefined && jobs > MOST_JOBS) refuse(`jobs must be at most ${MOST_JOBS}`);
  if (shard && !(isCount(shard.index) && isCount(shard.count) && shard.index <= shard.count)) {
    refuse(`there is no shard ${shard.index}/${shard.count}: they go from 1/N to N/N`);
  }
  if (suite !== undefined && !SUITES.includes(suite)) {
    refuse(`unknown suite '${suite}': use ${SUITES.join(', ')}`);
  }
  if (model !== undefined && !MODELS.includes(model)) {
    refuse(`unknown model '${model}': use ${MODELS.join(', ')}`);
  }
  if (model === 'posix') {
    if (workload === undefined) refuse('the posix model needs a workload of your own, not a suite');
    const { recover, faults, kills, brokenRules } = options;
    const given = {
      recover,
      faults: faults?.length,
      kills: kills?.length,
      brokenRules: brokenRules?.length,
    };
    const [name] = Object.entries(given).find(([, value]) => value) ?? [];
    if (name) refuse(`the option ${name} is about this kernel, so it needs the ffs model`);
  }
  if (suite !== undefined && workload !== undefined) refuse('give a suite or commands, not both');
  const [own] =
    Object.entries({ state, setup, intercept }).find(([, it]) => it !== undefined) ?? [];
  if (own && workload === undefined)
    refuse(`the option ${own} needs commands of your own, not a suite`);
  if (intercept !== undefined) requireInterceptable(intercept);
}

function isCount(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 1;
}
