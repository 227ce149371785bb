/** A process is a thread with its own credentials, directory and descriptors at the VFS gate. */
import { encodeText } from '../../ufs/names';
import { isSystemError, type SystemError } from '../errors';
import type { Kernel } from './kernel';
import { WaitQueue } from './locks';
import type { Thread } from './scheduler';
import type { SystemCalls } from '../system-calls';
import type { Task } from './task';

export const STANDARD_OUTPUT = 1;
export const STANDARD_ERROR = 2;

/** What a process runs. It reaches files through `sys` alone. */
export type Program<Result = void> = (sys: SystemCalls, kernel: Kernel) => Task<Result>;

export class Process<Result = unknown> {
  readonly thread: Thread;
  private outcome: { readonly result: Result } | { readonly error: SystemError } | undefined;
  private readonly exited: WaitQueue;

  /** Starts a child of the current process, or of the kernel if there is none. */
  constructor(
    kernel: Kernel,
    name: string,
    program: Program<Result>,
    nice = kernel.scheduler.current.nice,
  ) {
    const gate = kernel.connect('vfs-gate');
    const pid = gate.fork({ name });
    this.exited = new WaitQueue(kernel.scheduler);
    this.thread = kernel.scheduler.spawn(`${name}[${pid}]`, this.live(kernel, program), {
      pid,
      nice,
    });
  }

  get finished(): boolean {
    return this.thread.finished;
  }

  /** What the program returned; throws the system error that ended it, if one did. */
  get result(): Result {
    if (!this.outcome) throw new Error(`${this.thread.name} has not finished`);
    if ('error' in this.outcome) throw this.outcome.error;
    return this.outcome.result;
  }

  *wait(): Task<Result> {
    if (!this.finished) yield* this.exited.wait(this.thread.name);
    return this.result;
  }

  private *live(kernel: Kernel, program: Program<Result>): Task {
    const sys = kernel.connect('vfs-gate');
    try {
      this.outcome = { result: yield* program(sys, kernel) };
    } catch (error) {
      if (!isSystemError(error)) throw error;
      this.outcome = { error };
    }
    yield* sys.exit({});
    this.exited.wakeAll();
  }
}

/** Writes all of `data`, going on after a short write until it is done or there is an error. */
export function* writeAll(sys: SystemCalls, fd: number, data: Uint8Array): Task {
  for (let done = 0; done < data.length;) {
    done += yield* sys.write({ fd, data: done === 0 ? data : data.subarray(done) });
  }
}

export function printLine(sys: SystemCalls, line: string, fd = STANDARD_OUTPUT): Task {
  return writeAll(sys, fd, encodeText(`${line}\n`));
}
