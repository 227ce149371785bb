/**
 * The report's story, timeline and views, kept up with the machine. They are made for a run that has
 * ended, so each time the run has grown they are built again behind the old ones, and then swapped in.
 */
import { Cursor } from '../../report/client/cursor';
import { button, h, latestOnly } from '../../report/client/dom';
import { Messages } from '../../report/client/messages';
import { openRun, type ShownRun } from '../../report/client/run';
import { StoryPanel } from '../../report/client/story';
import { Timeline } from '../../report/client/timeline';
import { ViewPanel } from '../../report/client/view-panel';
import type { ViewName } from '../../report/data';
import type { Status } from '../protocol';
import type { Connection } from './connection';

/** The page rests this many times as long as a rebuilding took, so that it has time for the user. */
const REST_FACTOR = 4;
const [MIN_REST_MS, MAX_REST_MS] = [150, 1500];
const FIELDS = 'input, select';

export class LiveViews {
  readonly story = h('div.stack');
  readonly timeline = h('div.stack');
  readonly views: HTMLElement;
  private readonly stack = h('div.stack');
  private readonly goThere = button('tool go-there', () => this.rewind());
  private readonly refresh = latestOnly(() => this.catchUp());
  private status: Status | undefined;
  private shown:
    { run: ShownRun; generation: number; lastSeq: number; end: AbortController } | undefined;
  /** The machine's moment, as of when the cursor was last put there. */
  private followedSeq = 0;
  private isPressed = false;
  private firstView: ViewName = 'volumes';

  constructor(private readonly connection: Connection) {
    this.views = h('div.live-views', this.stack, this.goThere);
    this.goThere.hidden = true;
    connection.onUpdate(({ status }) => {
      this.status = status;
      if (!this.follow()) void this.refresh();
    });
    for (const part of [this.story, this.timeline, this.stack]) {
      part.addEventListener('pointerdown', () => (this.isPressed = true));
      part.addEventListener('pointerup', () => (this.isPressed = false));
      part.addEventListener('pointerleave', () => (this.isPressed = false));
    }
  }

  open(view: ViewName): void {
    this.firstView = view;
    this.shown?.run.cursor.open(view);
  }

  /** Puts the cursor at the machine's moment. False if the views do not reach that far. */
  private follow(): boolean {
    const { shown, status } = this;
    if (!status || status.isReplaying || status.seq === 0) return true;
    if (shown?.generation !== status.generation || shown.lastSeq < status.seq) return false;
    if (this.followedSeq !== status.seq)
      shown.run.cursor.moveTo(shown.run.messages.indexAt(status.seq));
    this.followedSeq = status.seq;
    return true;
  }

  private async catchUp(): Promise<void> {
    while (!this.follow()) {
      const start = performance.now();
      // A click, or a word being typed into the search, would be lost with the old elements.
      const isInUse =
        this.isPressed ||
        (this.stack.contains(document.activeElement) && document.activeElement?.matches(FIELDS));
      if (!isInUse) await this.rebuild();
      const rest = Math.max(MIN_REST_MS, REST_FACTOR * (performance.now() - start));
      await new Promise((resolve) => setTimeout(resolve, Math.min(rest, MAX_REST_MS)));
    }
  }

  private async rebuild(): Promise<void> {
    const { data, details } = await this.connection.ask({ kind: 'gather' });
    const { generation = 0, seq = 0 } = this.status ?? {};
    const messages = await Messages.load(data, () => details);
    if (messages.count === 0) return;
    const [end, cursor] = [new AbortController(), new Cursor(messages)];
    const run = await openRun({
      data,
      details: () => details,
      messages,
      cursor,
      signal: end.signal,
    });
    if (this.shown) carryOver(this.shown.run, run);
    else cursor.open(this.firstView);
    cursor.moveTo(messages.indexAt((this.followedSeq = seq)));
    cursor.subscribe(() => this.offerToGo(run));

    const panel = new ViewPanel(run);
    const parts = new Map([
      [this.story, new StoryPanel(run).element],
      [this.timeline, new Timeline(run).element],
      [this.stack, panel.element],
    ]);
    for (const [place, element] of parts) place.append(element);
    // The lanes scroll here, so the keyboard must be able to reach them.
    this.timeline.lastElementChild?.querySelector('.lanes')?.setAttribute('tabindex', '0');
    pressAlike(this.timeline);
    await panel.render();
    await new Promise(requestAnimationFrame);
    for (const [place, element] of parts) swapIn(place, element);
    this.shown?.end.abort();
    this.shown = { run, generation, lastSeq: messages.seqs[messages.count - 1], end };
  }

  /** Choosing a chapter or a message only looks at that moment. This takes the machine there. */
  private offerToGo({ cursor, messages }: ShownRun): void {
    this.goThere.hidden = cursor.index >= messages.indexAt(this.followedSeq);
    this.goThere.textContent = `Rewind the machine to #${cursor.seq}`;
  }

  private rewind(): void {
    if (this.shown) this.connection.tell({ kind: 'goTo', seq: this.shown.run.cursor.seq });
  }
}

/** What the user has chosen: the view, the filters, and any zoom. */
function carryOver(old: ShownRun, { cursor, filter }: ShownRun): void {
  const { actor, type, search, showsRoutine } = old.filter;
  Object.assign(filter, { actor, type, search, showsRoutine });
  cursor.open(old.cursor.view);
  const { span, wholeRun } = old.cursor;
  if (span.end - span.start < wholeRun.end - wholeRun.start)
    cursor.show(span.start, span.end - span.start);
}

/** Sets the switches of a part's new element as the user had set the old one's. */
function pressAlike({ firstElementChild: old, lastElementChild: fresh }: HTMLElement): void {
  for (const own of fresh?.querySelectorAll<HTMLElement>('.tool') ?? []) {
    const twin = [...(old?.querySelectorAll('.tool') ?? [])].find(
      (each) => each.textContent === own.textContent,
    );
    if (twin && (twin.ariaPressed === 'true') !== (own.ariaPressed === 'true')) own.click();
  }
}

/** The new element takes the old one's place, with its scrolling and its focus on a tab. */
function swapIn(place: HTMLElement, element: HTMLElement): void {
  const old = place.firstElementChild;
  if (!old || old === element) return;
  const twinsOf = (selector: string): [HTMLElement, HTMLElement | undefined][] => {
    const [olds, news] = [old, element].map((part) => [
      ...part.querySelectorAll<HTMLElement>(selector),
    ]);
    return olds.map((part, at) => [part, news.at(at)]);
  };
  for (const [part, twin] of twinsOf('.scrolls, .lanes'))
    if (twin?.scrollTop === 0) twin.scrollTop = part.scrollTop;
  const [, focused] = twinsOf('.tab').find(([tab]) => tab === document.activeElement) ?? [];
  old.remove();
  focused?.focus({ preventScroll: true });
}
