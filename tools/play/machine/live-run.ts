/**
 * One machine, run a beat at a time. During a command, a beat lasts until the machine has sent a
 * message or moved its clock, and can be stopped. At the prompt it is a tenth of a second.
 *
 * The beats are the same however quickly they are run, so the same inputs at the same beats always
 * give the same run. That is all that going back needs.
 */
import { ShellSyntaxError } from '../../../actors/userland/shell';
import type { System } from '../../../boot/system';
import { DeadlockError } from '../../../messages/bus/scheduler';
import { InputError, PowerCutError } from '../../../messages/host-errors';
import { type Entry, Narrator } from '../../../messages/narration/narrator';
import type { TraceEvent } from '../../../messages/trace';
import { printable } from '../../../ufs/names';
import type { Action, Completion, Input, Output, Setup } from '../protocol';
import { buildSystem } from './build';
import type { Images } from './images';

/** Something that the machine has done, in the order in which a user should see it. */
export type Happening =
  | { readonly entry: Entry }
  | { readonly output: Output }
  | { readonly completion: Completion }
  | { readonly prompt: string | undefined };

export const IDLE_BEAT_MICROS = 100_000;

type Command = ReturnType<System['shell']['start']>;

export class LiveRun {
  readonly system: System;
  readonly narrator = new Narrator();
  beat = 0;
  seq = 0;
  /** How many of the inputs have been used. */
  used = 0;
  /**
   * A question of fsck's that has no answer among the inputs. fsck cannot wait for one, so all that
   * follows is ignored, and the run must be made again once the user has answered.
   */
  question: string | undefined;
  private command: Command | undefined;
  private prompt: string | undefined;

  /** `inputs` may grow. Throws `InputError` for a setup that cannot be used. */
  constructor(
    setup: Setup,
    images: Images,
    private readonly inputs: readonly Input[],
    private readonly listener: (happening: Happening) => void,
  ) {
    const decoders = { out: new TextDecoder(), error: new TextDecoder() };
    const onConsole = (data: Uint8Array, kind: 'out' | 'error'): void =>
      this.tell({ output: { kind, text: decoders[kind].decode(data, { stream: true }) } });
    const faults = setup.faults.length > 0 ? setup.faults : undefined;
    this.system = buildSystem({ ...setup, faults, fstabName: 'fstab', onConsole }, images);
    this.system.shell.terminal = { ask: (question) => this.ask(question) };
    this.system.trace.subscribe((event) => this.see(event));
  }

  get isBusy(): boolean {
    return this.command !== undefined;
  }

  /** Uses the next input if it is due, or else runs a beat. False if nothing more can happen. */
  advance(): boolean {
    if (this.question !== undefined) return false;
    const input = this.inputs.at(this.used);
    if (input && ('beat' in input ? input.beat <= this.beat : input.seq <= this.seq)) {
      this.used++;
      this.attempt(() => this.apply(input));
    } else if (!this.command && this.system.state === 'off') {
      return false;
    } else {
      this.attempt(() => this.runBeat());
    }
    this.beat++;
    const prompt = this.command ? undefined : this.system.shell.prompt;
    if (prompt !== this.prompt) this.tell({ prompt: (this.prompt = prompt) });
    return true;
  }

  private runBeat(): void {
    const { system, seq } = this;
    const { micros } = system;
    const isOver = (): boolean => this.seq !== seq || system.micros !== micros;
    if (!this.command) system.advance(IDLE_BEAT_MICROS / 1e6);
    else if (this.command.advance(isOver)) this.endCommand();
  }

  private endCommand(): void {
    this.command = undefined;
    if (this.system.shell.ended)
      this.print('note', 'The shell has ended. Step back, or restart the machine.');
  }

  private apply(action: Action): void {
    const { shell } = this.system;
    switch (action.kind) {
      case 'line':
        if (this.command) break;
        this.print('typed', `${shell.prompt}${action.text}`);
        this.command = shell.start(action.text);
        break;
      case 'complete': {
        if (this.command) break;
        const [choices, word] = shell.complete(action.text);
        this.tell({ completion: { line: action.text, word, choices } });
        break;
      }
      case 'interrupt':
        this.print('typed', '^C');
        this.command?.interrupt();
        break;
      case 'cut':
        if (this.system.state === 'off') break;
        this.print('note', 'You cut the power.');
        this.system.crash();
        // Whoever pulls the plug does not want the rest of the line.
        this.command?.interrupt();
        break;
      case 'kill':
        this.kill(action.actor);
        break;
      case 'answer':
        break;
    }
  }

  private kill(actor: string): void {
    try {
      this.print('note', `You kill ${actor}.`);
      if (!this.system.kill(actor)) this.print('error', `kill: ${actor}: not running`);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.print('error', `kill: ${error.message}`);
    }
  }

  /** A command ends at a crash, as it does at any of these errors. */
  private attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (error instanceof ShellSyntaxError || error instanceof DeadlockError) {
        this.print('error', `sh: ${error.message}`);
      } else if (!(error instanceof PowerCutError)) {
        throw error;
      }
      this.command = undefined;
    }
  }

  private see(event: TraceEvent): void {
    if (this.question !== undefined) return;
    this.seq = event.seq;
    this.tell({ entry: this.narrator.narrate(event) });
    // Between calls the shell is questioning the actors, and they must not vanish under it.
    if (!this.system.running) return;
    for (let input; (input = this.inputWithinBeat()) && input.kind !== 'answer';) {
      this.used++;
      this.apply(input);
    }
  }

  private ask(question: string): boolean | undefined {
    const input = this.inputWithinBeat();
    if (input?.kind === 'answer') {
      this.used++;
      return input.isYes ?? undefined;
    }
    this.question ??= question;
    return undefined;
  }

  private inputWithinBeat(): Input | undefined {
    const input = this.inputs.at(this.used);
    return input && 'seq' in input && input.seq <= this.seq ? input : undefined;
  }

  private print(kind: Output['kind'], line: string): void {
    this.tell({ output: { kind, text: `${printable(line)}\n` } });
  }

  private tell(happening: Happening): void {
    if (this.question === undefined) this.listener(happening);
  }
}
