/** What a command is, and what one run of it is given. */
import { isSystemError } from '../../../messages/errors';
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
import type { Host } from './file-tree';
import type { ListedVolume } from './machine';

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

/** What the commands of one login share. */
export interface Environment {
  readonly commands: CommandTable;
  readonly volumes: readonly ListedVolume[];
  readonly host: Host | undefined;
  /** The machine is shutting down, and jobs end at their next system call. */
  readonly hungUp: boolean;
  waitForJobs(): Task;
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
    const { file } = yield* this.sys.fstat({ fd: STANDARD_OUTPUT });
    const shown = file.device === '/dev/console' ? text.replace(/[^\t\n]+/g, printable) : text;
    yield* writeAll(this.sys, STANDARD_OUTPUT, encodeText(shown));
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
      if (!isSystemError(error)) throw error;
      yield* this.fail(`${subject}: ${error.message}`);
      return undefined;
    }
  }

  *forEach(subjects: readonly string[], work: (subject: string) => Task<unknown>): Task {
    for (const subject of subjects) yield* this.attempt(subject, work(subject));
  }
}

/** Runs a task about one file, without which the command cannot go on. */
export function* about<Result>(subject: string, task: Task<Result>): Task<Result> {
  try {
    return yield* task;
  } catch (error) {
    throw isSystemError(error) ? new CommandError(`${subject}: ${error.message}`) : error;
  }
}
