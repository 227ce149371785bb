/** A cursor that the page's address records, so that any moment has a link. */
import type { ViewName } from '../data';
import { type Change, Cursor } from './cursor';
import type { Messages } from './messages';

/** Browsers refuse to rewrite the address many times a second. */
const ADDRESS_DELAY_MS = 250;

export class LinkedCursor extends Cursor {
  private addressTimer = 0;

  constructor(
    messages: Messages,
    private readonly views: readonly ViewName[],
  ) {
    super(messages);
    addEventListener('hashchange', () => this.readAddress());
  }

  /** The browser's Back button undoes it. */
  override jumpTo(index: number, view = this.view): void {
    this.writeAddress();
    history.pushState(null, '');
    super.jumpTo(index, view);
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

  protected override changed(change: Change): void {
    super.changed(change);
    clearTimeout(this.addressTimer);
    this.addressTimer = setTimeout(() => this.writeAddress(), ADDRESS_DELAY_MS);
  }
}
