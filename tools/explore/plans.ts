/** Cuts an exploration into tasks: this shard's share of the sample, in an order that the seed fixes. */
import { InputError } from '../../boot';
import { Random } from '../../messages/bus/random';
import type { ExploreOptions } from './options';
import type { SuiteWorkloads } from './suites';
import { sampleOf, type Task, type TaskResult } from './task';
import type { Trial } from './trial';

type Share = Pick<ExploreOptions, 'shard' | 'limit' | 'state' | 'seed' | 'recover'>;

export interface Plan {
  /** The most states to check. */
  readonly limit: number;
  /** How many tasks there are, if there is no limit. */
  readonly size: number;
  /** Whether states are being left out, other than for other shards. */
  readonly isPartial: boolean;
  /** The tasks in batches. One may depend on the results of those before it. */
  rounds(): Iterable<Iterable<Task>>;
  noteResult(task: Task, result: TaskResult): void;
}

const WHOLE = { index: 1, count: 1 };
/** Enough to repay the running of a workload, and few enough to keep the workers evenly loaded. */
const STATES_PER_TASK = 500;
const RECOVERIES_PER_TASK = 25;
/** A small sample of a suite is still spread over this many. */
const FEWEST_WORKLOADS = 10;

/** The caller's own workload, whose states are shared out. */
export function planTrial(trial: Trial, share: Share): Plan {
  const { shard = WHOLE, limit = Infinity, state, recover } = share;
  const { stateCount, workload } = trial;
  if (state !== undefined && state > stateCount) {
    throw new InputError(`there is no state ${state}: the workload has ${stateCount}`);
  }
  const sample =
    state === undefined ? sampleOf(trial, { skip: 0, take: limit }) : Uint32Array.of(state);
  const own = sample.filter((_, at) => at % shard.count === shard.index - 1);
  const step = taskSize(recover);
  function* tasks(): Generator<Task, void> {
    for (let at = 0; at < own.length; at += step) {
      yield { number: 0, workload, states: [...own.subarray(at, at + step)] };
    }
  }
  return {
    limit: Infinity,
    size: Math.ceil(own.length / step),
    isPartial: sample.length < stateCount,
    rounds: () => [tasks()],
    noteResult: () => undefined,
  };
}

/** Many workloads, which are shared out. A sample takes a few states of each, round after round. */
export class SuitePlan implements Plan {
  readonly limit: number;
  readonly size: number;
  private readonly order: readonly number[];
  private readonly shard: NonNullable<Share['shard']>;
  private readonly take: number;
  /** The workloads that have states left. */
  private readonly unfinished: Set<number>;

  constructor(
    private readonly suite: SuiteWorkloads,
    { shard = WHOLE, limit, seed = 1, recover }: Share,
  ) {
    const all = Array.from({ length: suite.size }, (_, index) => index);
    if (limit !== undefined) shuffle(all, suite.leading, new Random(seed));
    this.shard = shard;
    this.order = all.filter((_, at) => at % shard.count === shard.index - 1);
    this.size = this.order.length;
    this.limit = Math.ceil(((limit ?? Infinity) - shard.index + 1) / shard.count);
    this.take = Math.min(Math.ceil((limit ?? Infinity) / FEWEST_WORKLOADS), taskSize(recover));
    this.unfinished = new Set(this.order);
  }

  get isPartial(): boolean {
    return this.suite.isEndless || this.unfinished.size > 0;
  }

  *rounds(): Generator<Iterable<Task>, void> {
    if (this.limit === Infinity) yield this.tasks(this.order, undefined);
    else if (this.suite.isEndless) yield this.tasks(this.endlessOrder(), 0);
    else {
      for (let skip = 0; this.unfinished.size > 0; skip += this.take) {
        yield this.tasks([...this.unfinished], skip);
      }
    }
  }

  noteResult({ number, states }: Task, { stateCount }: TaskResult): void {
    const reached = states && 'take' in states ? states.skip + states.take : stateCount;
    if (reached >= stateCount) this.unfinished.delete(number);
  }

  private *tasks(numbers: Iterable<number>, skip: number | undefined): Generator<Task, void> {
    for (const number of numbers) {
      const isWhole = skip === undefined || number < this.suite.leading;
      const states = isWhole ? undefined : { skip, take: this.take };
      yield { number, workload: this.suite.at(number), states };
    }
  }

  private *endlessOrder(): Generator<number, void> {
    for (let number = this.shard.index - 1; ; number += this.shard.count) yield number;
  }
}

function taskSize(recover = false): number {
  return recover ? RECOVERIES_PER_TASK : STATES_PER_TASK;
}

/** The items before `first` stay where they are. */
function shuffle(items: number[], first: number, random: Random): void {
  for (let at = first; at < items.length; at++) {
    const other = random.between(at, items.length - 1);
    [items[at], items[other]] = [items[other], items[at]];
  }
}
