/** A piece of an exploration, which any worker can do. */
import { setImmediate } from 'node:timers/promises';
import { Random } from '../../messages/bus/random';
import type { Disks } from './recording';
import type { StateResult } from './results';
import { StartingDisks } from './starting-disks';
import { type Demands, type Omission, Trial } from './trial';
import type { Workload } from './workload';

/** Some of a workload's states, counted along a shuffle of them all. */
export interface Sample {
  readonly skip: number;
  readonly take: number;
}

export interface Task {
  /** Tasks with the same number have the same workload. */
  readonly number: number;
  readonly workload: Workload;
  /** Their numbers in ascending order, or a sample, or else all. */
  readonly states?: readonly number[] | Sample;
}

export interface TaskResult {
  readonly states: readonly StateResult[];
  /** How many states the workload has, and why those are not all that are possible. */
  readonly stateCount: number;
  readonly omission: Omission | undefined;
}

export class Examiner {
  readonly startingDisks = new StartingDisks();
  /** The last is kept. The caller's own workload might not run the same way again. */
  private last: { readonly number: number; readonly trial: Trial } | undefined;

  constructor(private readonly demands: Demands) {}

  async trialOf({ number, workload }: Task): Promise<Trial> {
    if (this.last?.number === number) return this.last.trial;
    this.last = undefined;
    const trial = await Trial.run(workload, await this.startingDisks.of(workload));
    this.last = { number, trial };
    return trial;
  }

  async perform(task: Task): Promise<TaskResult> {
    // The engine finishes collecting garbage in the event loop, which nothing else here enters.
    await setImmediate();
    const trial = await this.trialOf(task);
    const { stateCount, omission } = trial;
    const { states: wanted = { skip: 0, take: stateCount } } = task;
    const { harness } = task.workload;
    const states: Promise<StateResult>[] = [];
    for (const number of 'take' in wanted ? sampleOf(trial, wanted) : wanted) {
      if (harness?.isSpent) break;
      const result = this.judge(trial, number);
      states.push(result);
      // With a harness, the next state begins as soon as there is room for its check.
      result.catch(() => undefined);
      await (harness?.admit() ?? result);
    }
    return { states: await Promise.all(states), stateCount, omission };
  }

  async disksOf(task: Task, state: number): Promise<Disks> {
    const trial = await this.trialOf(task);
    return trial.state(state).disks();
  }

  private async judge(trial: Trial, number: number): Promise<StateResult> {
    const state = trial.state(number);
    const judgement = await trial.judge(state, number, this.demands);
    const { verdict, lostFragments, problems } = judgement;
    return {
      state: number,
      writes: state.writes,
      label: state.label,
      verdict,
      lostFragments,
      problems,
    };
  }
}

/** In ascending order. */
export function sampleOf(trial: Trial, { skip, take }: Sample): Uint32Array {
  const numbers = new Uint32Array(trial.stateCount).map((_, index) => index + 1);
  if (skip === 0 && take >= numbers.length) return numbers;
  // The last state carries any failure of the run itself, which no sample may miss.
  const pinned = trial.failure ? 1 : 0;
  numbers.reverse();
  const random = new Random(trial.workload.machine.seed);
  for (let at = pinned; at < Math.min(skip + take, numbers.length); at++) {
    const other = random.between(at, numbers.length - 1);
    [numbers[at], numbers[other]] = [numbers[other], numbers[at]];
  }
  return numbers.subarray(skip, skip + take).sort();
}
