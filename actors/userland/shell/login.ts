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
import { lookUp } from './arguments';
import type { CommandTable, Environment } from './command';
import { commandName, runChild, runHere, runJob, runUntilHangup } from './execute';
import type { Host } from './file-tree';
import type { ListedVolume, Machine } from './machine';
import type { Job, SimpleCommand } from './parser';

export class Login implements Environment {
  hungUp = false;
  private readonly process: Process;
  private scheduler: Scheduler | undefined;
  private idle: WaitQueue | undefined;
  private request: Program | undefined;
  private readonly jobs: Process[] = [];

  constructor(
    private readonly machine: Machine,
    readonly commands: CommandTable,
    readonly host: Host | undefined,
  ) {
    this.process = machine.spawn('sh', (sys, kernel) => this.serve(sys, kernel));
  }

  get volumes(): readonly ListedVolume[] {
    return this.machine.volumes;
  }

  get alive(): boolean {
    return this.scheduler?.stopped === false && !this.process.finished;
  }

  /** Runs a program in the shell's own process. Undefined if the power went first. */
  perform<Result>(program: Program<Result>): Result | undefined {
    let result: Result | undefined;
    this.request = (sys, kernel) => andThen(program(sys, kernel), (reply) => (result = reply));
    this.idle?.wakeAll();
    this.machine.runUntil(() => this.request === undefined || this.process.finished);
    return result;
  }

  runCommand(command: SimpleCommand, lastStatus: number): number | undefined {
    const name = commandName(command);
    const program: Program<number> = (sys, kernel) =>
      runHere(sys, kernel, this, command, lastStatus);
    if (lookUp(this.commands, name)?.inShell) return this.perform(program);
    return this.perform((_, kernel) => runChild(kernel, name, program));
  }

  /** `onFailure` is called when the job ends with a status other than 0. */
  startJob(job: Job, lastStatus: number, onFailure: () => void): void {
    const work: Program<number> = (_, kernel) =>
      runJob(job, lastStatus, (command, status) => runUntilHangup(kernel, this, command, status));
    const watched: Program = (sys, kernel) =>
      andThen(work(sys, kernel), (status) => {
        if (status !== 0) onFailure();
      });
    this.perform((_, kernel) => atOnce(() => this.jobs.push(new Process(kernel, 'sh', watched))));
  }

  /** Jobs are numbered from 1 until the next `wait`. `%` and `+` are the latest. */
  pidOfJob(job: string): number | undefined {
    if (!this.alive) return undefined;
    return (['%', '+', ''].includes(job) ? this.jobs.at(-1) : this.jobs[Number(job) - 1])?.pid;
  }

  *waitForJobs(): Task {
    for (const job of this.jobs.splice(0)) yield* tolerating(job.wait(), 'EINTR');
  }

  /** Ends the jobs that are left, and then the process, so that no volume is kept busy. */
  hangUp(): void {
    this.hungUp = true;
    this.idle?.wakeAll();
    this.machine.runUntil(() => this.process.finished);
  }

  private *serve(sys: SystemCalls, kernel: Kernel): Task {
    this.scheduler = kernel.scheduler;
    this.idle = new WaitQueue(kernel.scheduler);
    while (!this.hungUp) {
      if (this.request) yield* this.request(sys, kernel);
      this.request = undefined;
      yield* this.idle.wait('a command');
    }
    yield* this.waitForJobs();
  }
}
