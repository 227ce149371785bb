/** What a command is, and what one run of it is given. */
import { isSystemError, type SystemError } from '../../../messages/errors';
import type { Kernel } from '../../../messages/bus/kernel';
import {
  printLine,
  STANDARD_ERROR,
  STANDARD_OUTPUT,
  writeAll,
} from '../../../messages/bus/process';
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { ToolError } from '../../../ufs/flags';
import { encodeText, printable } from '../../../ufs/names';
import { CommandError, Options, UsageError } from './arguments';
import { STANDARD_INPUT } from '../libc/io';
import type { Host } from './file-tree';
import type { Machine } from './machine';

export interface Command {
  /** Its arguments, as `help` shows them. */
  readonly usage: string;
  readonly summary: string;
  /** It changes the shell's own process, so it runs there and not in a child. */
  readonly inShell?: boolean;
  /** It walks trees, so it and the commands that it runs may use paths of any length. */
  readonly walksTrees?: boolean;
  run(call: Invocation): Task;
}

export type CommandTable = Readonly<Record<string, Command>>;

/** A job that was started with `&`. */
export interface StartedJob {
  readonly text: string;
  readonly pid: number;
  /** Undefined while it runs. */
  readonly status: number | undefined;
}

/** 128 and the number of SIGPIPE. */
const BROKEN_PIPE_STATUS = 141;

/** What the commands of one login share. */
export interface Environment {
  readonly commands: CommandTable;
  readonly machine: Pick<Machine, 'volumes' | 'devices' | 'kernelLog'>;
  readonly jobs: readonly StartedJob[];
  readonly host: Host | undefined;
  /** The machine is shutting down, and jobs end at their next system call. */
  readonly hungUp: boolean;
  /** Whether a person is at the console, and is waiting for this process. */
  isAttended(pid: number): boolean;
  /** Whether a command is one that the shell does itself, and no child process can. */
  isBuiltIn(name: string): boolean;
}

export class Invocation {
  status = 0;
  readonly name: string;
  readonly args: readonly string[];

  constructor(
    readonly sys: SystemCalls,
    readonly kernel: Kernel,
    readonly environment: Environment,
    words: readonly string[],
  ) {
    this.name = words[0];
    this.args = words.slice(1);
  }

  /** Runs the command, reports whatever stops it, and returns its exit status. */
  *perform(command: Command): Task<number> {
    const usage = `usage: ${this.name} ${command.usage}`.trimEnd();
    try {
      if (this.args[0] === '--help' && this.name !== 'echo') yield* this.print(usage);
      else yield* command.run(this);
    } catch (error) {
      // The reader has all that it wants, and there is nothing to report.
      if (isSystemError(error, 'EPIPE')) return BROKEN_PIPE_STATUS;
      const isOurs = error instanceof CommandError || error instanceof ToolError;
      if (!isOurs && !isSystemError(error)) throw error;
      yield* this.fail(error instanceof UsageError ? `${error.message}; ${usage}` : error.message);
      if (error instanceof ToolError) this.status = error.status;
    }
    return this.status;
  }

  /** Parses the arguments, and checks the number of operands. */
  options(letters: string, fewest = 0, most = Infinity, args = this.args): Options {
    const options = new Options(args, letters);
    const { operands } = options;
    if (operands.length < fewest) throw new UsageError('missing operand');
    if (operands.length > most) throw new UsageError(`${operands[most]}: extra operand`);
    return options;
  }

  /** Prints one line, with tabs between columns. Whatever names it holds cannot break it or move the cursor. */
  print(...columns: string[]): Task {
    return printLine(this.sys, columns.map(printable).join('\t'));
  }

  *printAll(lines: Iterable<string>): Task {
    for (const line of lines) yield* this.print(...line.split('\t'));
  }

  /** Writes text as it is to a file. The console gets no control characters but tabs and newlines. */
  *write(text: string): Task {
    const shown = (yield* this.isConsole(STANDARD_OUTPUT))
      ? text.replace(/[^\t\n]+/g, printable)
      : text;
    yield* writeAll(this.sys, STANDARD_OUTPUT, encodeText(shown));
  }

  /** Whether it can ask questions: it is in the foreground at a terminal, and not redirected. */
  *hasTerminal(): Task<boolean> {
    if (!this.environment.isAttended(this.kernel.scheduler.current.pid)) return false;
    return (yield* this.isConsole(STANDARD_INPUT)) && (yield* this.isConsole(STANDARD_OUTPUT));
  }

  /** Prints a line on standard error. If that is a full volume, there is nobody left to tell. */
  *note(line: string): Task {
    try {
      yield* printLine(this.sys, printable(line), STANDARD_ERROR);
    } catch (error) {
      if (!isSystemError(error)) throw error;
    }
  }

  /** Says what went wrong and makes the exit status 1. The command goes on. */
  fail(message: string): Task {
    this.status = 1;
    return this.note(`${this.name}: ${message}`);
  }

  /** Runs a task about one file. A system error is reported under that name, and gives undefined. */
  *attempt<Result>(subject: string, task: Task<Result>): Task<Result | undefined> {
    try {
      return yield* task;
    } catch (error) {
      if (!isAboutFile(error)) throw error;
      yield* this.fail(`${subject}: ${error.message}`);
      return undefined;
    }
  }

  *forEach(subjects: readonly string[], work: (subject: string) => Task<unknown>): Task {
    for (const subject of subjects) yield* this.attempt(subject, work(subject));
  }

  private *isConsole(fd: number): Task<boolean> {
    return (yield* this.sys.fstat({ fd })).file.device === '/dev/console';
  }
}

/** A broken pipe is about no file that the user named, and ends the whole command. */
function isAboutFile(error: unknown): error is SystemError {
  return isSystemError(error) && error.code !== 'EPIPE';
}

/** Runs a task about one file, without which the command cannot go on. */
export function* about<Result>(subject: string, task: Task<Result>): Task<Result> {
  try {
    return yield* task;
  } catch (error) {
    throw isAboutFile(error) ? new CommandError(`${subject}: ${error.message}`) : error;
  }
}
