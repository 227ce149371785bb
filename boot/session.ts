/** One process that makes calls for a caller outside the machine, and keeps its descriptors between them. */
import { isSystemError, type SystemError, tolerating } from '../messages/errors';
import type { Kernel } from '../messages/bus/kernel';
import type { Program } from '../messages/bus/process';
import type { Task } from '../messages/bus/task';
import type { SystemCalls } from '../messages/system-calls';
import { makeDirectories } from '../actors/userland/libc/io';
import { createFileSystem, type FileSystem } from './fs';
import { type Interception, platform } from './fs/platform';
import { CallRunner } from './fs/runner';

const NAME = 'node';

interface Outcome<Result> {
  result: Result | undefined;
  error: SystemError | undefined;
}

export class Session {
  /** A process does not outlive its boot. */
  private process:
    { readonly kernel: Kernel; readonly sys: SystemCalls; readonly pid: number } | undefined;
  private fileSystem: FileSystem | undefined;
  private interception: Interception | undefined;
  private hasInterceptedDirectory = false;

  constructor(
    private readonly kernel: () => Kernel,
    private readonly runUntil: (isDone: () => boolean) => void,
  ) {}

  get fs(): FileSystem {
    return (this.fileSystem ??= createFileSystem(new CallRunner((call) => this.perform(call))));
  }

  /** From now on, the host's `node:fs` sends its calls under `path` here. */
  intercept(path: string | undefined): void {
    if (path !== undefined) this.interception = platform.intercept(path, this.fs);
  }

  /** The intercepted directory is made once. If a later crash loses it, that must show. */
  booted(): void {
    const { interception } = this;
    if (!interception) return;
    interception.resume();
    this.hasInterceptedDirectory ||=
      this.perform((sys) => tolerating(provideDirectory(sys, interception.path))) ?? false;
  }

  close(): void {
    this.interception?.end();
  }

  perform<Result>(program: Program<Result>): Result {
    const { kernel, sys, pid } = this.processOn(this.kernel());
    const outcome: Outcome<Result> = { result: undefined, error: undefined };
    const task = settle(() => program(sys, kernel), outcome);
    const thread = kernel.scheduler.spawn(`${NAME}[${pid}]`, task, { pid });
    this.runUntil(() => thread.finished);
    if (outcome.error) throw outcome.error;
    return outcome.result as Result;
  }

  private processOn(kernel: Kernel): NonNullable<Session['process']> {
    if (this.process?.kernel === kernel) return this.process;
    const sys = kernel.connect('vfs-gate');
    return (this.process = { kernel, sys, pid: sys.fork({ name: NAME }) });
  }
}

function* provideDirectory(sys: SystemCalls, path: string): Task<boolean> {
  if ((yield* makeDirectories(sys, path)) !== undefined) yield* sys.sync({});
  return true;
}

function* settle<Result>(start: () => Task<Result>, outcome: Outcome<Result>): Task {
  try {
    outcome.result = yield* start();
  } catch (error) {
    if (!isSystemError(error)) throw error;
    outcome.error = error;
  }
}
