/** The ways in which one thread waits for others. */
import type { Scheduler, Thread, ThreadOptions } from './scheduler';
import type { Task } from './task';

/** Threads that wait for something to happen. A woken thread checks again that it has. */
export class WaitQueue {
  private waiters: Thread[] = [];

  constructor(private readonly scheduler: Scheduler) {}

  wait(waitingFor: string | (() => string)): Task {
    this.waiters.push(this.scheduler.current);
    return this.scheduler.block(waitingFor);
  }

  wakeAll(): void {
    if (this.waiters.length === 0) return;
    for (const thread of this.waiters) this.scheduler.wake(thread);
    this.waiters = [];
  }
}

/**
 * Exclusive locks, one for each key. A thread takes all the keys that it needs in one step, or
 * waits holding none of them, so there is no order of locking to get wrong.
 */
export class LockTable<Key extends string | number> {
  private readonly holders = new Map<Key, Thread>();
  private waiters: { readonly thread: Thread; readonly keys: readonly Key[] }[] = [];

  /** `what` says what the keys are, for the report of a deadlock. */
  constructor(
    private readonly scheduler: Scheduler,
    private readonly what: string,
  ) {}

  isHeld(key: Key): boolean {
    return this.holders.has(key);
  }

  *holding<Result>(keys: readonly Key[], body: Task<Result>): Task<Result> {
    if (!this.tryAcquire(keys)) yield* this.waitFor(keys);
    try {
      return yield* body;
    } finally {
      this.release(keys);
    }
  }

  tryAcquire(keys: readonly Key[], thread = this.scheduler.current): boolean {
    for (const key of keys) if (this.holders.has(key)) return false;
    for (const key of keys) this.holders.set(key, thread);
    return true;
  }

  /** Sleeps until the keys are handed over. Call it only after `tryAcquire` has failed. */
  waitFor(keys: readonly Key[]): Task {
    this.waiters.push({ thread: this.scheduler.current, keys });
    return this.scheduler.block(() => {
      const holder = keys.map((key) => this.holders.get(key)).find(Boolean);
      return `${this.what} ${keys.join(' and ')}, held by ${holder?.name ?? 'nobody'}`;
    });
  }

  release(keys: readonly Key[]): void {
    for (const key of keys) this.holders.delete(key);
    if (this.waiters.length === 0) return;
    this.waiters = this.waiters.filter(({ thread, keys: wanted }) => {
      if (!this.tryAcquire(wanted, thread)) return true;
      this.scheduler.wake(thread);
      return false;
    });
  }
}

/**
 * Runs the tasks side by side, as the caller unless `options` say otherwise, and returns when all
 * have ended. If any throws, the first such error is thrown then.
 */
export function* inParallel(
  scheduler: Scheduler,
  name: string,
  tasks: readonly Task[],
  options?: ThreadOptions,
): Task {
  if (tasks.length === 1 && !options) {
    yield* tasks[0];
    return;
  }
  const ended = new WaitQueue(scheduler);
  const errors: unknown[] = [];
  let running = tasks.length;
  function* watched(task: Task): Task {
    try {
      yield* task;
    } catch (error) {
      errors.push(error);
    }
    if (--running === 0) ended.wakeAll();
  }
  const { pid, nice, daemon } = scheduler.current;
  for (const task of tasks) scheduler.spawn(name, watched(task), { pid, nice, daemon, ...options });
  if (running > 0) yield* ended.wait(name);
  if (errors.length > 0) throw errors[0];
}
