/**
 * Does tasks in several processes, and gives their results in order, so the count does not show.
 * Threads would start sooner, but two of them are slower than two processes.
 */
import { type ChildProcess, fork } from 'node:child_process';
import { extname, join } from 'node:path';
import { InputError } from '../../boot';
import type { Examiner, Task, TaskResult } from './task';

/** Enough that no worker waits for a slow task ahead of its own. */
const TASKS_AHEAD_PER_WORKER = 8;
/** One to do, and one to begin without waiting for this process. */
const TASKS_IN_HAND = 2;
/**
 * Each processor has a worker, so a collector that runs in parallel would only get in their way. So
 * does the compiler, which has less to do if it inlines less. With more room for young objects, fewer
 * of a workload's outlive a collection.
 */
const ENGINE_FLAGS = [
  '--single-threaded-gc',
  '--max-inlined-bytecode-size-cumulative=150',
  '--min-semi-space-size=32',
  '--max-semi-space-size=32',
];

export type Outcomes = AsyncGenerator<[Task, TaskResult], void>;

/** An error loses its class between processes, so a refusal of the input travels as its text. */
export type Answer = { result: TaskResult } | { refusal: string } | { error: unknown };

interface Job {
  readonly task: Task;
  readonly settle: (answer: Answer) => void;
}

interface Worker {
  readonly child: ChildProcess;
  /** It answers them in this order. */
  readonly jobs: Job[];
}

export async function* inThisProcess(tasks: Iterable<Task>, examiner: Examiner): Outcomes {
  for (const task of tasks) yield [task, await examiner.perform(task)];
}

export class Workers {
  private readonly workers: readonly Worker[];
  private readonly waiting: Job[] = [];
  /** Once a worker has died, this answers every job. */
  private failure: Answer | undefined;

  constructor(count: number, recover: boolean) {
    this.workers = Array.from({ length: count }, () => this.start(recover));
  }

  async *perform(tasks: Iterable<Task>): Outcomes {
    const ahead: [Task, Promise<Answer>][] = [];
    async function next(): Promise<[Task, TaskResult]> {
      const [[task, promised]] = ahead.splice(0, 1);
      const answer = await promised;
      if ('result' in answer) return [task, answer.result];
      throw 'refusal' in answer ? new InputError(answer.refusal) : answer.error;
    }
    for (const task of tasks) {
      ahead.push([task, new Promise((settle) => this.waiting.push({ task, settle }))]);
      this.handOut();
      if (ahead.length >= this.workers.length * TASKS_AHEAD_PER_WORKER) yield await next();
    }
    while (ahead.length > 0) yield await next();
  }

  close(): void {
    for (const { child } of this.workers) child.kill('SIGKILL');
  }

  private start(recover: boolean): Worker {
    const extension = extname(__filename);
    const loader = extension === '.ts' ? ['--require', require.resolve('ts-node/register')] : [];
    const child = fork(join(__dirname, `worker${extension}`), recover ? ['recover'] : [], {
      execArgv: [...loader, ...ENGINE_FLAGS],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    const jobs: Job[] = [];
    child.on('message', (answer: Answer) => {
      jobs.shift()?.settle(answer);
      this.handOut();
    });
    child.on('error', (error) => this.fail(error.message));
    child.on('exit', (status, signal) => this.fail(signal ?? `exit status ${status}`));
    return { child, jobs };
  }

  private handOut(): void {
    for (let inHand = 0; inHand < TASKS_IN_HAND && !this.failure; inHand++) {
      for (const { child, jobs } of this.workers) {
        const job = jobs.length === inHand ? this.waiting.shift() : undefined;
        if (job && jobs.push(job)) child.send(job.task);
      }
    }
    const { failure } = this;
    if (failure) for (const { settle } of this.waiting.splice(0)) settle(failure);
  }

  private fail(reason: string): void {
    this.failure ??= { error: new Error(`a worker process of the explorer has ended: ${reason}`) };
    for (const { jobs } of this.workers) this.waiting.push(...jobs.splice(0));
    this.handOut();
  }
}
