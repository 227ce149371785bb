/** Running parsed commands as processes. */
import type { Kernel } from '../../../messages/bus/kernel';
import { printLine, Process, type Program, STANDARD_ERROR } from '../../../messages/bus/process';
import { tolerating } from '../../../messages/errors';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { APPEND, OVERWRITE } from '../libc/io';
import { withLongPaths } from '../libc/long-paths';
import { CommandError, lookUp } from './arguments';
import { about, type Command, type Environment, Invocation } from './command';
import { expandWords } from './glob';
import type { Job, Redirection, SimpleCommand } from './parser';
import { wordText } from './words';

const NOT_FOUND_STATUS = 127;
/** 128 and the number of SIGKILL. */
const KILLED_STATUS = 137;
const OPEN_FLAGS = { '<': OpenFlag.O_RDONLY, '>': OVERWRITE, '>>': APPEND };

/** Runs each command that its `&&` or `||` lets run, and returns the last status. */
export function* runJob(
  job: Job,
  lastStatus: number,
  run: (command: SimpleCommand, lastStatus: number) => Task<number>,
): Task<number> {
  let status = lastStatus;
  for (const command of job.commands) {
    const outcome = status === 0 ? 'success' : 'failure';
    if (command.condition === 'always' || command.condition === outcome) {
      status = yield* run(command, status);
    }
  }
  return status;
}

export function commandName({ words }: SimpleCommand): string {
  return words.length === 0 ? ':' : wordText(words[0], 0);
}

/** Expands, redirects and runs a command in the present process. */
export function* runHere(
  sys: SystemCalls,
  kernel: Kernel,
  environment: Environment,
  command: SimpleCommand,
  lastStatus: number,
): Task<number> {
  const args = yield* expandWords(sys, command.words.slice(1), lastStatus);
  const status = yield* new Invocation(sys, kernel, environment, ['sh']).perform({
    usage: '',
    summary: '',
    run: () => redirectAll(sys, command.redirections, lastStatus),
  });
  if (status !== 0) return status;
  return yield* runWords(sys, kernel, environment, [commandName(command), ...args]);
}

/** Runs a command on behalf of another, such as `nice`, in that one's process. */
export function runNested(call: Invocation, words: readonly string[]): Task<number> {
  if (lookUp(call.environment.commands, words[0])?.inShell) {
    throw new CommandError(`${words[0]}: only the shell itself can run it`);
  }
  return runWords(call.sys, call.kernel, call.environment, words);
}

function runWords(
  sys: SystemCalls,
  kernel: Kernel,
  environment: Environment,
  words: readonly string[],
): Task<number> {
  const command = lookUp(environment.commands, words[0]) ?? NOT_FOUND;
  const perform = (calls: SystemCalls): Task<number> =>
    new Invocation(calls, kernel, environment, words).perform(command);
  return command.walksTrees ? withLongPaths(sys, perform) : perform(sys);
}

const NOT_FOUND: Command = {
  usage: '',
  summary: '',
  *run(call) {
    yield* call.fail('not found; `help` lists the commands');
    call.status = NOT_FOUND_STATUS;
  },
};

function* redirectAll(sys: SystemCalls, all: readonly Redirection[], lastStatus: number): Task {
  for (const redirection of all) yield* redirect(sys, redirection, lastStatus);
}

function* redirect(sys: SystemCalls, redirection: Redirection, lastStatus: number): Task {
  const target = redirection.fd;
  if (redirection.operator === '>&') {
    yield* about(String(redirection.source), sys.dup2({ fd: redirection.source, target }));
    return;
  }
  const path = wordText(redirection.path, lastStatus);
  const flags = OPEN_FLAGS[redirection.operator];
  const action = redirection.operator === '<' ? 'open' : 'create';
  const fd = yield* about(`cannot ${action} ${path}`, sys.open({ path, flags, mode: 0o666 }));
  yield* sys.dup2({ fd, target });
  yield* sys.close({ fd });
}

/** Runs a command as a process of its own, and gives its exit status. */
export function* runChild(kernel: Kernel, name: string, program: Program<number>): Task<number> {
  const status = yield* tolerating(new Process(kernel, name, program).wait(), 'EINTR');
  if (status !== undefined) return status;
  yield* tolerating(printLine(kernel.connect('vfs-gate'), 'Killed', STANDARD_ERROR));
  return KILLED_STATUS;
}

class Hangup extends Error {}

/** Runs a command of a `&` job in a child, which a shutdown ends at its next system call. */
export function runUntilHangup(
  kernel: Kernel,
  environment: Environment,
  command: SimpleCommand,
  lastStatus: number,
): Task<number> {
  return runChild(kernel, commandName(command), function* (sys) {
    const watched = new Proxy(sys, {
      get(port, call: keyof SystemCalls) {
        if (environment.hungUp) throw new Hangup();
        return Reflect.get(port, call);
      },
    });
    try {
      return yield* runHere(watched, kernel, environment, command, lastStatus);
    } catch (error) {
      if (error instanceof Hangup) return 0;
      throw error;
    }
  });
}
