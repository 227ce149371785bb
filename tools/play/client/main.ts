/** The playground's page. Nothing here parses text as HTML, so users' text can only ever be text. */
import { h, iconButton } from '../../report/client/dom';
import { followSystemTheme, toggleTheme } from '../../report/client/theme';
import { takeData } from '../../report/client/unpack';
import { DEFAULT_SETUP, type PageData } from '../protocol';
import { Connection } from './connection';
import { Controls } from './controls';
import { LessonPanel } from './lesson-panel';
import { decodeRun } from './link';
import { LiveViews } from './live-views';
import { MachinePanel } from './machine-panel';
import { Picture } from './picture';
import { PuzzlePanel } from './puzzle-panel';
import { Session } from './session';
import { shareButton } from './share';
import { Terminal } from './terminal';
import { enlargeable, Problem, Tabs } from './widgets';

const { worker, lessons, fstab } = takeData('data') as PageData;
const problem = new Problem();
const connection = new Connection(worker, (text) => problem.show(text));
const session = new Session(connection, { ...DEFAULT_SETUP, fstab: fstab ?? DEFAULT_SETUP.fstab });

const terminal = new Terminal(connection);
const live = new LiveViews(connection);
const machine = new MachinePanel(session);
const puzzles = new PuzzlePanel(session, terminal);
const guide = new Tabs(
  'Guide',
  {
    Lessons: new LessonPanel(lessons, session, terminal).element,
    Puzzles: puzzles.element,
    Machine: machine.element,
    Story: live.story,
  },
  (name) => name === 'Puzzles' && puzzles.wake(),
);
const activity = new Tabs('Activity', {
  Actors: new Picture(connection).element,
  Timeline: live.timeline,
});

/** The link could not be followed. It may need an image that the user has yet to drop. */
let isLinkWaiting = false;
let hasMachine = false;

/** `#lesson=ID`, `#puzzle=N`, or `#run=…` with or without a lesson. */
async function followLink(): Promise<void> {
  const fields = new URLSearchParams(location.hash.slice(1));
  const [id, puzzle, run] = ['lesson', 'puzzle', 'run'].map((name) => fields.get(name));
  const lesson = lessons.find((each) => each.id === id);
  if (id !== null && !lesson) throw new Error(`There is no lesson '${id}'.`);
  if (run !== null) await session.replay(await decodeRun(run), lesson);
  else if (lesson) await session.start(lesson.setup, lesson.preparation, lesson);
  if (lesson) guide.choose('Lessons');
  if (puzzle !== null) {
    await puzzles.show(Number(puzzle));
    guide.choose('Puzzles');
  }
}

async function open(): Promise<void> {
  isLinkWaiting = !(await problem.attempt(followLink));
  if (!hasMachine) await session.restart();
}

async function drop(file: File): Promise<void> {
  const addImage = (): Promise<unknown> =>
    connection.ask({ kind: 'addImage', name: file.name, file });
  if (isLinkWaiting && location.hash.includes('run=')) {
    if (await problem.attempt(addImage)) await open();
  } else {
    guide.choose('Machine');
    await machine.useImage(file);
  }
}

session.onChange(() => {
  hasMachine = true;
  if (session.lesson) live.open(session.lesson.view);
});
addEventListener('hashchange', () => void open());
addEventListener(
  'dragover',
  (event) => event.dataTransfer?.types.includes('Files') && event.preventDefault(),
);
addEventListener('drop', (event) => {
  const file = event.dataTransfer?.files.item(0);
  if (!file) return;
  event.preventDefault();
  void drop(file);
});

followSystemTheme();
if (fstab !== undefined) guide.choose('Machine');
document.body.classList.add('playground');
document.body.append(
  h(
    'header',
    h('h1', 'bgfsck'),
    h('span.subtitle', 'playground'),
    shareButton(session),
    iconButton('◐', 'Light or dark', toggleTheme),
  ),
  problem.element,
  h(
    'main',
    guide.element,
    new Controls(connection).element,
    terminal.element,
    enlargeable(activity.element, 'the actors or the timeline'),
    enlargeable(live.views, 'the view'),
  ),
);
terminal.focus();
void open();
