/** One process that makes calls for a caller outside the machine, and keeps its descriptors between them. */
import { isSystemError, type SystemError } from '../messages/errors';
import type { Kernel } from '../messages/bus/kernel';
import type { Program } from '../messages/bus/process';
import type { Task } from '../messages/bus/task';

const NAME = 'node';

interface Outcome<Result> {
  result: Result | undefined;
  error: SystemError | undefined;
}

export class Session {
  /** A process does not outlive its boot. */
  private readonly pids = new WeakMap<Kernel, number>();

  constructor(
    private readonly kernel: () => Kernel,
    private readonly runUntil: (isDone: () => boolean) => void,
  ) {}

  perform<Result>(program: Program<Result>): Result {
    const kernel = this.kernel();
    const sys = kernel.connect('vfs-gate');
    const pid = this.pids.get(kernel) ?? sys.fork({ name: NAME });
    this.pids.set(kernel, pid);
    const outcome: Outcome<Result> = { result: undefined, error: undefined };
    const task = settle(() => program(sys, kernel), outcome);
    const thread = kernel.scheduler.spawn(`${NAME}[${pid}]`, task, { pid });
    this.runUntil(() => thread.finished);
    if (outcome.error) throw outcome.error;
    return outcome.result as Result;
  }
}

function* settle<Result>(start: () => Task<Result>, outcome: Outcome<Result>): Task {
  try {
    outcome.result = yield* start();
  } catch (error) {
    if (!isSystemError(error)) throw error;
    outcome.error = error;
  }
}
