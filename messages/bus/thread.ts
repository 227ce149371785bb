/** One thread of the simulated machine. `Scheduler` makes and runs them. */
import type { Task } from './task';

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
  /** Where the queue of timers last put it. */
  timerPlace = 0;
  /** What its latest timer stands for, in words: a processor, a disk, or a plain sleep. */
  timerFor = '';
  /** What it is blocked on, in words; undefined while it is ready or on a timer. */
  waitingFor: string | (() => string) | undefined = undefined;
  /** How many calls into the kernel it is inside. */
  kernelDepth = 0;
  /** Set once its process has been killed. It is called when the process has no thread left. */
  onKilled: (() => void) | undefined = undefined;
  /** A panic has discarded it. */
  isDropped = false;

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

  get blockedOn(): string | undefined {
    return typeof this.waitingFor === 'function' ? this.waitingFor() : this.waitingFor;
  }

  /** A killed thread first finishes the call that it is in, so the kernel is never left half way. */
  get mustDie(): boolean {
    return this.onKilled !== undefined && this.kernelDepth === 0;
  }
}
