/** What a crash lost: each file and change by name, in groups. */
import { count, plural } from '../../../../messages/narration/words';
import type { Crash, Loss, LossGroup } from '../../data';
import { LOSS_WORDS } from '../../losses/words';
import { button, type Child, fill, focusable, h, withAttributes } from '../dom';
import { NONE } from '../messages';
import { abridged, type ShownRun, seconds, type View } from '../run';
import { lazily, unpack } from '../unpack';

const MOST_WHOLE_PATHS = 4;

export function lossesView(run: ShownRun): View {
  const element = focusable(h('div.losses.scrolls'));
  const allCrashes = lazily(() => unpack(run.data.crashes));
  let shown: Crash | undefined;
  return {
    title: 'Losses',
    summary:
      'Changes whose calls had succeeded, but which were not on the disk when the power went. Choose one to see its call.',
    element,
    async render() {
      const crashes = await allCrashes();
      const crash = crashes.findLast(({ seq }) => seq <= run.cursor.seq) ?? crashes.at(0);
      if (!crash) fill(element, h('p.empty', 'The power has not failed.'));
      else if (crash !== shown) fill(element, chooser(run, crashes, crash), describe(run, crash));
      shown = crash;
    },
  };
}

function chooser({ cursor, messages }: ShownRun, crashes: readonly Crash[], chosen: Crash): Child {
  const buttons = crashes.map((crash, at) =>
    withAttributes(
      button(
        'tool',
        () => cursor.jumpTo(messages.indexAt(crash.seq)),
        `Crash ${at + 1}, at ${seconds(crash.time, 2)}`,
      ),
      { 'aria-pressed': crash === chosen },
    ),
  );
  return crashes.length > 1 && h('div.chooser', buttons);
}

function describe(run: ShownRun, { groups }: Crash): Child {
  if (!groups)
    return h(
      'p.empty',
      'This page was made from a trace alone, so it cannot say what the disks had.',
    );
  if (groups.length === 0) return h('p.empty', 'This crash lost no file, no change and no space.');
  return h(
    'div.loss-groups',
    groups.map((group) => groupSection(run, group)),
  );
}

function groupSection(
  run: ShownRun,
  { kind, count: total, listed, unlisted }: LossGroup,
): HTMLElement {
  const { heading, meaning } = LOSS_WORDS[kind];
  // A long list names each directory once, and then only the names in it.
  const isLong = listed.length > MOST_WHOLE_PATHS;
  const lines = listed.map((loss, at) => {
    const directory = isLong ? directoryOf(loss) : '';
    const isFirst = at === 0 || directory !== directoryOf(listed[at - 1]);
    return [
      directory !== '' && isFirst && h('li.directory', abridged(directory)),
      h(directory === '' ? 'li' : 'li.inside', lossLine(run, loss, directory)),
    ];
  });
  return h(
    `section.loss-group.${kind === 'space' ? 'of-space' : 'of-files'}`,
    h('h3', heading, h('span.muted', ` ${plural(total, 'file')}`)),
    h('p.muted', meaning),
    focusable(h('ul.scrolls', lines, unlisted > 0 && h('li.muted', `and ${count(unlisted)} more`))),
  );
}

function directoryOf({ path }: Loss): string {
  return /^\/(?:.*\/)?(?=[^/])/.exec(path)?.[0] ?? '';
}

function lossLine(
  { cursor, messages }: ShownRun,
  { path, detail, seq }: Loss,
  directory: string,
): Child {
  const index = messages.indexOf(seq);
  const call = index === NONE ? NONE : messages.systemCallOf(index);
  const name = h('code', abridged(path.slice(directory.length)));
  const link =
    call === NONE ? h('span', name) : button('link', () => cursor.jumpTo(call, 'messages'), name);
  return [withAttributes(link, { title: path }), ' ', h('span.muted', abridged(detail))];
}
