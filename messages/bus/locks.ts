/** The ways in which one thread waits for others. */
import { Holders, Line } from './lock-lists';
import type { Scheduler, Thread, ThreadOptions } from './scheduler';
import { invariant, type Task } from './task';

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

interface Waiter<Key> {
  readonly thread: Thread;
  readonly keys: readonly Key[];
}

/**
 * Exclusive locks, one for each key. A thread takes all the keys that it needs in one step, or
 * waits holding none of them, so there is no order of locking to get wrong.
 */
export class LockTable<Key extends string | number> {
  private readonly holders = new Holders<Key>();
  /** Each waiter stands in line for one of the keys that it lacks. */
  private readonly lines = new Map<Key, Line<Waiter<Key>>>();

  /** `what` says what the keys are, for the report of a deadlock. */
  constructor(
    private readonly scheduler: Scheduler,
    private readonly what: string,
  ) {}

  isHeld(key: Key): boolean {
    return this.holders.of(key) !== undefined;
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
    for (const key of keys) if (this.isHeld(key)) return false;
    for (const key of keys) this.holders.add(key, thread);
    return true;
  }

  /** Sleeps until the keys are handed over. Call it only after `tryAcquire` has failed. */
  *waitFor(keys: readonly Key[]): Task {
    const thread = this.scheduler.current;
    this.joinLine({ thread, keys });
    try {
      yield* this.scheduler.block(() => {
        const holder = keys.map((key) => this.holders.of(key)).find(Boolean);
        return `${this.what} ${keys.join(' and ')}, held by ${holder?.name ?? 'nobody'}`;
      });
    } finally {
      // It may have been killed between being handed the keys and waking.
      if (thread.mustDie && this.holders.of(keys[0]) === thread) this.release(keys);
    }
  }

  release(keys: readonly Key[]): void {
    for (const key of keys) this.holders.remove(key);
    if (this.lines.size > 0) for (const key of keys) this.handOver(key);
  }

  private joinLine(waiter: Waiter<Key>): void {
    const key = waiter.keys.find((wanted) => this.isHeld(wanted));
    invariant(key !== undefined, 'a thread waits only for a key that is held');
    let line = this.lines.get(key);
    if (!line) this.lines.set(key, (line = new Line()));
    line.join(waiter);
  }

  /** Gives a free key to the first in its line who can have all its other keys too. */
  private handOver(key: Key): void {
    const line = this.lines.get(key);
    if (!line) return;
    while (!this.isHeld(key)) {
      const waiter = line.takeFirst();
      if (!waiter) break;
      if (waiter.thread.mustDie) continue;
      if (this.tryAcquire(waiter.keys, waiter.thread)) this.scheduler.wake(waiter.thread);
      else this.joinLine(waiter);
    }
    if (line.isEmpty) this.lines.delete(key);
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
  const onEnd = (): void => {
    if (--running === 0) ended.wakeAll();
  };
  const { pid, nice, daemon } = scheduler.current;
  const identity = { pid, nice, daemon, ...options };
  for (const task of tasks) scheduler.spawn(name, watched(task, errors, onEnd), identity);
  if (running > 0) yield* ended.wait(name);
  if (errors.length > 0) throw errors[0];
}

function* watched(task: Task, errors: unknown[], onEnd: () => void): Task {
  try {
    yield* task;
  } catch (error) {
    errors.push(error);
  }
  onEnd();
}
