/** Running parsed commands as processes. */
import type { Kernel } from '../../../messages/bus/kernel';
import { printLine, Process, STANDARD_ERROR, STANDARD_OUTPUT } from '../../../messages/bus/process';
import { tolerating } from '../../../messages/errors';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { FSTAB_PATH, withBootFstab } from '../libc/boot-fstab';
import { APPEND, OVERWRITE, STANDARD_INPUT } from '../libc/io';
import { withLongPaths } from '../libc/long-paths';
import { CommandError, lookUp } from './arguments';
import { about, type Command, type Environment, Invocation } from './command';
import { expandWords } from './glob';
import { type Job, type Redirection, type SimpleCommand, stagesOf } from './parser';
import { wordText } from './words';

const NOT_FOUND_STATUS = 127;
/** 128 and the number of SIGKILL. */
export const KILLED_STATUS = 137;
const OPEN_FLAGS = { '<': OpenFlag.O_RDONLY, '>': OVERWRITE, '>>': APPEND };

/** Runs each command that its `&&` or `||` lets run, and returns the last status. */
export function* runJob<Wait>(
  job: Job,
  lastStatus: number,
  run: (command: SimpleCommand, lastStatus: number) => Generator<Wait, number, void>,
): Generator<Wait, number, void> {
  let status = lastStatus;
  for (const command of job.commands) {
    const outcome = status === 0 ? 'success' : 'failure';
    if (command.condition === 'always' || command.condition === outcome) {
      status = yield* run(command, status);
    }
  }
  return status;
}

/** What its process is called. A pipeline's is a shell, of which each command is a child. */
export function commandName({ words, pipedTo }: Pick<SimpleCommand, 'words' | 'pipedTo'>): string {
  if (pipedTo) return 'sh';
  return words.length === 0 ? ':' : wordText(words[0], 0);
}

/** Expands, redirects and runs a command in the present process. */
export function* runHere(
  ownCalls: SystemCalls,
  kernel: Kernel,
  environment: Environment,
  command: SimpleCommand,
  lastStatus: number,
): Task<number> {
  if (command.pipedTo)
    return yield* runPipeline(ownCalls, kernel, environment, command, lastStatus);
  const sys = namesFstab(command)
    ? withBootFstab(ownCalls, environment.isAttended(kernel.scheduler.current.pid))
    : ownCalls;
  const args = yield* expandWords(sys, command.words.slice(1), lastStatus);
  const status = yield* new Invocation(sys, kernel, environment, ['sh']).perform({
    usage: '',
    summary: '',
    run: () => redirectAll(sys, command.redirections, lastStatus),
  });
  if (status !== 0) return status;
  return yield* runWords(sys, kernel, environment, [commandName(command), ...args]);
}

function namesFstab({ words, redirections }: SimpleCommand): boolean {
  const paths = redirections.flatMap((redirection) =>
    'path' in redirection ? [redirection.path] : [],
  );
  return [...words, ...paths].some((word) => wordText(word, 0).endsWith(FSTAB_PATH));
}

/** Starts every command as a child, and gives the last one's status once all have ended. */
function* runPipeline(
  sys: SystemCalls,
  kernel: Kernel,
  environment: Environment,
  first: SimpleCommand,
  lastStatus: number,
): Task<number> {
  const children: Process<number>[] = [];
  let input: number | undefined;
  for (const { pipedTo, ...stage } of stagesOf(first)) {
    const pipe = pipedTo && (yield* sys.pipe({}));
    const ends = { input, ...pipe };
    // The child has the same calls as its parent, and so is hung up with it.
    const program = function* (): Task<number> {
      yield* plumb(sys, ends);
      return yield* runHere(sys, kernel, environment, stage, lastStatus);
    };
    children.push(new Process(kernel, commandName(stage), () => untilHangup(program())));
    for (const fd of [input, pipe?.writeEnd]) if (fd !== undefined) yield* sys.close({ fd });
    input = pipe?.readEnd;
  }
  let status = 0;
  for (const child of children) status = yield* awaitChild(kernel, child);
  return status;
}

/** Leaves a child with only its own two ends, or a reader would never see the end of its input. */
function* plumb(
  sys: SystemCalls,
  ends: { input?: number; readEnd?: number; writeEnd?: number },
): Task {
  const { input, readEnd, writeEnd } = ends;
  if (input !== undefined) yield* sys.dup2({ fd: input, target: STANDARD_INPUT });
  if (writeEnd !== undefined) yield* sys.dup2({ fd: writeEnd, target: STANDARD_OUTPUT });
  for (const fd of [input, readEnd, writeEnd]) if (fd !== undefined) yield* sys.close({ fd });
}

/** Runs a command on behalf of another, such as `nice`, in that one's process. */
export function runNested(call: Invocation, words: readonly string[]): Task<number> {
  if (call.environment.isBuiltIn(words[0])) {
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

/** Waits for a child, and gives its exit status. A kill is reported, unless it `wasAskedFor`. */
export function* awaitChild(
  kernel: Kernel,
  child: Process<number>,
  wasAskedFor = () => false,
): Task<number> {
  const status = yield* tolerating(child.wait(), 'EINTR');
  if (status !== undefined) return status;
  if (!wasAskedFor())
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
  const child = new Process(kernel, commandName(command), (sys) => {
    const watched = new Proxy(sys, {
      get(port, call: keyof SystemCalls) {
        if (environment.hungUp) throw new Hangup();
        return Reflect.get(port, call);
      },
    });
    return untilHangup(runHere(watched, kernel, environment, command, lastStatus));
  });
  return awaitChild(kernel, child);
}

function* untilHangup(task: Task<number>): Task<number> {
  try {
    return yield* task;
  } catch (error) {
    if (error instanceof Hangup) return 0;
    throw error;
  }
}
