/** A map of each volume at the cursor. */
import { formatSize } from '../../../../ufs/sizes';
import { count } from '../../../../messages/narration/words';
import { type Layer, LAYERS, type VolumeData } from '../../data';
import { fill, h, prepare, withAttributes } from '../dom';
import { abridged, type ShownRun, type View } from '../run';
import { themeColours } from '../theme';
import { lazily, unpack } from '../unpack';
import { ownersOf } from './owners';
import { paintMark } from './squares';
import { type Counts, VolumeGrid } from './volume-grid';

const WORDS: Record<Layer | 'free', string> = {
  free: 'free',
  used: 'used',
  dirty: 'dirty in the cache',
  lost: 'lost',
  snapshot: 'held by a snapshot',
};
const [GUTTER, PADDING, BREAK] = [58, 2, 5];
const ROWS_IN_ALL = 24;
/** A phone has room for a third of the squares in a row. */
const [WIDE_ROW, NARROW_ROW, NARROW_PIXELS] = [96, 32, 600];
const MOST_OWNERS_SHOWN = 6;

export function volumesView({ data, cursor }: ShownRun): View {
  const element = h('div.volumes.scrolls');
  const devices = [...new Set(data.volumes.map(({ device }) => device))];
  const maxRows = Math.max(6, Math.floor(ROWS_IN_ALL / devices.length));
  let maps: VolumeMap[] | undefined;
  let rowLength = 0;
  return {
    title: 'Volumes',
    summary:
      'Each volume’s fragments, where the run changes any. Lost ones are marked in use but are in no file, until fsck frees them. Point at a square for its files.',
    element,
    async render() {
      const wanted = element.clientWidth < NARROW_PIXELS ? NARROW_ROW : WIDE_ROW;
      if (wanted !== rowLength) maps = undefined;
      rowLength = wanted;
      maps ??= await Promise.all(
        data.volumes.map(
          async (volume) =>
            new VolumeMap(new VolumeGrid(volume, await unpack(volume.changes), maxRows, wanted)),
        ),
      );
      const shown = devices.flatMap((device) => {
        const own = maps?.filter(({ volume }) => volume.device === device) ?? [];
        return own.findLast(({ volume }) => volume.since <= cursor.seq) ?? own.slice(0, 1);
      });
      if (shown.length === 0) fill(element, h('p.empty', 'No volume was mounted.'));
      if (shown.some((map) => map.element.parentNode !== element))
        fill(
          element,
          shown.map((map) => map.element),
        );
      for (const map of shown) map.show(cursor.seq);
    },
  };
}

class VolumeMap {
  readonly volume: VolumeData;
  readonly element: HTMLElement;
  private readonly legend = h('ul.legend');
  private readonly canvas = h('canvas');
  private readonly tooltip = withAttributes(h('div.tooltip'), { role: 'tooltip', hidden: '' });
  private readonly owners = lazily(() => unpack(this.volume.owners));
  private pitch = 1;
  private seq = 0;

  constructor(private readonly grid: VolumeGrid) {
    const { device, mountPoint, sizeFragments, fragmentBytes, isSurveyed } = (this.volume =
      grid.volume);
    const facts = [
      mountPoint === '' ? '' : `${device}, `,
      `${formatSize(sizeFragments * fragmentBytes)}, ${formatSize(grid.squareFragments * fragmentBytes)} a square`,
    ];
    this.element = h(
      'section.volume',
      h('div.bar', h('h3', mountPoint || device), h('span.muted', facts), this.legend),
      withAttributes(this.canvas, { role: 'img', 'aria-label': `Map of ${device}` }),
      this.tooltip,
      !isSurveyed &&
        h(
          'p.muted',
          'The disk itself was not read, so this shows only what the run changed, and nothing as lost.',
        ),
    );
    for (const type of ['pointermove', 'pointerdown'] as const) {
      this.canvas.addEventListener(type, (event) => void this.point(event));
    }
    this.canvas.addEventListener('pointerleave', ({ pointerType }) => {
      // A finger leaves as soon as it is lifted.
      if (pointerType === 'mouse') this.tooltip.hidden = true;
    });
  }

  show(seq: number): void {
    const { grid, volume } = this;
    if (seq !== this.seq) this.tooltip.hidden = true;
    grid.seek((this.seq = seq));
    const totals = { ...grid.totals, free: volume.sizeFragments - grid.totals.used };
    const kinds = (Object.keys(WORDS) as (keyof typeof WORDS)[]).filter(
      (kind) => volume.isSurveyed || (kind !== 'free' && kind !== 'lost'),
    );
    fill(
      this.legend,
      kinds.map((kind) =>
        h(
          `li.${kind}.${totals[kind] > 0 ? 'some' : 'none'}`,
          h('i.swatch'),
          h('b', count(totals[kind])),
          ` ${WORDS[kind]}`,
        ),
      ),
    );
    this.paint();
  }

  /** Each row's top. A break is left wherever rows have been. */
  private get tops(): number[] {
    let top = PADDING - this.pitch;
    return this.grid.rows.map(
      (row, at, rows) => (top += this.pitch + (at > 0 && row > rows[at - 1] + 1 ? BREAK : 0)),
    );
  }

  private paint(): void {
    const { grid, canvas } = this;
    const pitch = (this.pitch = Math.max(
      3,
      Math.min(14, Math.floor((canvas.clientWidth - GUTTER) / grid.rowLength)),
    ));
    const { tops } = this;
    const context = prepare(canvas, canvas.clientWidth, (tops.at(-1) ?? 0) + pitch + PADDING);
    const colour = themeColours();
    context.font = '10px system-ui, "Liberation Sans", sans-serif';
    context.textBaseline = 'middle';
    let named = { name: '', top: -Infinity };
    grid.rows.forEach((row, at) => {
      const [first, top] = [row * grid.rowLength, tops[at]];
      const name = this.groupOf(row);
      if (name !== named.name && top - named.top >= 12) {
        context.fillStyle = colour('muted');
        context.fillText(name, 0, top + pitch / 2 + 0.5, GUTTER - 6);
        named = { name, top };
      }
      for (
        let column = 0;
        column < grid.rowLength && grid.fragmentsIn(first + column) > 0;
        column++
      ) {
        context.save();
        context.translate(GUTTER + column * pitch, top);
        context.scale((pitch - 1) / 10, (pitch - 1) / 10);
        paintSquare(
          context,
          colour,
          grid.countsOf(first + column),
          grid.fragmentsIn(first + column),
        );
        context.restore();
      }
    });
  }

  /** The group in which most of a row lies. */
  private groupOf(row: number): string {
    const { grid, volume } = this;
    const middle = Math.min(
      (row + 0.5) * grid.rowLength * grid.squareFragments,
      volume.sizeFragments - 1,
    );
    return `group ${Math.floor(middle / volume.fragmentsPerGroup)}`;
  }

  private async point({ offsetX, offsetY }: PointerEvent): Promise<void> {
    const { grid, pitch, tooltip, canvas } = this;
    const column = Math.floor((offsetX - GUTTER) / pitch);
    const square =
      grid.rows[this.tops.findLastIndex((top) => top <= offsetY)] * grid.rowLength + column;
    tooltip.hidden = column < 0 || column >= grid.rowLength || !(grid.fragmentsIn(square) > 0);
    if (tooltip.hidden) return;
    const [first, fragments, counts] = [
      square * grid.squareFragments,
      grid.fragmentsIn(square),
      grid.countsOf(square),
    ];
    const parts = LAYERS.filter((layer) => counts[layer] > 0).map(
      (layer) => `${counts[layer]} ${WORDS[layer]}`,
    );
    const group = Math.floor(first / this.volume.fragmentsPerGroup);
    const owners = ownersOf(await this.owners(), this.seq, first, fragments);
    fill(
      tooltip,
      owners.slice(0, MOST_OWNERS_SHOWN).map((owner) => h('b', abridged(owner))),
      owners.length > MOST_OWNERS_SHOWN &&
        h('span', `and ${owners.length - MOST_OWNERS_SHOWN} more`),
      h(
        'span',
        `Fragments ${first}–${first + fragments - 1}, in group ${group}: ${parts.join(', ') || 'free'}`,
      ),
    );
    const box = canvas.getBoundingClientRect();
    const isAbove = box.top + offsetY + tooltip.offsetHeight + 24 > innerHeight;
    tooltip.style.left = `${Math.max(4, Math.min(box.left + offsetX, innerWidth - tooltip.offsetWidth - 8))}px`;
    tooltip.style.top = `${box.top + offsetY + (isAbove ? -tooltip.offsetHeight - 8 : 16)}px`;
  }
}

/** One fragment is enough to colour a square, since the rare kinds are the ones to find. */
function paintSquare(
  context: CanvasRenderingContext2D,
  colour: (name: string) => string,
  counts: Counts,
  fragments: number,
): void {
  const layer = LAYERS.findLast((name) => counts[name] > 0);
  const height = layer === 'used' ? Math.max(2, (10 * counts.used) / fragments) : 10;
  context.fillStyle = colour('free');
  context.fillRect(0, 0, 10, 10);
  if (!layer) return;
  context.fillStyle = colour(layer);
  context.fillRect(0, 10 - height, 10, height);
  paintMark(context, colour, layer);
}
