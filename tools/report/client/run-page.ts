/** The page of a run: its story, its timeline, and one of five views of the moment at the cursor. */
import { count, duration } from '../../../messages/narration/words';
import type { RunData, RunDetails, ViewName } from '../data';
import { Cursor } from './cursor';
import { button, fill, h, iconButton, latestOnly, withAttributes } from './dom';
import { MessageFilter } from './filter';
import { header, type Shortcut } from './header';
import { Messages } from './messages';
import { type ShownRun, seconds, type View } from './run';
import { StoryPanel } from './story';
import { onThemeChange } from './theme';
import { Timeline } from './timeline';
import { lazily, takeData, unpack } from './unpack';
import { consoleView } from './views/console';
import { Inspector } from './views/inspector';
import { SequenceView } from './views/sequence';
import { statechartsView } from './views/statecharts';
import { UpdatesView } from './views/updates';
import { volumesView } from './views/volumes';

const VIEWS: Record<ViewName, (run: ShownRun) => View> = {
  volumes: volumesView,
  updates: (run) => new UpdatesView(run),
  messages: (run) => new SequenceView(run),
  statecharts: statechartsView,
  console: consoleView,
};
const VIEW_NAMES = Object.keys(VIEWS) as ViewName[];
/** A view that follows the span waits for a pause in the zooming. */
const SPAN_DELAY_MS = 120;

export async function showRun(data: RunData): Promise<void> {
  const details = lazily(() => takeData('details') as RunDetails);
  const [messages, heldWrites] = await Promise.all([
    Messages.load(data, details),
    unpack(data.heldWrites),
  ]);
  if (messages.count === 0) {
    document.body.append(h('p.notice', 'This report has no messages.'));
    return;
  }
  const cursor = new Cursor(messages, VIEW_NAMES);
  const filter = new MessageFilter(data, messages);
  const updates = lazily(() => unpack(details().updates));
  const heldChanges = lazily(() => unpack(details().heldChanges));
  const run = { data, messages, cursor, filter, heldWrites, heldChanges, updates };
  if (!cursor.readAddress()) {
    const opening = data.story.find(({ kind }) => kind === 'crash') ?? data.story.at(-1);
    cursor.moveTo(messages.indexAt(opening?.seq ?? 0));
    cursor.open(opening?.view ?? 'messages');
  }
  const [story, timeline, views] = [new StoryPanel(run), new Timeline(run), new ViewPanel(run)];
  document.body.append(
    header(data.title, stepper(run), shortcuts(run, story, views), () => cursor.writeAddress()),
    h('div.page', story.element, h('main', summaryNotice(run), timeline.element, views.element)),
  );
  await views.render();
  await new Promise(requestAnimationFrame);
}

function summaryNotice({ data, messages }: ShownRun): HTMLElement | undefined {
  const left = data.gaps.reduce((sum, gap) => sum + gap.count, 0);
  if (left === 0) return undefined;
  const micros = data.gaps.reduce((sum, gap) => sum + gap.endTime - gap.startTime, 0);
  return h(
    'p.notice',
    `This run is summarised. Of its ${count(left + messages.count)} events the page has the ` +
      `${count(messages.count)} nearest to the story. The hatched ${duration(micros)} are ` +
      'only counted.',
  );
}

async function step({ cursor, filter, messages }: ShownRun, by: 1 | -1): Promise<void> {
  const found = await filter.scan(cursor.index + by, by > 0 ? messages.count - 1 : 0, by, 1);
  if (found.length > 0) cursor.moveTo(found[0]);
}

function stepper(run: ShownRun): HTMLElement {
  const { cursor } = run;
  const readout = h('output.moment');
  cursor.subscribe(() => fill(readout, h('b', seconds(cursor.time)), ` #${cursor.seq}`));
  return h(
    'div.stepper',
    iconButton('‹', 'Previous message', () => step(run, -1)),
    readout,
    iconButton('›', 'Next message', () => step(run, 1)),
  );
}

function shortcuts(run: ShownRun, story: StoryPanel, views: ViewPanel): Shortcut[] {
  const { cursor, messages } = run;
  const way = (choice: number): 1 | -1 => (choice === 0 ? -1 : 1);
  return [
    {
      keys: ['ArrowLeft', 'ArrowRight'],
      does: 'Previous or next message that the filters allow',
      run: (choice) => step(run, way(choice)),
    },
    {
      keys: ['[', ']'],
      does: 'Previous or next chapter of the story',
      run: (choice) => story.step(way(choice)),
    },
    {
      keys: ['Home', 'End'],
      does: 'First or last message',
      run: (choice) => cursor.moveTo(choice * messages.count),
    },
    {
      keys: ['u'],
      does: 'Up to the cause of this message',
      run: () => cursor.jumpTo(messages.chainTo(cursor.index).at(-2) ?? cursor.index, 'messages'),
    },
    { keys: ['+', '-'], does: 'Zoom in or out', run: (choice) => cursor.zoom(2 ** way(choice)) },
    { keys: ['0'], does: 'Show the whole run', run: () => cursor.showWholeRun() },
    {
      keys: VIEW_NAMES.map((_, at) => String(at + 1)),
      does: 'Choose a view',
      run: (choice) => cursor.open(VIEW_NAMES[choice]),
    },
    { keys: ['/'], does: 'Search the messages', run: () => views.search() },
  ];
}

class ViewPanel {
  readonly element = h('section.card.views');
  readonly render = latestOnly(() => this.renderNow());
  private readonly views: Map<ViewName, View>;
  private readonly tabs: Map<ViewName, HTMLElement>;
  private readonly summary = h('p.summary');
  private readonly body = withAttributes(h('div.view-body'), { role: 'tabpanel' });
  private readonly inspector: Inspector;
  private shown: View | undefined;
  private spanTimer = 0;

  constructor(private readonly run: ShownRun) {
    const { cursor } = run;
    this.inspector = new Inspector(run);
    this.views = new Map(VIEW_NAMES.map((name) => [name, VIEWS[name](run)]));
    this.tabs = new Map(
      [...this.views].map(([name, { title }]) => [
        name,
        button('tab', () => cursor.open(name), title),
      ]),
    );
    const tabs = withAttributes(h('nav.tabs', [...this.tabs.values()]), { role: 'tablist' });
    fill(this.element, tabs, this.summary, this.body);
    const render = (): void => void this.render();
    cursor.subscribe((changes) => {
      clearTimeout(this.spanTimer);
      if (changes.has('moment') || changes.has('view')) render();
      else if (this.shown?.followsSpan) this.spanTimer = setTimeout(render, SPAN_DELAY_MS);
    });
    onThemeChange(render);
    new ResizeObserver(render).observe(this.body);
  }

  search(): void {
    this.run.cursor.open('messages');
    this.mount();
    this.body.querySelector<HTMLElement>('input[type=search]')?.focus();
  }

  private mount(): View | undefined {
    const { cursor } = this.run;
    const view = this.views.get(cursor.view);
    if (view && view !== this.shown) {
      this.shown = view;
      for (const [name, tab] of this.tabs)
        withAttributes(tab, { role: 'tab', 'aria-selected': name === cursor.view });
      fill(this.summary, view.summary);
      fill(this.body, view.element, view.inspects && this.inspector.element);
    }
    return view;
  }

  private async renderNow(): Promise<void> {
    const view = this.mount();
    await Promise.all([view?.render(), view?.inspects && this.inspector.render()]);
  }
}
