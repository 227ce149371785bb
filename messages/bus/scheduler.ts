/**
 * Threads on a virtual clock.
 *
 * A thread runs until it sleeps. When several are ready, the seed chooses which is next. Time
 * moves only when none is ready, and then jumps to the next timer, so an idle hour costs nothing.
 * One scheduler serves one boot: `stop` is the end of every thread in it.
 */
import type { Timestamp } from '../../ufs/inode';
import { Processors, QUANTUM_MICROS } from './processors';
import type { Random } from './random';
import { atOnce, invariant, type Task } from './task';
import { TimerQueue } from './timer-queue';

export const MICROS_PER_SECOND = 1_000_000;
/** Daemons keep their timers for ever. If they wake nobody else for this long, they never will. */
const STALL_MICROS = 3600 * MICROS_PER_SECOND;

/** Simulated time, which runs on from one boot to the next. */
export class Clock {
  micros = 0;

  /** `epochSeconds` is the date, in seconds since 1970, at which `micros` is zero. */
  constructor(public epochSeconds: number) {}

  get seconds(): number {
    return this.epochSeconds + Math.floor(this.micros / MICROS_PER_SECOND);
  }

  get timestamp(): Timestamp {
    return { seconds: this.seconds, nanoseconds: (this.micros % MICROS_PER_SECOND) * 1000 };
  }
}

export interface ThreadOptions {
  /** The process that its system calls speak for. The kernel's own threads have 0. */
  readonly pid?: number;
  readonly nice?: number;
  /** A daemon runs for as long as the machine does, and its being alive is not progress. */
  readonly daemon?: boolean;
  /** For a thread that carries on another's work: the number that its envelopes bear. */
  readonly id?: number;
}

export class Thread {
  readonly pid: number;
  readonly daemon: boolean;
  nice: number;
  finished = false;
  cpuMicros = 0;
  wakeMicros = 0;
  /** What it is blocked on, in words; undefined while it is ready or on a timer. */
  waitingFor: string | (() => string) | undefined = undefined;

  constructor(
    readonly id: number,
    readonly name: string,
    readonly task: Task<unknown>,
    /** The trace's number for the message that it is handling. */
    public cause: number | null,
    options: ThreadOptions,
  ) {
    this.pid = options.pid ?? 0;
    this.nice = options.nice ?? 0;
    this.daemon = options.daemon ?? false;
  }
}

/** Every thread is waiting for another. The message says who waits for whom. */
export class DeadlockError extends Error {}

export class Scheduler {
  /** Stands for the caller when a message is sent from outside any thread. */
  private readonly outside = new Thread(
    0,
    'host',
    atOnce(() => undefined),
    null,
    {},
  );
  current = this.outside;
  stopped = false;
  readonly processors: Processors;
  private readonly threads = new Set<Thread>();
  private readonly ready: Thread[] = [];
  private readonly timers = new TimerQueue<Thread>();
  /** The latest time at which a thread other than a daemon ran, or is due to. */
  private progressMicros = 0;
  private lastThreadId = 0;

  constructor(
    readonly clock: Clock,
    private readonly random: Random,
    processors: number,
  ) {
    this.processors = new Processors(processors);
  }

  /** An exception that escapes from the task comes out of `run`. */
  spawn(name: string, task: Task<unknown>, options: ThreadOptions = {}): Thread {
    const id = options.id ?? ++this.lastThreadId;
    const thread = new Thread(id, name, task, this.current.cause, options);
    this.threads.add(thread);
    this.ready.push(thread);
    return thread;
  }

  /** Runs threads until `isDone` says so or the scheduler is stopped. */
  run(isDone: () => boolean): void {
    invariant(this.current === this.outside, 'the scheduler is not run from one of its threads');
    this.progressMicros = Math.max(this.progressMicros, this.clock.micros);
    try {
      while (!this.stopped && !isDone()) {
        if (this.ready.length === 0) this.advanceClock();
        this.step(this.takeReady());
      }
    } finally {
      this.current = this.outside;
    }
  }

  /** No thread runs again. One that calls this goes on only as far as its next sleep. */
  stop(): void {
    this.stopped = true;
  }

  /** Sleeps until `wake`. Most callers want a `WaitQueue` or a `LockTable` instead. */
  *block(waitingFor: string | (() => string)): Task {
    this.current.waitingFor = waitingFor;
    yield;
  }

  wake(thread: Thread): void {
    invariant(thread.waitingFor !== undefined, 'only a blocked thread is woken');
    thread.waitingFor = undefined;
    this.ready.push(thread);
  }

  *sleep(micros: number): Task {
    if (this.mustWaitUntil(this.clock.micros + Math.ceil(micros))) yield;
  }

  /** Runs a task whose messages bear this niceness. */
  *atNice<Result>(nice: number, task: Task<Result>): Task<Result> {
    const thread = this.current;
    const before = thread.nice;
    thread.nice = nice;
    try {
      return yield* task;
    } finally {
      thread.nice = before;
    }
  }

  /** In the trace, what this thread does next follows from an earlier message. */
  followFrom(cause: number | null): void {
    this.current.cause = cause;
  }

  /** Spends time on a processor, queueing for one if all are busy. */
  *compute(micros: number): Task {
    const { processors, clock } = this;
    const isBrief = micros <= QUANTUM_MICROS;
    for (let left = Math.ceil(micros); left > 0; left -= QUANTUM_MICROS) {
      const slice = Math.min(left, QUANTUM_MICROS);
      this.current.cpuMicros += slice;
      if (this.mustWaitUntil(processors.book(clock.micros, slice, isBrief))) yield;
    }
  }

  /** Sets the current thread's timer, or, if nobody else would run meanwhile, moves the clock. */
  private mustWaitUntil(micros: number): boolean {
    const { current } = this;
    if (!current.daemon) this.progressMicros = Math.max(this.progressMicros, micros);
    if (this.stopped) return true;
    if (!current.daemon && this.ready.length === 0 && micros < this.timers.nextMicros) {
      this.clock.micros = micros;
      return false;
    }
    current.wakeMicros = micros;
    this.timers.add(current);
    return true;
  }

  private advanceClock(): void {
    const next = this.timers.nextMicros;
    if (next > this.progressMicros + STALL_MICROS) throw new DeadlockError(this.describeWaits());
    this.clock.micros = next;
    while (this.timers.nextMicros === next) this.ready.push(this.timers.takeEarliest());
  }

  private takeReady(): Thread {
    const { ready } = this;
    const chosen = ready.length === 1 ? 0 : this.random.below(ready.length);
    const thread = ready[chosen];
    ready[chosen] = ready[ready.length - 1];
    ready.pop();
    return thread;
  }

  private step(thread: Thread): void {
    this.current = thread;
    if (!thread.daemon) this.progressMicros = Math.max(this.progressMicros, this.clock.micros);
    if (thread.task.next().done === true) {
      thread.finished = true;
      this.threads.delete(thread);
    }
  }

  private describeWaits(): string {
    const waits = [...this.threads].flatMap(({ name, waitingFor }) => {
      if (waitingFor === undefined) return [];
      return [`${name} waits for ${typeof waitingFor === 'string' ? waitingFor : waitingFor()}`];
    });
    return `deadlock: ${waits.join('; ') || 'nothing is running'}`;
  }
}
