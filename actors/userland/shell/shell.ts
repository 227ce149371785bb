/**
 * The interpreter. It stands outside the machine, like an operator at the console, so a script
 * goes on across `crash`, `halt` and `boot`. All else happens in its `Login`.
 */
import { tolerating } from '../../../messages/errors';
import { InputError } from '../../../messages/host-errors';
import type { SystemCalls } from '../../../messages/system-calls';
import { atOnce, runWithoutSleeping, type Task } from '../../../messages/bus/task';
import { printable } from '../../../ufs/names';
import { isDirectoryPath } from '../libc/io';
import { lookUp } from './arguments';
import { COMMANDS, CONSOLE_COMMANDS, helpLines } from '../commands';
import { echoText } from '../commands/text';
import { complete } from './completion';
import { commandName, runJob } from './execute';
import type { Host } from './file-tree';
import { Login } from './login';
import type { Machine } from './machine';
import { type Job, parseScript, type Script, type SimpleCommand } from './parser';
import { wordText } from './words';

export class Shell {
  /** Whether any command has failed. */
  failed = false;
  private exited = false;
  private lastStatus = 0;
  /** Undefined while it is too deep to have a path, or has been removed. */
  private directory: string | undefined = '/';
  private login: Login | undefined;

  /** Without a `host`, `import` and `export` refuse. */
  constructor(
    private readonly machine: Machine,
    private readonly options: { readonly host?: Host } = {},
  ) {}

  /** After `exit`, or once a crash point has been reached, no more commands run. */
  get ended(): boolean {
    return this.exited || this.machine.interrupted;
  }

  get prompt(): string {
    return this.machine.powered ? `${printable(this.directory ?? '?')} # ` : '(power off) ';
  }

  /** Text with a syntax error throws a `ShellSyntaxError`, and none of it runs. */
  run(script: Script | string): void {
    for (const job of typeof script === 'string' ? parseScript(script) : script) {
      if (this.ended) return;
      this.lastStatus = job.background ? this.startJob(job) : this.finishJob(job);
      if (this.lastStatus !== 0) this.failed = true;
    }
  }

  /** Waits for the `&` jobs and logs out. */
  finish(): void {
    const { login } = this;
    if (login?.alive) login.perform(() => login.waitForJobs());
    this.logOut();
  }

  /** The ways in which the last word of a line could end, and that word. */
  complete(line: string): [completions: string[], word: string] {
    const found = this.machine.powered && this.loggedIn().perform((sys) => complete(sys, line));
    return found || [[], line];
  }

  private finishJob(job: Job): number {
    const run = (command: SimpleCommand, status: number): number =>
      this.ended ? status : this.runCommand(command, status);
    return runWithoutSleeping(
      runJob(job, this.lastStatus, (command, status) => atOnce(() => run(command, status))),
    );
  }

  private startJob(job: Job): number {
    const names = job.commands.map(commandName);
    const builtIn = names.find(isBuiltIn);
    if (builtIn !== undefined) return this.refuse(builtIn, 'cannot run in the background');
    if (!this.machine.powered) return this.refuse(names[0], POWER_IS_OFF);
    this.loggedIn().startJob(job, this.lastStatus, () => (this.failed = true));
    return 0;
  }

  private runCommand(command: SimpleCommand, lastStatus: number): number {
    const name = commandName(command);
    const args = command.words.slice(1).map((word) => wordText(word, lastStatus));
    const redirected = command.redirections.length > 0;
    if (redirected && isBuiltIn(name)) return this.refuse(name, 'cannot be redirected');
    if (lookUp(CONSOLE_COMMANDS, name)) return this.runAtConsole(name, args, lastStatus);
    if (!this.machine.powered) {
      return redirected ? this.refuse(name, POWER_IS_OFF) : this.runWithoutPower(name, args);
    }
    const login = this.loggedIn();
    const status = login.runCommand(command, lastStatus);
    if (name === 'cd' && status === 0) {
      const path = login.perform((sys) => tolerating(sys.getcwd({})));
      if (login.alive) this.directory = path;
    }
    // A command that loses its power has not failed: that is the experiment.
    return status ?? 0;
  }

  private runAtConsole(name: string, args: string[], lastStatus: number): number {
    if (name === 'exit' && args.length <= 1 && args.every((status) => /^\d+$/.test(status))) {
      this.exited = true;
      return Number(args.at(0) ?? lastStatus);
    }
    if (name === 'kill' && args.length > 0) return this.kill(args);
    if (args.length > 0 || name === 'kill') return this.refuse(name, helpLines(name)?.[0] ?? '');
    if (name === 'waitfsck') {
      if (this.machine.powered) this.machine.waitForChecks();
      return 0;
    }
    if (this.machine.powered === (name === 'boot')) {
      return this.refuse(name, `the power is already ${this.machine.powered ? 'on' : 'off'}`);
    }
    if (name === 'crash') this.machine.crash();
    if (name === 'halt' || name === 'reboot') this.logOut();
    if ((name === 'halt' || name === 'reboot') && !this.ended) this.machine.halt();
    if ((name === 'boot' || name === 'reboot') && !this.ended) this.machine.boot();
    return 0;
  }

  /** There is only one signal, so the usual names for it are taken and passed over. */
  private kill(args: readonly string[]): number {
    if (!this.machine.powered) return this.refuse('kill', POWER_IS_OFF);
    let status = 0;
    for (const name of args.filter((word) => !/^-(9|15|KILL|TERM)$/.test(word))) {
      try {
        const victim = name.startsWith('%') ? this.login?.pidOfJob(name.slice(1)) : name;
        if (victim === undefined) status = this.refuse('kill', `${name}: no such job`);
        else if (!this.machine.kill(victim)) status = this.refuse('kill', `${name}: not running`);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        status = this.refuse('kill', error.message);
      }
    }
    return status;
  }

  /** A script may still say what it is doing, and a user may still ask for help. */
  private runWithoutPower(name: string, args: string[]): number {
    const echo = echoText(args).replace(/\n$/, '').split('\n');
    const lines = lookUp({ echo, help: helpLines(args[0]), sleep: [], true: [], wait: [] }, name);
    if (!lines) return this.refuse(name, POWER_IS_OFF);
    for (const line of lines) this.machine.print('out', line);
    return 0;
  }

  /** A new login goes back to the directory of the last one, if that has survived. */
  private loggedIn(): Login {
    if (this.login?.alive) return this.login;
    const login = (this.login = new Login(this.machine, COMMANDS, this.options.host));
    const path = this.directory;
    if (path === undefined || login.perform((sys) => failsToEnter(sys, path))) {
      const reason = path === undefined ? 'no path leads back' : `${path} is gone`;
      this.machine.print('error', printable(`sh: ${reason}; the working directory is now /`));
      this.directory = '/';
    }
    return login;
  }

  private logOut(): void {
    if (this.login?.alive) this.login.hangUp();
  }

  private refuse(name: string, reason: string): number {
    this.machine.print('error', printable(`${name}: ${reason}`));
    return 1;
  }
}

const POWER_IS_OFF = 'the power is off; `boot` turns it on';

/** Enters the directory if it is still there. */
function* failsToEnter(sys: SystemCalls, path: string): Task<boolean> {
  if (path === '/') return false;
  if (!(yield* isDirectoryPath(sys, path))) return true;
  yield* sys.chdir({ path });
  return false;
}

function isBuiltIn(name: string): boolean {
  return lookUp(CONSOLE_COMMANDS, name) !== undefined || lookUp(COMMANDS, name)?.inShell === true;
}
