/** The one moment that every view shows, and the span of time in sight. */
import type { ViewName } from '../data';
import type { Messages } from './messages';
import { clamp } from './search';

export interface Span {
  readonly start: number;
  readonly end: number;
}

export type Change = 'moment' | 'span' | 'view';

const MIN_SPAN_MICROS = 20;

export class Cursor {
  index = 0;
  span: Span;
  view: ViewName = 'volumes';
  readonly wholeRun: Span;
  private readonly listeners: ((changes: ReadonlySet<Change>) => void)[] = [];
  private changes = new Set<Change>();

  constructor(protected readonly messages: Messages) {
    const [start, last] = [messages.times[0], messages.times[messages.count - 1]];
    this.span = this.wholeRun = { start, end: Math.max(last, start + MIN_SPAN_MICROS) };
  }

  get seq(): number {
    return this.messages.seqs[this.index];
  }

  get time(): number {
    return this.messages.times[this.index];
  }

  /** Listeners hear of changes once a frame. */
  subscribe(listener: (changes: ReadonlySet<Change>) => void): void {
    this.listeners.push(listener);
  }

  /** The span follows the cursor if it would go out of sight. */
  moveTo(index: number): void {
    this.index = clamp(index, 0, this.messages.count - 1);
    const { start, end } = this.span;
    if (this.time < start || this.time > end) this.show(this.time - (end - start) / 2, end - start);
    this.changed('moment');
  }

  /** A move that a link makes. */
  jumpTo(index: number, view = this.view): void {
    this.moveTo(index);
    this.open(view);
  }

  show(start: number, micros: number): void {
    const { wholeRun } = this;
    const length = clamp(micros, MIN_SPAN_MICROS, wholeRun.end - wholeRun.start);
    const first = clamp(start, wholeRun.start, wholeRun.end - length);
    this.span = { start: first, end: first + length };
    this.changed('span');
  }

  showWholeRun(): void {
    this.show(this.wholeRun.start, Infinity);
  }

  /** Scales the span, keeping `time` where it is on the screen. */
  zoom(factor: number, time = this.time): void {
    const { start, end } = this.span;
    const scale = Math.max(factor, MIN_SPAN_MICROS / (end - start));
    const fixed = clamp(time, start, end);
    this.show(fixed - (fixed - start) * scale, (end - start) * scale);
  }

  open(view: ViewName): void {
    this.view = view;
    this.changed('view');
  }

  protected changed(change: Change): void {
    if (this.changes.size === 0) requestAnimationFrame(() => this.tell());
    this.changes.add(change);
  }

  private tell(): void {
    const { changes } = this;
    this.changes = new Set();
    for (const listener of this.listeners) listener(changes);
  }
}
