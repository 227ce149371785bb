/** Soft updates: what is pending at the cursor and what each waits for, and the writes rolled back. */
import { count, plural } from '../../../../messages/narration/words';
import type { HeldWrite, PendingUpdate } from '../../data';
import { button, type Child, fill, h, reveal, withAttributes } from '../dom';
import { abridged, type ShownRun, seconds, type View, volumeName } from '../run';
import { reasonFor } from './rules';

const MAX_LISTED = 100;

export class UpdatesView implements View {
  readonly title = 'Soft updates';
  readonly summary =
    'Changes that are not on the disk yet, and what each must wait for. A block that is written too early goes out with its unsafe changes undone.';
  readonly inspects = true;
  readonly element: HTMLElement;
  private readonly pendingHeading = h('h3');
  private readonly pending = h('ul.pending.scrolls');
  private readonly writes = h('ul.held-writes.scrolls');
  private firstWrite = -1;

  constructor(private readonly run: ShownRun) {
    const heading = h('h3', `Rolled-back writes: ${count(run.heldWrites.length)}`);
    this.element = h(
      'div.updates',
      h('div', this.pendingHeading, this.pending),
      h('div', heading, this.writes),
    );
  }

  async render(): Promise<void> {
    this.showPending(await this.run.updates());
    this.showWrites();
  }

  private showPending(updates: readonly PendingUpdate[]): void {
    const { seq } = this.run.cursor;
    // At a power cut itself, what it takes away is what there is to see.
    const alive = updates.filter(
      ({ since, until = Infinity, isLost }) =>
        since <= seq && (seq < until || (seq === until && isLost)),
    );
    const pending = new Map(alive.map((update) => [update.since, update]));
    const listed = alive.filter(({ kind }) => kind !== 'join');
    const isWaiting = ({ needs }: PendingUpdate): boolean =>
      needs.some(({ on }) => pending.has(on));
    const waiting = listed.filter(isWaiting);
    const shown = foldAlike([...waiting, ...listed.filter((update) => !isWaiting(update))]).slice(
      0,
      MAX_LISTED,
    );
    const unlisted = listed.length - shown.reduce((sum, { times }) => sum + times, 0);
    const state = alive.some(({ until }) => until === seq) ? 'Lost with the power' : 'Pending now';
    fill(
      this.pendingHeading,
      `${state}: ${count(listed.length)}`,
      h('span.muted', listed.length > 0 && `, of which ${count(waiting.length)} must wait`),
    );
    fill(
      this.pending,
      shown.map(({ update, times }) => h('li', this.describe(update, times, pending))),
      unlisted > 0 && h('li.muted', `and ${count(unlisted)} more`),
      listed.length === 0 && h('li.empty', 'Nothing is pending at this moment.'),
    );
  }

  private describe(
    { since, what, kind, needs }: PendingUpdate,
    times: number,
    pending: ReadonlyMap<number, PendingUpdate>,
  ): Child {
    const { cursor, messages } = this.run;
    const unmet = new Map(
      needs.flatMap(({ on, rule }) =>
        pending.has(on) ? [[pending.get(on)?.what, rule] as const] : [],
      ),
    );
    return [
      button(
        'link',
        () => cursor.jumpTo(messages.indexAt(since)),
        abridged(what),
        times > 1 && h('span.muted', ` and ${count(times - 1)} more like it`),
      ),
      [...unmet].map(([other, rule]) =>
        h(
          'p.need',
          h('span.muted', 'waits for '),
          abridged(other ?? ''),
          ' ',
          withAttributes(h('code.rule', rule), { title: reasonFor(rule) }),
        ),
      ),
      unmet.size === 0 &&
        h(
          'p.need.muted',
          kind === 'work' ? 'can be done now' : 'waits only for its block to be written',
        ),
    ];
  }

  /** Those around the cursor. The list stays as it is until the cursor nears an end of it. */
  private showWrites(): void {
    const { heldWrites, cursor } = this.run;
    const nearest = Math.max(
      0,
      heldWrites.findLastIndex(({ seq }) => seq <= cursor.seq),
    );
    const first = Math.max(0, (Math.floor(nearest / MAX_LISTED) - 1) * MAX_LISTED);
    if (first !== this.firstWrite) {
      this.firstWrite = first;
      const rows = heldWrites
        .slice(first, first + 3 * MAX_LISTED)
        .map((write) => h('li', this.writeButton(write)));
      fill(this.writes, rows.length > 0 ? rows : h('li.empty', 'No write was rolled back.'));
    }
    const item = this.writes.children.item(nearest - first);
    this.writes.querySelector('[aria-current]')?.removeAttribute('aria-current');
    if (heldWrites.at(nearest)?.seq === cursor.seq) item?.setAttribute('aria-current', 'true');
    reveal(this.writes, item);
  }

  private writeButton({ seq, time, device, buffer, changes }: HeldWrite): HTMLElement {
    const { cursor, messages, data } = this.run;
    return button(
      'held-write',
      () => cursor.jumpTo(messages.indexAt(seq)),
      h('span', abridged(buffer)),
      h(
        'span.muted',
        `${seconds(time, 3)} on ${volumeName(data, device)}, ${plural(changes, 'change')} left out`,
      ),
    );
  }
}

/** A file that grows block by block makes the same update again and again. The first stands for all. */
function foldAlike(updates: readonly PendingUpdate[]): { update: PendingUpdate; times: number }[] {
  const folded = new Map<string, { update: PendingUpdate; times: number }>();
  for (const update of updates) {
    const key = [update.device, update.what, ...new Set(update.needs.map(({ rule }) => rule))].join(
      ' ',
    );
    const alike = folded.get(key);
    if (alike) alike.times++;
    else folded.set(key, { update, times: 1 });
  }
  return [...folded.values()];
}
