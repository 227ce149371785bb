/**
 * Runs, pauses and steps a machine, and goes back by playing its tape again from the start. It works
 * only inside `work`, a slice at a time, so its caller is always free to take the next request.
 *
 * After going back, the later inputs are still there to be run through. A new action drops them.
 */
import type { Lesson } from '../lessons/lesson';
import type { Action, Recording, Setup, Stride, Update } from '../protocol';
import type { Images } from './images';
import type { Pacer } from './pacer';
import { Take } from './take';
import { Tape } from './tape';

/** After this long with no message, whatever is being waited for may never come. */
const QUIET_MICROS = 3600e6;
/** By then the syncer has written all that it was ever going to. */
const SETTLED_MICROS = 120e6;

/** A place that the machine goes to at full speed, whatever the pace, and even in a pause. */
interface Goal {
  isReached(): boolean;
  /** Nothing is shown on the way. */
  readonly isReplay?: boolean;
  /** The rest of the action that the replay is for. */
  readonly finish?: () => void;
}

export class Player {
  take: Take;
  private isPaused = false;
  private goal: Goal | undefined;
  /** Actions that wait for the end of a replay. */
  private deferred: Action[] = [];

  /** Throws `InputError` for a setup that cannot be used. */
  constructor(
    private readonly setup: Setup,
    private readonly images: Images,
    private readonly pacer: Pacer,
    readonly lesson?: Lesson,
    private readonly tape = new Tape(),
  ) {
    this.take = this.newTake();
  }

  get recording(): Recording {
    const { setup, tape, take, isPaused } = this;
    return { setup, inputs: [...tape.inputs], seq: take.screen.seq, isPaused };
  }

  /** Whether `work` must be called again later, even if no request comes. */
  get isTicking(): boolean {
    return !this.isPaused && this.pacer.isTicking(this.take);
  }

  /** Runs these lines before anything else. */
  prepare(lines: readonly string[]): void {
    this.tape.typedAhead = lines.map((text) => ({ kind: 'line', text }));
    this.goal = { isReached: () => !this.take.hasWork };
  }

  /** Goes to the moment at which the tape was recorded. */
  resume({ seq, isPaused }: Recording): void {
    this.isPaused = isPaused;
    this.replayTo(seq);
  }

  act(action: Action): void {
    const { take, tape } = this;
    if (this.goal?.isReplay) {
      this.deferred.push(action);
    } else if (take.isAsking) {
      this.answer(action);
    } else if (action.kind !== 'answer') {
      if (!this.isPaused && this.pacer.isJustAhead(take)) take.showAll();
      if (tape.cut(take.run.used, take.screen.seq, take.next !== undefined)) {
        this.replayTo(take.screen.seq, () => this.act(action));
      } else if (action.kind === 'line' || action.kind === 'complete') {
        this.type(action);
      } else {
        this.interfere(action);
      }
    }
  }

  pause(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.take.screen.noteActivity();
    if (this.goal && !this.goal.finish) this.arrive();
  }

  step(stride: Stride, by: 1 | -1): void {
    if (this.goal?.isReplay) return;
    this.pause(true);
    const { stops, seq } = this.take.screen;
    if (by < 0) this.goTo(stops[stride].findLast((stop) => stop < seq) ?? 1);
    else this.stepForward(stride);
  }

  /** Goes to a moment that the run has had, and pauses there. */
  goTo(seq: number): void {
    if (this.goal?.finish) return;
    this.pause(true);
    this.tape.typedAhead = [];
    this.tape.lastSeq = this.take.status.lastSeq;
    this.replayTo(Math.min(seq, this.tape.lastSeq));
  }

  /** Returns whether it could do more at once. `elapsedMs` is the real time since the last call. */
  work(elapsedMs: number, isTimeUp: () => boolean): boolean {
    const { take } = this;
    this.pacer.beginSlice(take, elapsedMs);
    while (this.wantsMore()) {
      this.move();
      // With all of a beat on show, a cut or a kill that comes next needs no replay.
      if (!this.take.next && isTimeUp()) return true;
    }
    if (!this.isPaused && take === this.take) this.pacer.endSlice(take);
    return false;
  }

  takeUpdate(): Update {
    const isReplaying = this.goal?.isReplay ?? false;
    const status = { ...this.take.status, isPaused: this.isPaused, isReplaying };
    if (!isReplaying) return { status, ...this.take.screen.takeNews() };
    return { status: { ...status, prompt: undefined }, clears: false, output: [], hops: [] };
  }

  private wantsMore(): boolean {
    while (this.goal?.isReached()) this.arrive();
    const { next, isLineDue } = this.take;
    // Text goes with the message before it, and a line is taken at once, even in a pause.
    if (this.goal || (next && !('entry' in next)) || isLineDue) return true;
    return !this.isPaused && this.pacer.allowsMove(this.take);
  }

  private move(): void {
    const { take } = this;
    const { run, screen } = take;
    if (!take.move()) {
      this.giveUp();
    } else if (!take.next && (this.goal || !this.pacer.followsClock(take))) {
      screen.moveClockTo(run.system.micros);
      if (screen.quietMicros >= QUIET_MICROS) this.noticeQuiet();
    }
  }

  private noticeQuiet(): void {
    const { take, tape } = this;
    take.screen.noteActivity();
    if (!this.goal?.isReplay) {
      take.note(
        'Paused, because nothing has happened for an hour. Press Ctrl-C to end a command, or Run to wait on.',
      );
      this.pause(true);
    } else if (!take.run.isBusy && !('beat' in (tape.inputs.at(take.run.used) ?? {}))) {
      // A link from another version of the page may name a message that this machine never sends.
      this.giveUp();
    }
  }

  /** The machine can go no further, so whatever it was heading for is not there. */
  private giveUp(): void {
    const { run, screen } = this.take;
    this.tape.cut(run.used, screen.seq, false);
    this.arrive();
  }

  private arrive(): void {
    const { goal, deferred } = this;
    [this.goal, this.deferred] = [undefined, []];
    goal?.finish?.();
    for (const action of deferred) this.act(action);
  }

  /** A step ends early at the end of a command, so that the user gets the prompt back. */
  private stepForward(stride: Stride): void {
    const { take } = this;
    const { screen } = take;
    const stops = screen.stops[stride];
    const [count, deadline] = [stops.length, screen.micros + SETTLED_MICROS];
    const wasBusy = take.status.prompt === undefined;
    const isReached = (): boolean => {
      if (stops.length > count) return true;
      if (take.hasWork || !(wasBusy || screen.micros >= deadline)) return false;
      if (!wasBusy) take.note(`Two minutes pass without a ${stride}.`);
      return true;
    };
    this.goal = { isReached };
  }

  /** With `finish`, the tape has changed, so the run must be made again even if `seq` is ahead. */
  private replayTo(seq: number, finish?: () => void): void {
    if (finish || seq < this.take.screen.seq) this.take = this.newTake();
    this.goal = { isReplay: true, isReached: () => this.take.screen.seq >= seq, finish };
  }

  private newTake(): Take {
    return new Take(this.setup, this.images, this.tape, this.lesson?.judge());
  }

  private type(action: Action): void {
    const isFirst = this.take.status.prompt !== undefined;
    // What is left of an idle beat must not come between the user and the command.
    if (isFirst) this.take.showAll();
    this.tape.typedAhead.push(action);
    if (this.isPaused && isFirst && action.kind === 'line') this.stepForward('message');
  }

  /** A cut or a kill strikes at the message on show, even if the machine has run past it. */
  private interfere(action: Action): void {
    const { take, tape } = this;
    if (action.kind !== 'kill') tape.typedAhead = [];
    if (take.next && action.kind !== 'interrupt') {
      tape.inputs.push({ ...action, seq: take.screen.seq });
      this.replayTo(take.screen.seq, () => this.showEffects(action));
    } else {
      take.showAll();
      tape.inputs.push({ ...action, beat: take.run.beat });
      this.showEffects(action);
    }
  }

  /** Even in a pause, a user who has done something sees it happen. */
  private showEffects({ kind }: Action): void {
    const { take, tape } = this;
    const isShown = (): boolean => take.run.used === tape.inputs.length && !take.next;
    this.goal = { isReached: () => isShown() && (kind === 'kill' || !take.run.isBusy) };
  }

  /** Any other action first stops fsck, as Ctrl-C does. */
  private answer(action: Action): void {
    const { seq } = this.take.screen;
    const isYes = action.kind === 'answer' ? action.isYes : null;
    this.tape.inputs.push({ kind: 'answer', isYes, seq });
    this.replayTo(seq, () => {
      this.take.showAll();
      if (action.kind !== 'answer') this.act(action);
    });
  }
}
