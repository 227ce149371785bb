/** A process is a thread with its own credentials, directory and descriptors at the VFS gate. */
import { encodeText } from '../../ufs/names';
import { isSystemError, SystemError } from '../errors';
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
  readonly parentPid: number;
  private outcome: { readonly result: Result } | { readonly error: SystemError } | undefined;
  private hasExited = false;
  /** Those that have not begun to exit. */
  private children: Set<Process> | undefined;
  private readonly exited: WaitQueue;

  /** Starts a child of the current process, or of the kernel if there is none. */
  constructor(
    private readonly kernel: Kernel,
    readonly name: string,
    program: Program<Result>,
    nice = kernel.scheduler.current.nice,
  ) {
    const { scheduler } = kernel;
    const parent = scheduler.current;
    const pid = kernel.connect('vfs-gate').fork({ name });
    this.parentPid = parent.pid;
    this.exited = new WaitQueue(scheduler);
    this.thread = scheduler.spawn(`${name}[${pid}]`, this.live(program), { pid, nice });
    scheduler.processes.set(pid, this);
    const owner = scheduler.processes.get(parent.pid);
    if (owner) (owner.children ??= new Set()).add(this);
    if (parent.onKilled) this.kill();
  }

  get pid(): number {
    return this.thread.pid;
  }

  get finished(): boolean {
    return this.hasExited;
  }

  /** What the program returned; throws the system error that ended it, if one did: EINTR for a kill. */
  get result(): Result {
    if (!this.outcome) throw new Error(`${this.thread.name} has not finished`);
    if ('error' in this.outcome) throw this.outcome.error;
    return this.outcome.result;
  }

  /** As on BSD, the child's processor time counts as the waiter's too. */
  *wait(): Task<Result> {
    if (!this.finished) yield* this.exited.wait(this.thread.name);
    this.kernel.scheduler.current.cpuMicros += this.thread.cpuMicros;
    return this.result;
  }

  /**
   * Ends the process and those that it has started. A system call that is under way ends first, so
   * a snapshot that it is taking is completed, and then closed with its other descriptors.
   */
  kill(): void {
    const { scheduler } = this.kernel;
    const { pid, name } = this.thread;
    if (!this.leaveTable()) return;
    for (const child of this.children ?? []) child.kill();
    scheduler.kill(pid, () => {
      this.outcome = { error: new SystemError('EINTR', 'Killed') };
      scheduler.spawn(name, this.exit(), { pid }).onKilled = undefined;
    });
  }

  private *live(program: Program<Result>): Task {
    const { kernel } = this;
    try {
      this.outcome = { result: yield* program(kernel.connect('vfs-gate'), kernel) };
    } catch (error) {
      if (!isSystemError(error)) throw error;
      this.outcome = { error };
    }
    // It is too late to kill it from here on. If it has been killed already, `kill` does the rest.
    if (this.leaveTable()) yield* this.exit();
  }

  /** From now on it cannot be killed. Says whether it could until now. */
  private leaveTable(): boolean {
    const { processes } = this.kernel.scheduler;
    processes.get(this.parentPid)?.children?.delete(this);
    return processes.delete(this.pid);
  }

  private *exit(): Task {
    yield* this.kernel.connect('vfs-gate').exit({});
    this.hasExited = true;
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
