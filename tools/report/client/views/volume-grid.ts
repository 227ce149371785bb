/**
 * One volume's counts at any moment, as rows of squares. A run touches little of a large volume,
 * so the rows in which nothing ever changes are left out, and the rest are drawn finer.
 */
import { type Layer, LAYERS, type VolumeData } from '../../data';

export type Counts = Record<Layer, number>;

export class VolumeGrid {
  readonly squareFragments: number;
  /** The rows that are shown, by their number in the whole volume. */
  readonly rows: number[];

  readonly totals = noCounts();
  private readonly cellsPerSquare: number;
  private readonly counts: Float64Array;
  /** How much of `changes` has been applied. */
  private applied = 0;

  constructor(
    readonly volume: VolumeData,
    private readonly changes: readonly number[],
    maxRows: number,
    /** In squares. */
    readonly rowLength: number,
  ) {
    const touched = new Set<number>();
    for (let at = 0; at < changes.length; at += 3) {
      if (changes[at] > volume.since)
        touched.add(Math.floor(changes[at + 1] / LAYERS.length / rowLength));
    }
    const finest = Math.ceil(volume.sizeFragments / volume.cellFragments / rowLength);
    const wanted = touched.size > 0 ? [...touched].sort((a, b) => a - b) : range(finest);
    const rowsAt = (scale: number): number[] => [
      ...new Set(wanted.map((row) => Math.floor(row / scale))),
    ];
    let scale = 1;
    while (rowsAt(scale).length > maxRows) scale *= 2;
    this.cellsPerSquare = scale;
    this.squareFragments = scale * volume.cellFragments;
    const allRows = Math.ceil(finest / scale);
    this.rows = allRows <= maxRows ? range(allRows) : rowsAt(scale);
    this.counts = new Float64Array(allRows * rowLength * LAYERS.length);
  }

  /** Applies or undoes changes until the counts are those just after message `seq`. */
  seek(seq: number): void {
    const { changes } = this;
    for (; changes[this.applied] <= seq; this.applied += 3) this.apply(this.applied, 1);
    for (; changes[this.applied - 3] > seq; this.applied -= 3) this.apply(this.applied - 3, -1);
  }

  countsOf(square: number): Counts {
    const counts = noCounts();
    LAYERS.forEach((layer, at) => (counts[layer] = this.counts[square * LAYERS.length + at]));
    return counts;
  }

  /** 0 for a square past the end of the volume. */
  fragmentsIn(square: number): number {
    return Math.max(
      0,
      Math.min(this.squareFragments, this.volume.sizeFragments - square * this.squareFragments),
    );
  }

  private apply(at: number, sign: 1 | -1): void {
    const [slot, delta] = [this.changes[at + 1], sign * this.changes[at + 2]];
    const layer = slot % LAYERS.length;
    this.counts[Math.floor(slot / LAYERS.length / this.cellsPerSquare) * LAYERS.length + layer] +=
      delta;
    this.totals[LAYERS[layer]] += delta;
  }
}

function noCounts(): Counts {
  return { used: 0, snapshot: 0, dirty: 0, lost: 0 };
}

function range(length: number): number[] {
  return Array.from({ length }, (_, at) => at);
}
