/**
 * Code that may sleep. It runs without interruption until it yields, as in a kernel that does not
 * preempt, and a crash simply drops it. Call one with `yield*`.
 *
 * Declare one at the top of its file or as a method, not inside a function. Each evaluation of
 * `function*` makes a prototype of its own, which every `yield*` that meets it must learn afresh.
 * That costs more than a whole system call should, and the crash explorer boots by the thousand.
 */
export type Task<Result = void> = Generator<void, Result, void>;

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
