/** The one moment that every view shows, and the span of time in sight. */
import type { ViewName } from '../data';
import type { Messages } from './messages';
import { clamp } from './search';
import { TimeScale } from './time-scale';

export interface Span {
  readonly start: number;
  readonly end: number;
}

export type Change = 'moment' | 'span' | 'view';

const MIN_SPAN_MICROS = 20;
const EVEN_SCALE = new TimeScale();

export class Cursor {
  /** The reader's choice. It outlasts any one cursor, since a live page makes many. */
  static squeezesIdleTime = true;
  index = 0;
  span: Span;
  view: ViewName = 'volumes';
  readonly wholeRun: Span;
  readonly squeezed: TimeScale;
  private readonly listeners: ((changes: ReadonlySet<Change>) => void)[] = [];
  private changes = new Set<Change>();

  constructor(protected readonly messages: Messages) {
    const [start, last] = [messages.times[0], messages.times[messages.count - 1]];
    this.span = this.wholeRun = { start, end: Math.max(last, start + MIN_SPAN_MICROS) };
    this.squeezed = TimeScale.squeezing(messages.times, messages.data.gaps);
  }

  get scale(): TimeScale {
    return Cursor.squeezesIdleTime ? this.squeezed : EVEN_SCALE;
  }

  /** The span as places on the scale. */
  get places(): Span {
    const { scale, span } = this;
    return { start: scale.placeOf(span.start), end: scale.placeOf(span.end) };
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
    const { start, end } = this.places;
    const place = this.scale.placeOf(this.time);
    if (place < start || place > end) this.showPlaces(place - (end - start) / 2, end - start);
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

  /** As `show`, on the scale. */
  showPlaces(start: number, length: number): void {
    const { scale, wholeRun } = this;
    const [least, most] = [scale.placeOf(wholeRun.start), scale.placeOf(wholeRun.end)];
    const first = clamp(start, least, Math.max(least, most - length));
    this.show(scale.timeAt(first), scale.timeAt(first + length) - scale.timeAt(first));
  }

  toggleSqueezing(): void {
    Cursor.squeezesIdleTime = !Cursor.squeezesIdleTime;
    this.changed('span');
  }

  showWholeRun(): void {
    this.show(this.wholeRun.start, Infinity);
  }

  /** Scales the span, keeping `time` where it is on the screen. */
  zoom(factor: number, time = this.time): void {
    const { start, end } = this.places;
    const ratio = Math.max(factor, Math.min(1, MIN_SPAN_MICROS / (end - start)));
    const fixed = clamp(this.scale.placeOf(time), start, end);
    this.showPlaces(fixed - (fixed - start) * ratio, (end - start) * ratio);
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
