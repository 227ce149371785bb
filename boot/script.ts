/** The shell, at the console of a `System`. */
import type { Process, Program } from '../messages/bus/process';
import type { ConsoleStream } from './console';
import { PowerCutError } from '../messages/host-errors';
import {
  type Host,
  type ListedVolume,
  type Machine,
  type Script,
  Shell,
} from '../actors/userland/shell';
import type { System } from './system';

/** Like every other way of running the machine, it throws `PowerCutError` at a crash point. */
export class SystemShell extends Shell {
  private readonly operator: Operator;

  constructor(system: System, host: Host | undefined) {
    const operator = new Operator(system, () => (this.failed = true));
    super(operator, { host });
    this.operator = operator;
  }

  override run(script: Script | string): void {
    super.run(script);
    this.operator.throwIfInterrupted();
  }

  override finish(): void {
    super.finish();
    this.operator.throwIfInterrupted();
  }
}

/** Holds back a power cut until the shell has had the chance to drop the rest of its script. */
class Operator implements Machine {
  private crashed: PowerCutError | undefined;

  constructor(
    private readonly system: System,
    private readonly onFailedBoot: () => void,
  ) {}

  get interrupted(): boolean {
    return this.crashed !== undefined;
  }

  get powered(): boolean {
    return this.system.state !== 'off';
  }

  get volumes(): readonly ListedVolume[] {
    return this.system.volumes;
  }

  spawn<Result>(name: string, program: Program<Result>): Process<Result> {
    return this.system.spawn(program, name);
  }

  runUntil(isDone: () => boolean): void {
    this.attempt(() => this.system.runUntil(isDone));
  }

  waitForChecks(): void {
    this.attempt(() => this.system.waitForChecks());
  }

  print(stream: ConsoleStream, line: string): void {
    this.system.print(line, stream);
  }

  kill(actor: string | number): boolean {
    let wasRunning = true;
    this.attempt(() => (wasRunning = this.system.kill(actor)));
    return wasRunning;
  }

  crash(): void {
    this.system.crash();
  }

  halt(): void {
    this.attempt(() => this.system.halt());
  }

  boot(): void {
    this.attempt(() => {
      if (this.system.boot().state !== 'multiuser') this.onFailedBoot();
    });
  }

  throwIfInterrupted(): void {
    const { crashed } = this;
    this.crashed = undefined;
    if (crashed) throw crashed;
  }

  private attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof PowerCutError)) throw error;
      this.crashed = error;
    }
  }
}
