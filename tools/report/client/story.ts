/** The story of the run. Each chapter is a button that goes to its moment. */
import { duration, plural } from '../../../messages/narration/words';
import type { Chapter } from '../data';
import { button, h, reveal, withAttributes } from './dom';
import { type ShownRun, seconds } from './run';

/** Shapes as well as colours, on the timeline too. */
export const SIGNS: Record<Chapter['kind'], string> = {
  boot: '▲',
  rollback: '◆',
  crash: '✕',
  death: '†',
  suspension: '‖',
  check: '●',
  reclaimed: '✓',
  halt: '■',
};

export class StoryPanel {
  readonly element: HTMLElement;
  private readonly list: HTMLElement;
  /** The message at which each chapter puts the cursor. */
  private readonly indexes: number[];
  private current = -1;

  constructor(private readonly run: ShownRun) {
    const { data, messages, cursor } = run;
    this.indexes = data.story.map(({ seq }) => messages.indexAt(seq));
    this.list = h(
      'ol.chapters',
      data.story.map((chapter, at) => h('li', this.buttonFor(chapter, at))),
    );
    const events = data.types.reduce((sum, type) => sum + type.count, 0);
    const length = duration(cursor.wholeRun.end - cursor.wholeRun.start);
    const invitation =
      data.story.length > 0 ? 'Choose a chapter to go there.' : 'It has no boot, crash or check.';
    this.element = h(
      'aside.card.story',
      h('h2', 'The story of the run'),
      h('p.summary', `${plural(events, 'event')} in ${length} of simulated time. ${invitation}`),
      this.list,
    );
    cursor.subscribe((changes) => {
      if (changes.has('moment')) this.markCurrent();
    });
  }

  step(by: 1 | -1): void {
    const isPast = this.indexes[this.current] < this.run.cursor.index;
    this.goTo(this.current + (by < 0 && isPast ? 0 : by));
  }

  private buttonFor({ kind, title, startTime, sentences }: Chapter, at: number): HTMLElement {
    return button(
      `chapter ${kind}`,
      () => this.goTo(at),
      withAttributes(h('span.sign', SIGNS[kind]), { 'aria-hidden': true }),
      h('b', title),
      h('time', seconds(startTime, 2)),
      sentences.length > 0 && h('span.text', sentences.join(' ')),
    );
  }

  private goTo(at: number): void {
    const { cursor, data } = this.run;
    if (at < 0 || at >= data.story.length) return;
    const { startTime, endTime, view } = data.story[at];
    this.current = at;
    cursor.jumpTo(this.indexes[at], view);
    // A moment is best seen among the others, and a stretch of time with some room on each side.
    if (endTime > startTime)
      cursor.show(startTime - (endTime - startTime), 3 * (endTime - startTime));
    else cursor.showWholeRun();
  }

  private markCurrent(): void {
    const { index } = this.run.cursor;
    if (this.indexes[this.current] !== index)
      this.current = this.indexes.findLastIndex((start) => start <= index);
    this.list.querySelector('[aria-current]')?.removeAttribute('aria-current');
    const item = this.list.children.item(this.current);
    item?.setAttribute('aria-current', 'step');
    reveal(this.list, item);
  }
}
