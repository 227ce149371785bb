/** The one moment that every view shows, the span of time in sight, and the link that records both. */
import type { ViewName } from '../data';
import type { Messages } from './messages';
import { clamp } from './search';

export interface Span {
  readonly start: number;
  readonly end: number;
}

export type Change = 'moment' | 'span' | 'view';

const MIN_SPAN_MICROS = 20;
/** Browsers refuse to rewrite the address many times a second. */
const ADDRESS_DELAY_MS = 250;

export class Cursor {
  index = 0;
  span: Span;
  view: ViewName = 'volumes';
  readonly wholeRun: Span;
  private readonly listeners: ((changes: ReadonlySet<Change>) => void)[] = [];
  private changes = new Set<Change>();
  private addressTimer = 0;

  constructor(
    private readonly messages: Messages,
    private readonly views: readonly ViewName[],
  ) {
    const [start, last] = [messages.times[0], messages.times[messages.count - 1]];
    this.span = this.wholeRun = { start, end: Math.max(last, start + MIN_SPAN_MICROS) };
    addEventListener('hashchange', () => this.readAddress());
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

  /** A move that the browser's Back button undoes. */
  jumpTo(index: number, view = this.view): void {
    this.writeAddress();
    history.pushState(null, '');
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

  /** Returns whether the address names a moment. */
  readAddress(): boolean {
    const fields = new URLSearchParams(location.hash.slice(1));
    const [seq, from, to] = ['seq', 'from', 'to'].map((name) => parseFloat(fields.get(name) ?? ''));
    if (!Number.isFinite(seq)) return false;
    this.moveTo(this.messages.indexAt(seq));
    if (Number.isFinite(from) && to > from) this.show(from, to - from);
    else this.showWholeRun();
    this.open(this.views.find((view) => view === fields.get('view')) ?? 'messages');
    return true;
  }

  writeAddress(): void {
    const { start, end } = this.span;
    const span = `from=${Math.floor(start)}&to=${Math.ceil(end)}`;
    history.replaceState(null, '', `#seq=${this.seq}&view=${this.view}&${span}`);
  }

  private changed(change: Change): void {
    if (this.changes.size === 0) requestAnimationFrame(() => this.tell());
    this.changes.add(change);
    clearTimeout(this.addressTimer);
    this.addressTimer = setTimeout(() => this.writeAddress(), ADDRESS_DELAY_MS);
  }

  private tell(): void {
    const { changes } = this;
    this.changes = new Set();
    for (const listener of this.listeners) listener(changes);
  }
}
