/**
 * Code that may sleep. It runs without interruption until it yields, as in a kernel that does not
 * preempt, and a crash simply drops it. Call one with `yield*`.
 *
 * On a busy path, declare it once and not inside its caller. Each evaluation of `function*` makes a
 * prototype of its own, which costs more than a whole system call should.
 */
export type Task<Result = void> = Generator<void, Result, void>;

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
