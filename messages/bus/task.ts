/**
 * Code that may sleep. It runs without interruption until it yields, as in a kernel that does not
 * preempt, and a crash simply drops it. Call one with `yield*`.
 *
 * Declare one at the top of its file or as a method, not inside a function. Each evaluation of
 * `function*` makes a prototype of its own, which every `yield*` that meets it must learn afresh.
 * That costs more than a whole system call should, and the crash explorer boots by the thousand.
 */
export type Task<Result = void> = Generator<void, Result, void>;

/**
 * A task that ended before it was handed over. Making and resuming a generator costs more than
 * most steps of a system call do, so the commonest steps return one of these when they need no sleep.
 *
 * Such a step does its work when it is called, and not when its task is run. Give it straight to
 * `yield*`, and not to a function that takes a lock or catches errors around the task.
 */
export class Finished<Result> implements Task<Result> {
  readonly done = true;

  constructor(readonly value: Result) {}

  next(): this {
    return this;
  }

  return(value: Result): Finished<Result> {
    return new Finished(value);
  }

  throw(error: unknown): never {
    throw error;
  }

  [Symbol.iterator](): this {
    return this;
  }
}

/** A task with nothing left to do. */
export const FINISHED: Task = new Finished(undefined);

function hasFinished<Result>(task: Task<Result>): task is Finished<Result> {
  return task instanceof Finished;
}

export function isTask(value: unknown): value is Task<unknown> {
  return typeof (value as Partial<Task> | undefined)?.next === 'function';
}

/** Gives a task's result to a step that needs no sleep: at once, if the task has finished. */
export function thenGive<Given, Result>(
  task: Task<Given>,
  step: (given: Given) => Result,
): Task<Result> {
  return hasFinished(task) ? new Finished(step(task.value)) : laterGive(task, step);
}

function* laterGive<Given, Result>(
  task: Task<Given>,
  step: (given: Given) => Result,
): Task<Result> {
  return step(yield* task);
}

/** As `thenGive`, for a step that may sleep. */
export function thenRun<Given, Result>(
  task: Task<Given>,
  step: (given: Given) => Task<Result>,
): Task<Result> {
  return hasFinished(task) ? step(task.value) : laterRun(task, step);
}

function* laterRun<Given, Result>(
  task: Task<Given>,
  step: (given: Given) => Task<Result>,
): Task<Result> {
  return yield* step(yield* task);
}

/** Runs a task, and then a step that needs no sleep. */
export function* andThen<Result>(task: Task<Result>, step: (result: Result) => unknown): Task {
  step(yield* task);
}

/** A task that only makes a call, for where a task is wanted and there is nothing to wait for. */
export function* atOnce<Result>(call: () => Result): Task<Result> {
  return call();
}

/** Runs a task that has nothing to wait for, such as a check of an image file. */
export function runWithoutSleeping<Result>(task: Task<Result>): Result {
  const step = task.next();
  invariant(step.done === true, 'a task slept with no scheduler to wake it');
  return step.value;
}

/** A broken invariant is a fault in this program. A user's error is a `SystemError`. */
export function invariant(holds: unknown, claim: string): asserts holds {
  if (!holds) throw new Error(`broken invariant: ${claim}`);
}
