/** A map of each volume at the cursor. */
import { formatSize } from '../../../../ufs/sizes';
import { count } from '../../../../messages/narration/words';
import { type Layer, LAYERS, type VolumeData } from '../../data';
import { fill, h, prepare, withAttributes } from '../dom';
import type { ShownRun, View } from '../run';
import { themeColours } from '../theme';
import { unpack } from '../unpack';
import { type Counts, SQUARES_PER_ROW, VolumeGrid } from './volume-grid';

const WORDS: Record<Layer | 'free', string> = {
  free: 'free',
  used: 'used',
  dirty: 'dirty in the cache',
  lost: 'lost',
  snapshot: 'held by a snapshot',
};
/** A mark in a square of side 10, so that colour is not the only sign. */
const MARKS: Partial<Record<Layer, string>> = {
  dirty: 'M3.5 5h3',
  lost: 'M2.5 2.5l5 5m0-5l-5 5',
  snapshot: 'M5 2v6',
};
const [GUTTER, PADDING, BREAK] = [68, 2, 5];
const ROWS_IN_ALL = 24;

export function volumesView({ data, cursor }: ShownRun): View {
  const element = h('div.volumes.scrolls');
  const devices = [...new Set(data.volumes.map(({ device }) => device))];
  const maxRows = Math.max(6, Math.floor(ROWS_IN_ALL / devices.length));
  let maps: VolumeMap[] | undefined;
  return {
    title: 'Volumes',
    summary:
      'Each volume’s fragments, where the run changes any. Lost ones are marked in use but are in no file, until fsck frees them.',
    element,
    async render() {
      maps ??= await Promise.all(
        data.volumes.map(
          async (volume) =>
            new VolumeMap(new VolumeGrid(volume, await unpack(volume.changes), maxRows)),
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
  private pitch = 1;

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
      !isSurveyed &&
        h(
          'p.muted',
          'The disk itself was not read, so this shows only what the run changed, and nothing as lost.',
        ),
    );
    this.canvas.addEventListener(
      'pointermove',
      (event) => (this.canvas.title = this.describe(event)),
    );
  }

  show(seq: number): void {
    const { grid, volume } = this;
    grid.seek(seq);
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
      Math.min(14, Math.floor((canvas.clientWidth - GUTTER) / SQUARES_PER_ROW)),
    ));
    const { tops } = this;
    const context = prepare(canvas, canvas.clientWidth, (tops.at(-1) ?? 0) + pitch + PADDING);
    const colour = themeColours();
    context.font = '10px system-ui, "Liberation Sans", sans-serif';
    context.textBaseline = 'middle';
    let named = { name: '', top: -Infinity };
    grid.rows.forEach((row, at) => {
      const [first, top] = [row * SQUARES_PER_ROW, tops[at]];
      const name = this.groupsIn(row);
      if (name !== named.name && top - named.top >= 10) {
        context.fillStyle = colour('muted');
        context.fillText(name, 0, top + pitch / 2 + 0.5, GUTTER - 6);
        named = { name, top };
      }
      for (
        let column = 0;
        column < SQUARES_PER_ROW && grid.fragmentsIn(first + column) > 0;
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

  private groupsIn(row: number): string {
    const { sizeFragments, fragmentsPerGroup } = this.volume;
    const length = SQUARES_PER_ROW * this.grid.squareFragments;
    const ends = [row * length, Math.min((row + 1) * length, sizeFragments) - 1];
    const [first, last] = ends.map((address) => Math.floor(address / fragmentsPerGroup));
    return first === last ? `group ${first}` : `groups ${first}–${last}`;
  }

  private describe({ offsetX, offsetY }: PointerEvent): string {
    const { grid, pitch } = this;
    const column = Math.floor((offsetX - GUTTER) / pitch);
    const square =
      grid.rows[this.tops.findLastIndex((top) => top <= offsetY)] * SQUARES_PER_ROW + column;
    if (column < 0 || column >= SQUARES_PER_ROW || !(grid.fragmentsIn(square) > 0)) return '';
    const [first, counts] = [square * grid.squareFragments, grid.countsOf(square)];
    const parts = LAYERS.filter((layer) => counts[layer] > 0).map(
      (layer) => `${counts[layer]} ${WORDS[layer]}`,
    );
    const group = Math.floor(first / this.volume.fragmentsPerGroup);
    return `Fragments ${first}–${first + grid.fragmentsIn(square) - 1}, in group ${group}: ${parts.join(', ') || 'free'}`;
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
  context.strokeStyle = colour(`on-${layer}`);
  context.lineWidth = 1.4;
  if (layer in MARKS) context.stroke(new Path2D(MARKS[layer]));
}
