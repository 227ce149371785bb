/** What each of the explorer's worker processes runs. It ends when its parent does. */
import { on } from 'node:events';
import { InputError } from '../../boot';
import { Examiner, type Task } from './task';
import type { Answer } from './workers';

const examiner = new Examiner({ recover: process.argv.includes('recover') });

async function answer(task: Task): Promise<Answer> {
  try {
    return { result: await examiner.perform(task) };
  } catch (error) {
    return error instanceof InputError ? { refusal: error.message } : { error };
  }
}

async function serve(): Promise<void> {
  for await (const [task] of on(process, 'message') as AsyncIterable<[Task]>) {
    // A send fails only if the parent has gone.
    process.send?.(await answer(task), () => undefined);
  }
}

process.on('disconnect', () => process.exit());
void serve();
