/** A sequence diagram of the messages around the cursor, within the timeline's span. */
import { count } from '../../../../messages/narration/words';
import { button, fill, h, latestOnly, reveal, withAttributes } from '../dom';
import { roleOf, ROLES } from '../lanes';
import type { Message } from '../messages';
import { type ShownRun, seconds, type View } from '../run';
import { clamp, countBelow } from '../search';

/** Rows drawn on each side of the cursor. */
const REACH = 100;
const SHORT_NAMES: Record<string, string> = {
  'soft-updates': 'softdep',
  'vfs-gate': 'gate',
  'snapshot-manager': 'snap',
  'buffer-cache': 'cache',
  'disk-driver': 'disk',
};

export class SequenceView implements View {
  readonly title = 'Messages';
  readonly summary =
    'Who sent what to whom, in order, within the timeline’s span. Choose a message to see its causes and effects.';
  readonly inspects = true;
  readonly followsSpan = true;
  readonly element: HTMLElement;
  readonly render = latestOnly(() => this.renderNow());
  private readonly rows = h('div.rows.scrolls');
  private readonly roles: string[];
  /** The rows that are drawn, by index, and what they were drawn for. */
  private drawn = new Map<number, HTMLElement>();
  private drawnFor = '';

  constructor(private readonly run: ShownRun) {
    const present = new Set(run.data.parties.map(roleOf));
    this.roles = [...new Set([...ROLES.filter((role) => present.has(role)), ...present])];
    const heads = this.roles.map((role) =>
      withAttributes(h('span', SHORT_NAMES[role] ?? role), { title: role }),
    );
    this.element = h('div.sequence', this.controls(), h('div.heads', heads), this.rows);
    this.element.style.setProperty('--columns', String(this.roles.length));
  }

  private controls(): HTMLElement {
    const { data, filter } = this.run;
    const search = withAttributes(h('input'), {
      type: 'search',
      placeholder: 'Search',
      'aria-label': 'Search',
    });
    const routine = withAttributes(h('input'), { type: 'checkbox' });
    const actors = choice(
      'Actor',
      'All actors',
      [...new Set(data.parties.map(({ name }) => name))].map((name) => [name, name]),
    );
    const types = choice(
      'Type',
      'All types',
      data.types.map((type) => [type.name, `${type.name} (${count(type.count)})`]),
    );
    [search.value, actors.value, types.value] = [filter.search, filter.actor, filter.type];
    routine.checked = filter.showsRoutine;
    const label = withAttributes(h('label', routine, 'Routine traffic'), {
      title: 'Replies, loans of buffers, and bookkeeping',
    });
    const controls = h('div.controls', search, actors, types, label);
    controls.addEventListener('input', () => {
      Object.assign(filter, {
        search: search.value,
        actor: actors.value,
        type: types.value,
        showsRoutine: routine.checked,
      });
      void this.render();
    });
    return controls;
  }

  private async renderNow(): Promise<void> {
    const { cursor, filter } = this.run;
    const key = `${filter.key} ${cursor.span.start} ${cursor.span.end}`;
    if (key !== this.drawnFor || !this.drawn.has(cursor.index)) {
      this.element.setAttribute('aria-busy', 'true');
      await this.draw();
      this.element.removeAttribute('aria-busy');
      this.drawnFor = key;
    }
    this.rows.querySelector('[aria-current]')?.removeAttribute('aria-current');
    this.drawn.get(cursor.index)?.setAttribute('aria-current', 'true');
    const nearest = [...this.drawn.keys()].find((index) => index >= cursor.index);
    reveal(this.rows, nearest === undefined ? this.rows.lastElementChild : this.drawn.get(nearest));
  }

  private async draw(): Promise<void> {
    const { cursor, filter, messages } = this.run;
    const { index, span } = cursor;
    const first = countBelow(messages.times, span.start);
    const last = countBelow(messages.times, Math.floor(span.end) + 1) - 1;
    const anchor = clamp(index, first, last + 1);
    const [before, after] = await Promise.all([
      filter.scan(anchor - 1, first, -1, REACH),
      filter.scan(anchor, last, 1, REACH),
    ]);
    const isEmpty = before.length + after.length === 0;
    // Routine or not, the selected message is shown; but not among the results of a search.
    const selected =
      index === anchor &&
      index <= last &&
      after[0] !== index &&
      filter.search + filter.type + filter.actor === ''
        ? [index]
        : [];
    const shown = await messages.getAll([...before.toReversed(), ...selected, ...after]);
    this.drawn = new Map(
      shown.map((message, at) => [message.index, this.row(message, shown[at - 1]?.time)]),
    );
    fill(
      this.rows,
      before.length === REACH &&
        button('link more', () => this.recentre(before[REACH - 1]), 'Earlier messages'),
      [...this.drawn.values()],
      after.length === REACH &&
        button('link more', () => this.recentre(after[REACH - 1]), 'Later messages'),
      isEmpty && h('p.empty', 'No message in this span matches. Zoom out, or change the filters.'),
    );
  }

  private recentre(index: number): void {
    this.drawnFor = '';
    this.run.cursor.moveTo(index);
  }

  private row({ index, time, from, to, type, text }: Message, previousTime?: number): HTMLElement {
    const [start, end] = [from, to].map((party) => this.roles.indexOf(roleOf(party)));
    const [left, right] = [Math.min(start, end), Math.max(start, end)];
    const process = [from, to].find((party) => roleOf(party) === 'process');
    const shape = start === end ? 'note' : start < end ? 'rightward' : 'leftward';
    const isHeld =
      type === 'softdep.rollback' || (type === 'disk.write' && text.endsWith('rolled back'));
    const row = button(
      `row ${shape} ${type === 'reply' ? 'reply' : ''} ${isHeld ? 'held' : ''}`,
      () => this.run.cursor.moveTo(index),
      h('time', time === previousTime ? '' : seconds(time)),
      h(
        'span.track',
        h('span.arrow'),
        h('span.label', h('span', process && `${process.name} `, h('b', type), ` ${text}`)),
      ),
    );
    row.style.setProperty('--left', String(left));
    row.style.setProperty('--right', String(right));
    return withAttributes(row, { title: `${type} ${text}`, tabindex: -1 });
  }
}

function choice(
  name: string,
  all: string,
  options: readonly (readonly string[])[],
): HTMLSelectElement {
  const sorted = options.toSorted(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
  const items = [['', all], ...sorted].map(([value, text]) =>
    withAttributes(h('option', text), { value }),
  );
  return withAttributes(h('select', items), { 'aria-label': name });
}
