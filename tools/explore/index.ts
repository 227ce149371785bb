/**
 * The crash explorer. It runs a workload once (`recording.ts`), derives every state in which a power
 * cut could leave the disks (`crash-states.ts`), and holds each to what the file system had
 * promised by then (`promises/`, `checks/`). A failure is shrunk and explained.
 */
import { InputError } from '../../boot';
import { requireKnownOptions } from '../../actors/userland/libc/option-names';
import { kernelTuning, MACHINE_OPTIONS } from '../../boot/config/options';
import { readScript } from '../../boot/config/script-text';
import { Explorer } from './exploration';
import {
  DEFAULT_BREADTH,
  EXPLORE_OPTIONS,
  type ExploreOptions,
  type MachineOptions,
  SUITES,
} from './options';
import { type Plan, planTrials, SuitePlan } from './plans';
import type { Exploration } from './results';
import { SavedStates } from './saved-states';
import { SuiteWorkloads } from './suites';
import { Examiner, type Task } from './task';
import { onThisThread, onThreads, type Outcomes } from './threads';
import { exportsFiles, isPlain, seeded, type Steps, type Workload } from './workload';

export { type Check, type Crash, type ExploreOptions, type Routine, SUITES } from './options';
export type { CheckedState, Exploration, Problem, Verdict, Violation } from './results';

const MOST_JOBS = 256;

/** Rejects with `InputError` for options that cannot be used, and with whatever a routine throws. */
export async function explore(options: ExploreOptions = {}): Promise<Exploration> {
  validate(options);
  const { checks, recover = false, jobs = 1, save } = options;
  const machine = machineOf(options);
  const demands = { recover, checks };
  const examiner = new Examiner(demands);
  try {
    const { plan, first, notes } = await makePlan(options, machine, examiner);
    const saved = save === undefined ? undefined : new SavedStates(save, machine);
    const canShare = isPlain(first) && !exportsFiles(first) && !checks && !saved;
    const threads = canShare ? Math.min(jobs, plan.size) : 1;
    const perform = (tasks: Iterable<Task>): Outcomes =>
      threads > 1 ? onThreads(tasks, threads, recover) : onThisThread(tasks, examiner);
    return await new Explorer(plan, { examiner, demands, perform, saved }, options).run(notes);
  } finally {
    examiner.startingDisks.close();
  }
}

async function makePlan(
  options: ExploreOptions,
  machine: MachineOptions,
  examiner: Examiner,
): Promise<{ plan: Plan; first: Workload; notes: readonly string[] }> {
  if (options.workload === undefined) {
    const suite = new SuiteWorkloads(options.suite, machine, options.breadth);
    const first = suite.at(0);
    const { notes } = await examiner.startingDisks.of(first);
    return { plan: new SuitePlan(suite, options), first, notes };
  }
  const workload = {
    machine: seeded(machine, options.seed ?? 1),
    setup: stepsOf(options.setup ?? [], 'the setup'),
    steps: stepsOf(options.workload, 'the workload'),
    breadth: options.breadth ?? DEFAULT_BREADTH,
  };
  const trials = [await examiner.trialOf({ number: 0, workload })];
  if (options.checks) {
    trials.push(
      await examiner.trialOf({ number: 1, workload: { ...workload, hasNeighbour: true } }),
    );
  }
  return { plan: planTrials(trials, options), first: workload, notes: trials[0].notes };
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
  const refuse = (problem: string): never => {
    throw new InputError(problem);
  };
  requireKnownOptions(options, EXPLORE_OPTIONS);
  kernelTuning(options);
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
  if (state !== undefined && options.checks) refuse('checks need every state, not one');
  if (suite !== undefined && workload !== undefined) refuse('give a suite or commands, not both');
  if (workload === undefined && (setup !== undefined || state !== undefined)) {
    refuse(`a ${state === undefined ? 'setup' : 'state'} needs commands of your own, not a suite`);
  }
}

function isCount(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 1;
}
