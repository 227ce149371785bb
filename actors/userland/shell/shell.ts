/**
 * The interpreter. It stands outside the machine, like an operator at the console, so a script
 * goes on across `crash`, `halt` and `boot`. All else happens in its `Login`.
 */
import { tolerating } from '../../../messages/errors';
import { InputError } from '../../../messages/host-errors';
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { printable } from '../../../ufs/names';
import { isDirectoryPath } from '../libc/io';
import { lookUp, UsageError } from './arguments';
import { CONSOLE_COMMANDS, helpLines, isBuiltIn } from '../commands';
import { echoText } from '../commands/text';
import { complete } from './completion';
import { commandName, runJob } from './execute';
import type { Host } from './file-tree';
import { LiveTrace } from './live-trace';
import { Login } from './login';
import type { Machine, Terminal } from './machine';
import { type Job, parseScript, type Script, type SimpleCommand, stagesOf } from './parser';
import { describeBoot, describeCrash } from './power-report';
import { RunningScript, type Steps } from './running-script';
import { wordText } from './words';

const POWER_IS_OFF = 'the power is off; `boot` turns it on';
/** 128 and the number of SIGINT. */
const INTERRUPTED_STATUS = 130;

export class Shell {
  /** Whether any command has failed. */
  failed = false;
  /** With one, fsck asks its questions, and `exit` in single-user mode goes on to multiuser. */
  terminal: Terminal | undefined;
  /** Whether `crash` and `boot` say what happened, as they always do on a terminal. */
  describesPower = false;
  private exited = false;
  /** Ctrl-C has been pressed since the present script began. */
  private isInterrupted = false;
  private lastStatus = 0;
  /** Undefined while it is too deep to have a path, or has been removed. */
  private directory: string | undefined = '/';
  private login: Login | undefined;
  private readonly liveTrace: LiveTrace;

  /** Without a `host`, `import` and `export` refuse. */
  constructor(
    private readonly machine: Machine,
    private readonly options: { readonly host?: Host } = {},
  ) {
    this.liveTrace = new LiveTrace(machine);
  }

  /** After `exit`, or once a crash point has been reached, no more commands run. */
  get ended(): boolean {
    return this.exited || this.machine.interrupted;
  }

  get hasRunningJobs(): boolean {
    return this.login?.hasRunningJobs ?? false;
  }

  get prompt(): string {
    if (!this.machine.powered) return '(power off) ';
    return `${this.machine.isSingleUser ? '(single-user) ' : ''}${printable(this.directory ?? '?')} # `;
  }

  /** Text with a syntax error throws a `ShellSyntaxError`, and none of it runs. */
  run(script: Script | string): void {
    this.start(script).advance();
  }

  /** As `run`, but nothing happens until the caller advances the script. Only one runs at a time. */
  start(script: Script | string): RunningScript {
    return this.begin(this.runJobs(typeof script === 'string' ? parseScript(script) : script));
  }

  /** Waits for the `&` jobs and logs out. */
  finish(): void {
    this.startFinishing().advance();
  }

  /** As `finish`. If that is interrupted, the jobs end at their next system call. */
  startFinishing(): RunningScript {
    return this.begin(this.finishing());
  }

  /** The ways in which the last word of a line could end, and that word. */
  complete(line: string): [completions: string[], word: string] {
    const found = this.machine.powered && this.loggedIn().perform((sys) => complete(sys, line));
    return found || [[], line];
  }

  /** Passes a program's question to the terminal. Ctrl-C there also drops the rest of the script. */
  ask(question: string): boolean | undefined {
    const answer = this.isInterrupted ? undefined : this.terminal?.ask(question);
    if (answer === undefined) this.isInterrupted = true;
    return answer;
  }

  private begin(steps: Steps<void>): RunningScript {
    this.isInterrupted = false;
    return new RunningScript(this.machine, steps, () => {
      this.isInterrupted = true;
      this.login?.interrupt();
    });
  }

  private get isStopped(): boolean {
    return this.ended || this.isInterrupted;
  }

  private *runJobs(script: Script): Steps<void> {
    for (const job of script) {
      if (this.isStopped) return;
      const status = job.background
        ? this.startJob(job)
        : yield* runJob(job, this.lastStatus, (command, last) => this.runCommand(command, last));
      this.lastStatus = this.isInterrupted ? INTERRUPTED_STATUS : status;
      // The person who pressed Ctrl-C got what they asked for.
      if (status !== 0 && !this.isInterrupted) this.failed = true;
    }
  }

  private *finishing(): Steps<void> {
    yield* this.waitForJobs();
    this.logOut();
  }

  private startJob(job: Job): number {
    const names = job.commands.flatMap(stagesOf).map(ownName);
    const builtIn = names.find(isBuiltIn);
    if (builtIn !== undefined) return this.refuse(builtIn, 'cannot run in the background');
    if (!this.machine.powered) return this.refuse(names[0], POWER_IS_OFF);
    this.loggedIn().startJob(job, this.lastStatus, () => (this.failed = true));
    return 0;
  }

  private *runCommand(command: SimpleCommand, lastStatus: number): Steps<number> {
    if (this.isStopped) return lastStatus;
    const name = ownName(command);
    const args = command.words.slice(1).map((word) => wordText(word, lastStatus));
    const redirected = command.redirections.length > 0 || command.pipedTo !== undefined;
    const builtIn = stagesOf(command).map(ownName).find(isBuiltIn);
    if (redirected && builtIn !== undefined) {
      return this.refuse(
        builtIn,
        command.pipedTo ? 'cannot be in a pipeline' : 'cannot be redirected',
      );
    }
    if (lookUp(CONSOLE_COMMANDS, name)) return yield* this.runAtConsole(name, args, lastStatus);
    if (!this.machine.powered) {
      return redirected ? this.refuse(name, POWER_IS_OFF) : this.runWithoutPower(name, args);
    }
    const login = this.loggedIn();
    const status = yield* login.runCommand(command, lastStatus);
    if (name === 'cd' && status === 0 && login.alive) this.noteDirectory(login);
    // A command that loses its power has not failed: that is the experiment.
    return status ?? 0;
  }

  private noteDirectory(login: Login): void {
    const path = login.perform((sys) => tolerating(sys.getcwd({})));
    if (login.alive) this.directory = path;
  }

  private *runAtConsole(name: string, args: string[], lastStatus: number): Steps<number> {
    const { machine } = this;
    const [usage] = helpLines(name) ?? [];
    if (args[0] === '--help') machine.print('out', usage);
    else if (name === 'trace') return this.trace(args, usage);
    else if (name === 'kill' && args.length > 0) return this.kill(args);
    else if (name === 'exit' && /^\d*$/.test(args.join(' ')))
      return this.exit(Number(args.at(0) ?? lastStatus));
    else if (args.length > 0 || name === 'kill') return this.refuse(name, usage);
    else if (name === 'wait') yield* this.waitForJobs();
    else if (name === 'waitfsck') yield () => this.isInterrupted || !machine.isChecking;
    else return this.switchPower(name);
    return 0;
  }

  private *waitForJobs(): Steps<void> {
    yield () => this.isInterrupted || !this.hasRunningJobs;
    if (!this.hasRunningJobs) this.login?.forgetJobs();
  }

  private switchPower(name: string): number {
    const { machine } = this;
    if (machine.powered === (name === 'boot')) {
      return this.refuse(name, `the power is already ${machine.powered ? 'on' : 'off'}`);
    }
    if (name === 'crash') {
      this.describe('crash', () => describeCrash(machine));
      machine.crash();
    }
    if (name === 'halt' || name === 'reboot') this.logOut();
    if ((name === 'halt' || name === 'reboot') && !this.ended) machine.halt();
    if (name === 'boot' || name === 'reboot') this.bringUp(() => machine.boot());
    return 0;
  }

  private exit(status: number): number {
    const { machine } = this;
    if (!this.terminal || !machine.isSingleUser) {
      this.exited = true;
      return status;
    }
    if (machine.isFstabEdited) {
      machine.print('error', 'exit: /etc/fstab has changed, so the machine reboots');
      return this.switchPower('reboot');
    }
    this.logOut();
    this.bringUp(() => machine.leaveSingleUser());
    return 0;
  }

  private bringUp(action: () => void): void {
    const { machine } = this;
    const startMicros = machine.micros;
    if (!this.ended) action();
    if (this.ended) return;
    if (machine.isSingleUser) this.failed = true;
    this.describe('boot', () => describeBoot(machine, machine.micros - startMicros));
  }

  private describe(name: string, lines: () => string[]): void {
    if (!this.describesPower && !this.terminal) return;
    for (const line of lines()) this.machine.print('error', printable(`${name}: ${line}`));
  }

  private trace(args: readonly string[], usage: string): number {
    try {
      this.liveTrace.set(args, () => this.loggedIn().perform((sys) => sys.getfsstat({})));
      return 0;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      return this.refuse('trace', `${error.message}; ${usage}`);
    }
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
    const lines = lookUp({ echo, help: helpLines(args[0]), sleep: [], true: [] }, name);
    if (!lines) return this.refuse(name, POWER_IS_OFF);
    for (const line of lines) this.machine.print('out', line);
    return 0;
  }

  /** A new login goes back to the directory of the last one, if that has survived. */
  private loggedIn(): Login {
    if (this.login?.alive) return this.login;
    const login = (this.login = new Login(
      this.machine,
      this.options.host,
      () => this.terminal !== undefined,
    ));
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

/** Enters the directory if it is still there. */
function* failsToEnter(sys: SystemCalls, path: string): Task<boolean> {
  if (path === '/') return false;
  if (!(yield* isDirectoryPath(sys, path))) return true;
  yield* sys.chdir({ path });
  return false;
}

/** The name of a pipeline's first command. */
function ownName({ words }: SimpleCommand): string {
  return commandName({ words });
}
