/**
 * Threads on a virtual clock.
 *
 * A thread runs until it sleeps. When several are ready, the seed chooses which is next. Time
 * moves only when none is ready, and then jumps to the next timer, so an idle hour costs nothing.
 * One scheduler serves one boot: `stop` is the end of every thread in it.
 */
import type { Timestamp } from '../../ufs/inode';
import { GroupedSet } from './grouped-set';
import type { Process } from './process';
import { Processors, QUANTUM_MICROS } from './processors';
import type { Random } from './random';
import { atOnce, FINISHED, invariant, type Task } from './task';
import { Thread, type ThreadOptions } from './thread';
import { TimerQueue } from './timer-queue';

export type { Thread, ThreadOptions };

export const MICROS_PER_SECOND = 1_000_000;
/** Daemons keep their timers for ever. If they wake nobody else for this long, they never will. */
const STALL_MICROS = 3600 * MICROS_PER_SECOND;
/** A thread that has the machine to itself still returns to `run` after this many of its sleeps. */
const LONGEST_STEP = 1024;
export const PROCESSOR = 'a processor';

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
  /** Why the kernel has panicked, if it has. */
  panicReason: string | undefined = undefined;
  /** The processes that can be killed, by pid. */
  readonly processes = new Map<number, Process>();
  readonly processors: Processors;
  /** When its boot began. */
  readonly startMicros: number;
  private readonly threads = new GroupedSet<Thread>(({ pid }) => pid);
  private readonly ready: Thread[] = [];
  /** The current thread has been killed, and only its `finally` blocks are running. */
  isUnwinding = false;
  private isOff = false;
  private timers = new TimerQueue<Thread>();
  /** The latest time at which a thread other than a daemon ran, or is due to. */
  private progressMicros = 0;
  private lastThreadId = 0;
  private sleepsInStep = 0;

  constructor(
    readonly clock: Clock,
    private readonly random: Random,
    processors: number,
  ) {
    this.processors = new Processors(processors);
    this.startMicros = clock.micros;
  }

  /** Whether what runs now has ceased to count, because the power has gone or the kernel has panicked. */
  get stopped(): boolean {
    return this.isOff || this.current.isDropped;
  }

  /** Every thread that has not ended, oldest first. */
  listThreads(): Thread[] {
    return [...this.threads];
  }

  /** An exception that escapes from the task comes out of `run`. */
  spawn(name: string, task: Task<unknown>, options: ThreadOptions = {}): Thread {
    const parent = this.current;
    const thread = new Thread(options.id ?? ++this.lastThreadId, name, task, parent.cause, options);
    if (parent.isDropped) return thread;
    if (thread.pid === parent.pid) {
      thread.kernelDepth = parent.kernelDepth;
      thread.onKilled = parent.onKilled;
    }
    this.threads.add(thread);
    this.ready.push(thread);
    return thread;
  }

  /** Calls `ring` at that time. Until then it has no effect on the choices that the seed makes. */
  setAlarm(micros: number, ring: () => void): void {
    const thread = new Thread(0, 'alarm', atOnce(ring), null, { daemon: true });
    thread.wakeMicros = micros;
    if (micros > this.clock.micros) this.timers.add(thread);
    else this.ready.push(thread);
  }

  /** Runs threads until `isDone` says so or the scheduler is stopped. A panic is run to its end. */
  run(isDone: () => boolean): void {
    invariant(this.current === this.outside, 'the scheduler is not run from one of its threads');
    this.progressMicros = Math.max(this.progressMicros, this.clock.micros);
    try {
      while (!this.isOff && (this.panicReason !== undefined || !isDone())) {
        if (this.ready.length === 0) this.advanceClock();
        this.step(this.takeReady());
      }
    } finally {
      this.current = this.outside;
    }
  }

  /** No thread runs again. One that calls this goes on only as far as its next sleep. */
  stop(): void {
    this.isOff = true;
  }

  /** Drops every thread, as `stop` does, and runs only `lastWork`, which must end with `stop`. */
  panic(reason: string, lastWork: Task): void {
    const dropped = [...this.threads, this.current].filter((thread) => thread !== this.outside);
    this.threads.clear();
    this.ready.length = 0;
    this.timers = new TimerQueue();
    this.panicReason = reason;
    this.spawn('panic', lastWork).onKilled = undefined;
    for (const thread of dropped) thread.isDropped = true;
  }

  /** Ends the threads of a process, each as soon as it is outside the kernel. Then calls `onKilled`. */
  kill(pid: number, onKilled: () => void): void {
    for (const thread of this.threads.group(pid)) {
      thread.onKilled = onKilled;
      if (thread !== this.current) this.hasten(thread);
    }
  }

  /** Runs a process's call into the kernel. The way in and the way out are where it can be killed. */
  *inKernel<Result>(call: Task<Result>): Task<Result> {
    const thread = this.current;
    if (thread.mustDie) yield* this.block('its end');
    thread.kernelDepth++;
    try {
      return yield* call;
    } finally {
      thread.kernelDepth--;
      if (thread.mustDie) yield* this.block('its end');
    }
  }

  /** Sleeps until `wake`. Most callers want a `WaitQueue` or a `LockTable` instead. */
  *block(waitingFor: string | (() => string)): Task {
    this.current.waitingFor = waitingFor;
    yield;
  }

  /** A wait inside the kernel that a kill cuts short, as with BSD's PCATCH. The call then never returns. */
  *killably(wait: Task): Task {
    const thread = this.current;
    const depth = thread.kernelDepth;
    thread.kernelDepth = 0;
    try {
      yield* wait;
    } finally {
      thread.kernelDepth = depth;
    }
  }

  wake(thread: Thread): void {
    if (thread.mustDie || thread.isDropped) return;
    invariant(thread.waitingFor !== undefined, 'only a blocked thread is woken');
    thread.waitingFor = undefined;
    this.ready.push(thread);
  }

  *sleep(micros: number, reason = 'the end of a sleep'): Task {
    this.current.timerFor = reason;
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
    const isBrief = micros <= QUANTUM_MICROS;
    for (let left = Math.ceil(micros); left > 0; left -= QUANTUM_MICROS) {
      if (this.mustWaitForSlice(Math.min(left, QUANTUM_MICROS), isBrief)) yield;
    }
  }

  /** As `compute`, but it begins when it is called, and brief work has usually `Finished` by then. */
  computeNow(micros: number): Task {
    if (micros > QUANTUM_MICROS) return this.compute(micros);
    return micros > 0 && this.mustWaitForSlice(Math.ceil(micros), true) ? giveWay() : FINISHED;
  }

  private mustWaitForSlice(micros: number, isBrief: boolean): boolean {
    this.current.timerFor = PROCESSOR;
    this.current.cpuMicros += micros;
    return this.mustWaitUntil(this.processors.book(this.clock.micros, micros, isBrief));
  }

  /** Sets the current thread's timer, or, if nobody else would run meanwhile, moves the clock. */
  private mustWaitUntil(micros: number): boolean {
    const { current } = this;
    if (current.mustDie) {
      current.waitingFor = 'its end';
      return true;
    }
    if (!current.daemon) this.progressMicros = Math.max(this.progressMicros, micros);
    if (this.stopped) return true;
    const isAlone = !current.daemon && this.ready.length === 0 && micros < this.timers.nextMicros;
    if (isAlone && ++this.sleepsInStep < LONGEST_STEP) {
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
    this.sleepsInStep = 0;
    if (!thread.daemon) this.progressMicros = Math.max(this.progressMicros, this.clock.micros);
    if (thread.mustDie) this.unwind(thread);
    else if (thread.task.next().done !== true) {
      this.hasten(thread);
      return;
    }
    thread.finished = true;
    this.threads.delete(thread);
    if (thread.onKilled && this.threads.group(thread.pid).size === 0) thread.onKilled();
  }

  /**
   * Ends a thread with no `catch` in it being run. A `finally` runs as far as its first sleep, which
   * is enough to give back a lock, and not enough to make a system call.
   */
  private unwind({ task }: Thread): void {
    this.isUnwinding = true;
    while (task.return(undefined).done !== true);
    this.isUnwinding = false;
  }

  /** Cuts short the sleep of a thread that must die. */
  private hasten(thread: Thread): void {
    if (!thread.mustDie || thread.isDropped) return;
    if (thread.waitingFor === undefined && !this.timers.remove(thread)) return;
    thread.waitingFor = undefined;
    this.ready.push(thread);
  }

  private describeWaits(): string {
    const waits = [...this.threads].flatMap(({ name, blockedOn }) =>
      blockedOn === undefined ? [] : [`${name} waits for ${blockedOn}`],
    );
    return `deadlock: ${waits.join('; ') || 'nothing is running'}`;
  }
}

function* giveWay(): Task {
  yield;
}
