/**
 * One playing of a tape, from the first power-on: the machine, what it has done that is not yet on
 * show, and what is. The report's log and the lesson's judge see each message as it is sent.
 */
import { diskOf } from '../../../boot/config/device-names';
import type { TraceEvent } from '../../../messages/trace';
import type { RunLog } from '../../report/run-log';
import type { Judge } from '../lessons/lesson';
import type { Setup, Status } from '../protocol';
import type { Images } from './images';
import { liveLog } from './live-log';
import { type Happening, LiveRun } from './live-run';
import { Screen } from './screen';
import type { Tape } from './tape';

let takes = 0;

export class Take {
  readonly run: LiveRun;
  readonly log: RunLog;
  readonly screen = new Screen();
  private readonly generation = ++takes;
  private unshown: Happening[] = [];
  private shown = 0;

  /** Throws `InputError` for a setup that cannot be used. */
  constructor(
    setup: Setup,
    images: Images,
    private readonly tape: Tape,
    readonly judge: Judge | undefined,
  ) {
    this.run = new LiveRun(setup, images, tape.inputs, (happening) => this.hear(happening));
    this.log = liveLog(this.run);
    for (const note of this.run.system.notes) this.note(`note: ${note}`);
  }

  /** The first thing that the machine has done and the user has not seen. */
  get next(): Happening | undefined {
    return this.unshown.at(this.shown);
  }

  get isAsking(): boolean {
    return this.run.question !== undefined && !this.next;
  }

  /** Whether the shell will take a line that has been typed. */
  get isLineDue(): boolean {
    const { run } = this;
    return this.tape.typedAhead.length > 0 && !this.next && !run.isBusy && !this.isAsking;
  }

  /** Whether anything is under way or still to come, apart from jobs and the kernel's own threads. */
  get hasWork(): boolean {
    const { run, screen, tape } = this;
    if (this.next) return true;
    const hasInputs = run.used < tape.inputs.length || tape.typedAhead.length > 0;
    return !this.isAsking && (run.isBusy || hasInputs || screen.seq < tape.lastSeq);
  }

  get status(): Omit<Status, 'isPaused' | 'isReplaying'> {
    const { run, screen, tape, generation, isAsking } = this;
    const { seq, micros, isOn, state } = screen;
    const devices = Object.keys(run.system.disks);
    const prompt = tape.typedAhead.length > 0 ? undefined : screen.prompt;
    return {
      ...{ generation, seq, micros, isOn, state, devices, isAsking },
      lastSeq: Math.max(tape.lastSeq, seq),
      writes: screen.stops.write.length,
      prompt: isAsking ? `${run.question ?? ''}? [yn] ` : prompt,
      disks: [...new Set(devices.map(diskOf))],
      dead: [...screen.dead],
    };
  }

  /** Shows one more thing, or else has the machine do more. False if it can do nothing. */
  move(): boolean {
    if (this.next) {
      this.screen.show(this.unshown[this.shown++]);
      if (this.shown === this.unshown.length) [this.unshown, this.shown] = [[], 0];
      return true;
    }
    const line = this.isLineDue ? this.tape.typedAhead.shift() : undefined;
    if (line) this.tape.inputs.push({ ...line, beat: this.run.beat });
    return this.run.advance();
  }

  showAll(): void {
    while (this.next) this.move();
  }

  /** A line of the page's own, which is no part of the run. */
  note(text: string): void {
    this.screen.show({ output: { kind: 'note', text: `${text}\n` } });
  }

  private hear(happening: Happening): void {
    this.unshown.push(happening);
    if (!('entry' in happening)) return;
    this.log.add(happening.entry);
    this.judge?.see?.(happening.entry.event as TraceEvent, this.run.system);
  }
}
