/** A `System` as its shell sees it. */
import type { Observable } from 'rxjs';
import type { ListedVolume, LogLine, Machine } from '../actors/userland/shell';
import type { Kernel } from '../messages/bus/kernel';
import type { Process, Program } from '../messages/bus/process';
import { PowerCutError } from '../messages/host-errors';
import type { TraceEvent } from '../messages/trace';
import { encodeText } from '../ufs/names';
import type { ConsoleStream, Transcript } from './console';
import type { Installation } from './installation';
import type { System } from './system';

/** Holds back a power cut until the shell has had the chance to drop the rest of its script. */
export class Operator implements Machine {
  private crashed: PowerCutError | undefined;

  constructor(
    private readonly system: System,
    private readonly transcript: Transcript,
    private readonly installation: Installation,
    readonly kernel: () => Kernel,
  ) {}

  get interrupted(): boolean {
    return this.crashed !== undefined;
  }

  get powered(): boolean {
    return this.system.state !== 'off';
  }

  get isSingleUser(): boolean {
    return this.system.state === 'singleUser';
  }

  get isChecking(): boolean {
    return this.system.checking;
  }

  get isFstabEdited(): boolean {
    return this.installation.isEdited;
  }

  get micros(): number {
    return this.system.micros;
  }

  get volumes(): readonly ListedVolume[] {
    return this.system.volumes;
  }

  get devices(): Machine['devices'] {
    return this.installation.devices;
  }

  get kernelLog(): readonly LogLine[] {
    return this.transcript.kernelLog;
  }

  get trace(): Observable<TraceEvent> {
    return this.system.trace;
  }

  spawn<Result>(name: string, program: Program<Result>): Process<Result> {
    return this.system.spawn(program, name);
  }

  runUntil(isDone: () => boolean): void {
    // The power may have gone while the shell was logging in for this very command.
    if (this.powered) this.attempt(() => this.system.runUntil(isDone));
  }

  print(stream: ConsoleStream, line: string): void {
    this.system.print(line, stream);
  }

  printUntraced(text: string): void {
    this.transcript.show(encodeText(text), 'out');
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
    this.attempt(() => this.system.boot());
  }

  leaveSingleUser(): void {
    this.attempt(() => this.system.leaveSingleUser());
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
