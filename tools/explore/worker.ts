/** What each thread of the pool runs. */
import { workerData } from 'piscina';
import { InputError } from '../../boot';
import { Examiner, type Task, type TaskResult } from './task';
import type { Demands } from './trial';

const examiner = new Examiner(workerData as Demands);

/** An error loses its class between threads, so a refusal of the input travels as its text. */
export async function perform(task: Task): Promise<TaskResult | string> {
  try {
    return await examiner.perform(task);
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}
