/**
 * The shell's process inside the machine. It holds the working directory and the umask, is the
 * parent of every command, and lasts until the power goes.
 */
import type { Kernel } from '../../../messages/bus/kernel';
import { WaitQueue } from '../../../messages/bus/locks';
import { Process, type Program } from '../../../messages/bus/process';
import type { Scheduler } from '../../../messages/bus/scheduler';
import { tolerating } from '../../../messages/errors';
import type { SystemCalls } from '../../../messages/system-calls';
import { andThen, atOnce, type Task } from '../../../messages/bus/task';
import { COMMANDS, isBuiltIn } from '../commands';
import type { Environment, StartedJob } from './command';
import { awaitChild, commandName, KILLED_STATUS, runHere, runJob, runUntilHangup } from './execute';
import type { Host } from './file-tree';
import type { Machine } from './machine';
import { type Job, type SimpleCommand, stagesOf } from './parser';
import type { Steps } from './running-script';
import { wordText } from './words';

const OPERATORS = { always: '', success: ' && ', failure: ' || ' };

export class Login implements Environment {
  readonly commands = COMMANDS;
  readonly isBuiltIn = isBuiltIn;
  hungUp = false;
  private readonly process: Process;
  private scheduler: Scheduler | undefined;
  private idle: WaitQueue | undefined;
  private request: Program | undefined;
  private foreground: Process<number> | undefined;
  private isInterrupted = false;
  private readonly started: { readonly job: Job; readonly process: Process; status?: number }[] =
    [];
  /** So many of the first jobs are known to have ended. */
  private jobsOver = 0;

  constructor(
    readonly machine: Machine,
    readonly host: Host | undefined,
    private readonly hasTerminal: () => boolean,
  ) {
    this.process = machine.spawn('sh', (sys, kernel) => this.serve(sys, kernel));
  }

  get alive(): boolean {
    return this.scheduler?.stopped === false && !this.process.finished;
  }

  get jobs(): StartedJob[] {
    return this.started.map(({ job, process, status }) => ({
      text: jobText(job),
      pid: process.pid,
      status: process.finished ? (status ?? KILLED_STATUS) : undefined,
    }));
  }

  get hasRunningJobs(): boolean {
    // While the shell waits, this is asked whenever any thread has run.
    while (this.started.at(this.jobsOver)?.process.finished === true) this.jobsOver++;
    return this.alive && this.jobsOver < this.started.length;
  }

  isAttended(pid: number): boolean {
    return this.hasTerminal() && pid === this.foreground?.pid;
  }

  /** Runs a short program in the shell's own process. Undefined if the power went first. */
  perform<Result>(program: Program<Result>): Result | undefined {
    const steps = this.performing(program);
    for (let step = steps.next(); ; step = steps.next()) {
      if (step.done) return step.value;
      this.machine.runUntil(step.value);
    }
  }

  runCommand(command: SimpleCommand, lastStatus: number): Steps<number | undefined> {
    const name = commandName(command);
    const program: Program<number> = (sys, kernel) =>
      runHere(sys, kernel, this, command, lastStatus);
    this.isInterrupted = false;
    return this.performing(
      isBuiltIn(name) ? program : (_, kernel) => this.runInForeground(kernel, name, program),
    );
  }

  /** Kills the command in the foreground, as soon as it is outside the kernel. */
  interrupt(): void {
    this.isInterrupted = true;
    if (!this.alive || !this.foreground) return;
    this.machine
      .kernel()
      .connect('supervisor')
      .kill({ actor: `process:${this.foreground.pid}` });
  }

  /** `onFailure` is called when the job ends with a status other than 0. */
  startJob(job: Job, lastStatus: number, onFailure: () => void): void {
    const start = (kernel: Kernel): void => {
      const work = runJob(job, lastStatus, (command, status) =>
        runUntilHangup(kernel, this, command, status),
      );
      const process = new Process(kernel, 'sh', () =>
        andThen(work, (status) => {
          record.status = status;
          if (status !== 0) onFailure();
        }),
      );
      const record: Login['started'][number] = { job, process };
      this.started.push(record);
    };
    this.perform((_, kernel) => atOnce(() => start(kernel)));
  }

  /** Jobs are numbered from 1 until the next `wait`. `%` and `+` are the latest. */
  pidOfJob(job: string): number | undefined {
    if (!this.alive) return undefined;
    const { started } = this;
    return (['%', '+', ''].includes(job) ? started.at(-1) : started[Number(job) - 1])?.process.pid;
  }

  /** After a `wait`, the next job is number 1 again. */
  forgetJobs(): void {
    this.started.length = this.jobsOver = 0;
  }

  /** Ends the jobs that are left, and then the process, so that no volume is kept busy. */
  hangUp(): void {
    this.hungUp = true;
    this.idle?.wakeAll();
    this.machine.runUntil(() => this.process.finished);
  }

  private *performing<Result>(program: Program<Result>): Steps<Result | undefined> {
    let result: Result | undefined;
    this.request = (sys, kernel) => andThen(program(sys, kernel), (reply) => (result = reply));
    this.idle?.wakeAll();
    yield () =>
      this.request === undefined || this.process.finished || this.scheduler?.stopped === true;
    return result;
  }

  private *runInForeground(kernel: Kernel, name: string, program: Program<number>): Task<number> {
    if (this.isInterrupted) return KILLED_STATUS;
    this.foreground = new Process(kernel, name, program);
    const status = yield* awaitChild(kernel, this.foreground, () => this.isInterrupted);
    this.foreground = undefined;
    return status;
  }

  private *serve(sys: SystemCalls, kernel: Kernel): Task {
    this.scheduler = kernel.scheduler;
    this.idle = new WaitQueue(kernel.scheduler);
    while (!this.hungUp) {
      if (this.request) yield* this.request(sys, kernel);
      this.request = undefined;
      yield* this.idle.wait('a command');
    }
    for (const { process } of this.started.splice(0)) yield* tolerating(process.wait(), 'EINTR');
  }
}

function jobText({ commands }: Job): string {
  const stageText = ({ words }: SimpleCommand): string =>
    words.map((word) => wordText(word, 0)).join(' ');
  return commands
    .map((command) => OPERATORS[command.condition] + stagesOf(command).map(stageText).join(' | '))
    .join('');
}
