/** The paper's Figure 1, drawn from a real snapshot at the cursor. */
import { count, duration } from '../../../../messages/narration/words';
import type { BlockState } from '../../../../messages/snapshot-manager';
import { DIRECT_POINTERS } from '../../../../ufs/inode';
import { formatSize } from '../../../../ufs/sizes';
import type { SnapshotData } from '../../data';
import { button, type Child, fill, focusable, h, prepare, withAttributes } from '../dom';
import { abridged, type ShownRun, seconds, type View, volumeName } from '../run';
import { themeColours } from '../theme';
import { type Run, SnapshotMap, STATES } from './snapshot-map';
import { paintMark } from './squares';

/** `look` is the colour and the class, which mean what they do on the map of a volume. */
const WORDS: Record<BlockState, { name: string; look: string; meaning: string }> = {
  notCopied: {
    name: 'not copied',
    look: 'used',
    meaning: 'Unchanged, so it is read from the volume.',
  },
  notUsed: {
    name: 'not used',
    look: 'free',
    meaning: 'Free when the snapshot was taken, so never copied.',
  },
  copied: {
    name: 'copied',
    look: 'snapshot',
    meaning: 'Its old contents were saved elsewhere before it changed.',
  },
  claimed: {
    name: 'claimed',
    look: 'claimed',
    meaning: 'Freed since, and kept by the snapshot where it is.',
  },
  ownedBySnapshot: {
    name: 'a snapshot’s own',
    look: 'snapshot-soft',
    meaning: 'Part of a snapshot file, so never copied.',
  },
};
const MOST_RUNS = 200;
const [PITCH, MOST_ROWS] = [9, 24];

export class SnapshotsView implements View {
  readonly title = 'Snapshots';
  readonly summary =
    'The paper’s Figure 1. A snapshot is a file with one pointer for each block of the volume, which says where that block’s frozen contents are.';
  readonly element = focusable(h('div.snapshots.scrolls'));
  private chosen: SnapshotData | undefined;

  constructor(private readonly run: ShownRun) {}

  async render(): Promise<void> {
    const all = await this.run.snapshots();
    const { seq } = this.run.cursor;
    const alive = all.filter(({ since, until = Infinity }) => since <= seq && seq <= until);
    const snapshot =
      alive.find((other) => other === this.chosen) ??
      alive.at(-1) ??
      all.findLast(({ since }) => since <= seq) ??
      all.at(0);
    if (!snapshot) {
      fill(
        this.element,
        h(
          'p.empty',
          'No snapshot has been taken. A background check takes one, and so does mksnap_ffs.',
        ),
      );
      return;
    }
    const moment = alive.includes(snapshot) ? seq : (snapshot.until ?? Infinity);
    const note = alive.includes(snapshot)
      ? ''
      : 'It does not exist at the cursor, and is shown as it last was.';
    const heading = h(
      'div.chooser',
      all.map((other) => this.choice(other, other === snapshot)),
      h('span.muted', note),
    );
    if (!snapshot.isKnown) {
      fill(
        this.element,
        heading,
        h(
          'p.empty',
          'This snapshot’s pointers are too many for the page, or its disk was not read.',
        ),
      );
      return;
    }
    const map = new SnapshotMap(snapshot, moment);
    const [canvas, scale] = [h('canvas'), h('span.muted')];
    const overview = h(
      'section.overview',
      h('div.bar', h('h3', 'All its pointers'), scale),
      withAttributes(canvas, { role: 'img', 'aria-label': 'The state of each block' }),
      legend(map),
      this.steps(snapshot),
    );
    const { scrollTop } = this.element;
    fill(this.element, heading, h('div.figure', this.pointers(snapshot, map), overview));
    fill(scale, `${formatSize(paintMap(canvas, map) * snapshot.blockBytes)} a square`);
    this.element.scrollTop = scrollTop;
  }

  private choice(snapshot: SnapshotData, isChosen: boolean): HTMLElement {
    const { cursor, messages, data } = this.run;
    const { name, device, since, until = Infinity, taken } = snapshot;
    const choose = (): void => {
      this.chosen = snapshot;
      cursor.jumpTo(
        since <= cursor.seq && cursor.seq <= until
          ? cursor.index
          : messages.indexAt(taken ?? since),
      );
    };
    const time = seconds(messages.times[messages.indexAt(since)], 2);
    const text = name === undefined ? `Nameless, of ${volumeName(data, device)}` : abridged(name);
    return withAttributes(button('tool', choose, `${text}, from ${time}`), {
      'aria-pressed': isChosen,
    });
  }

  /** The inode with its direct pointers, and the indirect blocks with the rest, as the paper draws them. */
  private pointers({ inode, blocks }: SnapshotData, map: SnapshotMap): HTMLElement {
    const indirect = map.runs(DIRECT_POINTERS, blocks, MOST_RUNS);
    const next = (indirect.at(-1)?.first ?? blocks) + (indirect.at(-1)?.count ?? 0);
    return h(
      'section.pointers',
      h('h3', `Inode ${inode}`, h('span.muted', ': the direct pointers, by block')),
      h(
        'ol',
        map.runs(0, DIRECT_POINTERS, DIRECT_POINTERS).map((run) => this.pointer(run)),
      ),
      h('h3', '↳ Its indirect blocks, with the rest'),
      h(
        'ol',
        indirect.map((run) => this.pointer(run)),
        next < blocks && h('li.muted', `and ${count(blocks - next)} more blocks`),
      ),
    );
  }

  private pointer({ first, count: blocks, state, held }: Run): HTMLElement {
    const { cursor, messages } = this.run;
    const { name, look } = WORDS[state];
    const target = held && [
      `→ ${state === 'copied' ? 'copy at' : 'itself, at'} ${held.address}`,
      held.what !== undefined && h('span.muted', ` (${abridged(held.what)})`),
    ];
    return h(
      'li',
      h('span.blocks', blocks === 1 ? `${first}` : `${first}–${first + blocks - 1}`),
      h(`span.slot.${look}`, h('i.swatch'), name),
      held && button('link', () => cursor.jumpTo(messages.indexAt(held.seq)), target),
    );
  }

  /** The steps by which it was taken, with the one under way marked. */
  private steps({ device, since, taken = Infinity, until = Infinity }: SnapshotData): Child {
    const { bands, cursor, messages } = this.run;
    const own = bands.filter(
      (band) => band.kind === 'step' && band.device === device && band.seq < Math.min(taken, until),
    );
    const steps =
      taken === since
        ? []
        : own.slice(own.findLastIndex(({ number, seq }) => number === 1 && seq < since));
    const current = cursor.seq < taken ? steps.findLast(({ seq }) => seq <= cursor.seq) : undefined;
    const items = steps.map((step) => {
      const { seq, number = 0, name, startTime, endTime = cursor.wholeRun.end } = step;
      const link = button('link', () => cursor.jumpTo(messages.indexAt(seq)), `${number}. ${name}`);
      const item = h('li', link, h('span.muted', duration(endTime - startTime)));
      return step === current ? withAttributes(item, { 'aria-current': 'step' }) : item;
    });
    return items.length > 0 && [h('h3', 'How it was taken'), h('ol.steps', items)];
  }
}

function legend(map: SnapshotMap): HTMLElement {
  const { totals } = map;
  const items = Object.entries(WORDS).map(([state, { name, look, meaning }]) =>
    h(
      `li.${look}`,
      h('i.swatch'),
      h('b', count(totals[STATES.indexOf(state as BlockState)])),
      ` ${name}. `,
      h('span.muted', meaning),
    ),
  );
  return h('ul.legend', items);
}

/** Returns how many blocks a square stands for. */
function paintMap(canvas: HTMLCanvasElement, { states }: SnapshotMap): number {
  const columns = Math.max(1, Math.floor(canvas.clientWidth / PITCH));
  const blocksPerSquare =
    2 ** Math.max(0, Math.ceil(Math.log2(states.length / (columns * MOST_ROWS))));
  const squares = Math.ceil(states.length / blocksPerSquare);
  const context = prepare(canvas, canvas.clientWidth, Math.ceil(squares / columns) * PITCH);
  const colour = themeColours();
  for (let square = 0; square < squares; square++) {
    const own = states.subarray(square * blocksPerSquare, (square + 1) * blocksPerSquare);
    const { look } = WORDS[STATES[own.reduce((most, state) => Math.max(most, state))]];
    context.save();
    context.translate((square % columns) * PITCH, Math.floor(square / columns) * PITCH);
    context.scale((PITCH - 1) / 10, (PITCH - 1) / 10);
    context.fillStyle = colour(look);
    context.fillRect(0, 0, 10, 10);
    paintMark(context, colour, look);
    context.restore();
  }
  return blocksPerSquare;
}
