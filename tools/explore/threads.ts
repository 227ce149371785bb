/** Does tasks on several threads, and gives their results in order, so the count does not show. */
import { extname, join } from 'node:path';
import type { Piscina } from 'piscina';
import { InputError } from '../../boot';
import type { Examiner, Task, TaskResult } from './task';

/** Enough that no thread waits for a slow task ahead of its own. */
const TASKS_AHEAD_PER_THREAD = 4;
/** Less than Node would give, so that dead blocks are freed sooner and four threads fit in 500 MB. */
const YOUNG_HEAP_MEGABYTES = 12;

export type Outcomes = AsyncGenerator<[Task, TaskResult], void>;

export async function* onThisThread(tasks: Iterable<Task>, examiner: Examiner): Outcomes {
  for (const task of tasks) yield [task, await examiner.perform(task)];
}

export async function* onThreads(tasks: Iterable<Task>, count: number, recover: boolean): Outcomes {
  const pool = await startPool(count, recover);
  const ahead: [Task, Promise<TaskResult | string>][] = [];
  async function next(): Promise<[Task, TaskResult]> {
    const [[task, promised]] = ahead.splice(0, 1);
    const result = await promised;
    if (typeof result === 'string') throw new InputError(result);
    return [task, result];
  }
  try {
    for (const task of tasks) {
      const result = pool.run(task) as Promise<TaskResult | string>;
      // Ending early rejects those that nobody is waiting for any more.
      result.catch(() => undefined);
      ahead.push([task, result]);
      if (ahead.length >= count * TASKS_AHEAD_PER_THREAD) yield await next();
    }
    while (ahead.length > 0) yield await next();
  } finally {
    // A result that is on its way as the pool ends comes as an error, which must have a listener.
    pool.on('error', () => undefined);
    await pool.destroy();
  }
}

async function startPool(count: number, recover: boolean): Promise<Piscina> {
  const { Piscina } = await import('piscina');
  const extension = extname(__filename);
  return new Piscina({
    filename: join(__dirname, `worker${extension}`),
    name: 'perform',
    minThreads: count,
    maxThreads: count,
    concurrentTasksPerWorker: 2,
    atomics: 'disabled',
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MEGABYTES },
    workerData: { recover },
    execArgv: extension === '.ts' ? ['--require', 'ts-node/register'] : [],
  });
}
