/** The page of a run: its story, its timeline, and one of its views of the moment at the cursor. */
import { count, duration } from '../../../messages/narration/words';
import type { RunData, RunDetails } from '../data';
import { fill, h, iconButton } from './dom';
import { header, type Shortcut } from './header';
import { LinkedCursor } from './linked-cursor';
import { Messages } from './messages';
import { openRun, type ShownRun, seconds } from './run';
import { StoryPanel } from './story';
import { Timeline } from './timeline';
import { lazily, takeData } from './unpack';
import { VIEW_NAMES, ViewPanel } from './view-panel';

export async function showRun(data: RunData): Promise<void> {
  const details = lazily(() => takeData('details') as RunDetails);
  const messages = await Messages.load(data, details);
  if (messages.count === 0) {
    document.body.append(h('p.notice', 'This report has no messages.'));
    return;
  }
  const cursor = new LinkedCursor(messages, VIEW_NAMES);
  const run = await openRun({ data, details, messages, cursor });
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
