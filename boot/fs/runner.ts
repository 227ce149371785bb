/**
 * Runs file calls on a machine for a caller outside it. Every form of every call comes through
 * `run`. An asynchronous call is performed at once, and answers on a later turn of the event loop.
 */
import { isSystemError, SystemError } from '../../messages/errors';
import type { Program } from '../../messages/bus/process';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { descriptorOf, isPath, pathOf } from './arguments';
import {
  type AnyCall,
  type CallName,
  CALLS,
  mayChange,
  ON_DESCRIPTOR,
  ON_EITHER,
  ON_TWO_PATHS,
} from './calls';
import { DescriptorTable } from './descriptor-table';
import { FileError, isArgumentError, OpenError } from './errors';
import { platform, type Source } from './platform';

/** One call of `node:fs`, as its caller made it. */
export interface UserCall {
  /** Without `Sync`: `writeFile`, `rename`. */
  readonly name: string;
  /** For a descriptor, the path by which it was opened. */
  readonly path?: string;
  /** The second path of `rename`, `link`, `symlink` and `copyFile`. */
  readonly target?: string;
  /** It may change a file, and began before another such call had answered. */
  readonly overlaps: boolean;
  readonly source: Source;
  /** For a request from a program of the host, its name. The call then has no paths or source. */
  readonly program?: string;
}

/** Whatever the machine does for a call, it does between `began` and `ended`. */
export interface CallWatcher {
  began(call: UserCall): void;
  ended(call: UserCall): void;
}

export type Answer = (error: Error | null, result?: unknown) => void;
type Outcome = { readonly error: Error } | { readonly result: unknown };

/** What Node's errors call the system call, where that is not the function's own name. */
// prettier-ignore
const SYSCALL_NAMES: Partial<Record<CallName, string>> = {
  appendFile: 'write', copyFile: 'copyfile', futimes: 'futime', lutimes: 'lutime', readFile: 'read',
  readdir: 'scandir', readv: 'read', rm: 'lstat', truncate: 'open', utimes: 'utime',
  writeFile: 'write', writev: 'write',
};

export class CallRunner {
  watcher: CallWatcher | undefined;
  /** Sees each call first, and may refuse it by throwing. */
  guard: ((call: UserCall) => void) | undefined;
  /** A directory that was made for the caller. While it is empty, the caller may make it too. */
  givenDirectory: string | undefined;

  private readonly descriptors = new DescriptorTable();
  private readonly heldFlushes = new Set<{ readonly fd: unknown; perform(): Outcome }>();
  private unanswered = 0;
  private unansweredChanges = 0;
  private borrowedSource: Source | undefined;

  /** `perform` runs a program to its end. */
  constructor(private readonly perform: (program: Program<Outcome>) => Outcome) {}

  /** Whether every asynchronous call has answered. */
  get isIdle(): boolean {
    return this.unanswered === 0;
  }

  holds(descriptor: number): boolean {
    return this.descriptors.get(descriptor) !== undefined;
  }

  run(name: CallName, args: readonly unknown[]): unknown {
    if (name === 'close') this.releaseFlushes(args[0]);
    const call = this.describe(name, args);
    const { watcher } = this;
    this.guard?.(call);
    watcher?.began(call);
    try {
      const outcome = this.perform((sys, kernel) => this.program(sys, kernel, name, args, call));
      if ('result' in outcome) return outcome.result;
      throw isSystemError(outcome.error) ? errorOf(outcome.error, name, args, call) : outcome.error;
    } finally {
      watcher?.ended(call);
    }
  }

  /** Throws for a wrong argument. Any other error goes to `answer`. */
  start(name: CallName, args: readonly unknown[], answer: Answer): void {
    if (this.watcher && (name === 'fsync' || name === 'fdatasync')) {
      this.holdFlush(name, descriptorOf(args[0]), answer);
    } else {
      this.startWork(() => this.run(name, args), answer, mayChange(name, args));
    }
  }

  promise<Result>(name: CallName, args: readonly unknown[]): Promise<Result> {
    return promiseOf((answer) => this.start(name, args, answer));
  }

  /** As `start`, for work that makes any number of calls. */
  startWork(work: () => unknown, answer: Answer, changes = false): void {
    const outcome = attempt(work);
    if ('error' in outcome && isArgumentError(outcome.error)) throw outcome.error;
    this.answerLater(() => outcome, answer, changes);
  }

  /** Calls that are made later through the wrapper count as made from the present line of source. */
  keepSource(): <Result>(work: () => Result) => Result {
    const source = this.presentSource();
    return (work) => {
      const outer = this.borrowedSource;
      this.borrowedSource = source;
      try {
        return work();
      } finally {
        this.borrowedSource = outer;
      }
    };
  }

  /**
   * A watcher is looking for unsafe code, and code that does not wait for its fsync is unsafe. So
   * the fsync is put off until it must answer, or until its descriptor is closed.
   */
  private holdFlush(name: CallName, fd: number, answer: Answer): void {
    const fromCaller = this.keepSource();
    let outcome: Outcome | undefined;
    const perform = (): Outcome => {
      this.heldFlushes.delete(flush);
      return (outcome ??= attempt(() => fromCaller(() => this.run(name, [fd]))));
    };
    const flush = { fd, perform };
    this.heldFlushes.add(flush);
    this.answerLater(perform, answer, true);
  }

  private releaseFlushes(fd: unknown): void {
    for (const flush of this.heldFlushes) if (flush.fd === fd) flush.perform();
  }

  private answerLater(finish: () => Outcome, answer: Answer, changes: boolean): void {
    this.unanswered++;
    if (changes) this.unansweredChanges++;
    platform.defer(() => {
      this.unanswered--;
      if (changes) this.unansweredChanges--;
      const outcome = finish();
      if ('error' in outcome) answer(outcome.error);
      else answer(null, outcome.result);
    });
  }

  private presentSource(): Source | undefined {
    return this.borrowedSource ?? (this.watcher && platform.captureSource());
  }

  private describe(name: CallName, args: readonly unknown[]): UserCall {
    const [first, second] = args;
    const opened = typeof first === 'number' ? this.descriptors.get(first) : undefined;
    const own = this.presentSource();
    return {
      name,
      path: name !== 'exists' && isPath(first) ? pathOf(first) : opened?.path,
      target: ON_TWO_PATHS.has(name) ? pathOf(second) : undefined,
      overlaps: this.unansweredChanges > 0 && mayChange(name, args),
      // A stream's writes have only Node on their stack, so they take the line that opened it.
      source: () => [own?.(), opened?.source?.()].find((lines) => lines?.length) ?? [],
    };
  }

  /** An exception would end the machine's run, so a caller's error comes back as a result. */
  private *program(
    sys: SystemCalls,
    boot: object,
    name: CallName,
    args: readonly unknown[],
    { path, source }: UserCall,
  ): Task<Outcome> {
    const { descriptors } = this;
    descriptors.enter(boot);
    try {
      if (name === 'mkdir' && (yield* this.isGivenAndEmpty(sys, path)))
        return { result: undefined };
      const [first, ...rest] = args;
      const isDescriptor =
        ON_DESCRIPTOR.has(name) || (ON_EITHER.has(name) && typeof first === 'number');
      const operand = isDescriptor ? descriptors.kernelNumber(descriptorOf(first)) : first;
      if (name === 'close') descriptors.remove(first as number);
      const result = yield* (CALLS[name] as AnyCall)(sys, operand, ...rest);
      if (name !== 'open') return { result };
      return { result: descriptors.add({ fd: result as number, path, source }) };
    } catch (error) {
      if (!isSystemError(error) && !isArgumentError(error)) throw error;
      return { error };
    }
  }

  private *isGivenAndEmpty(sys: SystemCalls, path: string | undefined): Task<boolean> {
    if (path === undefined || path.replace(/\/+$/, '') !== this.givenDirectory) return false;
    try {
      return (yield* sys.readdir({ path })).length === 0;
    } catch (error) {
      if (!isSystemError(error)) throw error;
      return false;
    }
  }
}

export function promiseOf<Result>(start: (answer: Answer) => void): Promise<Result> {
  return new Promise((resolve, reject) => {
    start((error, result) => (error ? reject(error) : resolve(result as Result)));
  });
}

function attempt(work: () => unknown): Outcome {
  try {
    return { result: work() };
  } catch (error) {
    return { error: error as Error };
  }
}

function errorOf(
  error: SystemError,
  name: CallName,
  [first]: readonly unknown[],
  { path, target }: UserCall,
): Error {
  if (name === 'rm' && error.code === 'EISDIR') {
    const refusal = new SystemError('EISDIR', 'Path is a directory, and recursive is not set');
    return Object.assign(new FileError(refusal, 'rm', path), { code: 'ERR_FS_EISDIR' });
  }
  const syscall = SYSCALL_NAMES[name] ?? name;
  if (error instanceof OpenError && name !== 'copyFile') return new FileError(error, 'open', path);
  if (typeof first === 'number' || syscall === 'read' || syscall === 'write') {
    return new FileError(error, name === 'truncate' ? 'ftruncate' : syscall);
  }
  return new FileError(error, syscall, name === 'mkdtemp' ? `${path ?? ''}XXXXXX` : path, target);
}
