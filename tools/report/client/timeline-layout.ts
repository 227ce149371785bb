/** Where things are on the timeline: its rows from the top, and times from the left. */
import type { Band } from '../data';
import type { Cursor } from './cursor';

export const ROW = 13;
export const [STORY_TOP, STATE_TOP] = [17, 33];
const BANDS_TOP = 51;
const MARGIN = 12;
const [WIDE_GUTTER, NARROW_GUTTER, NARROW_PIXELS] = [128, 92, 500];
/** Checks of more volumes than this at once are drawn over each other. */
const MOST_ROWS_OF_A_KIND = 3;
const BAND_ROW_NAMES = { pass: 'fsck pass', step: 'snapshot step', gate: 'gate closed' } as const;

export interface BandRow {
  readonly name: string;
  readonly bands: Band[];
}

/** A row for each kind that the run has, and more where bands overlap. */
export function bandRowsOf(bands: readonly Band[]): BandRow[] {
  return Object.entries(BAND_ROW_NAMES).flatMap(([kind, name]) => {
    const rows: BandRow[] = [];
    for (const band of bands.filter((other) => other.kind === kind)) {
      const free = rows.filter(
        (row) => (row.bands[row.bands.length - 1].endTime ?? Infinity) <= band.startTime,
      );
      const row =
        free.find((other) => other.bands.at(-1)?.device === band.device) ??
        free.at(0) ??
        rows.at(MOST_ROWS_OF_A_KIND - 1);
      if (row) row.bands.push(band);
      else rows.push({ name, bands: [band] });
    }
    return rows;
  });
}

export class TimelineLayout {
  readonly isNarrow: boolean;
  readonly left: number;
  readonly right: number;
  readonly lanesTop: number;
  /** In places on the cursor's scale, which are microseconds wherever the machine is busy. */
  readonly perPixel: number;
  private readonly start: number;

  constructor(
    width: number,
    private readonly cursor: Cursor,
    readonly bandRows: readonly BandRow[],
  ) {
    const { start, end } = cursor.places;
    this.isNarrow = width < NARROW_PIXELS;
    this.left = this.isNarrow ? NARROW_GUTTER : WIDE_GUTTER;
    this.right = Math.max(this.left + 1, width - MARGIN);
    this.lanesTop = this.topOfBands(bandRows.length) + 2;
    this.start = start;
    this.perPixel = (end - start) / (this.right - this.left);
  }

  x(time: number): number {
    return this.left + (this.cursor.scale.placeOf(time) - this.start) / this.perPixel;
  }

  timeAt(x: number): number {
    return this.cursor.scale.timeAt(this.start + (x - this.left) * this.perPixel);
  }

  topOfBands(row: number): number {
    return BANDS_TOP + row * ROW;
  }

  topOfLane(lane: number): number {
    return this.lanesTop + lane * ROW;
  }

  /** Negative above the lanes. */
  laneAt(y: number): number {
    return Math.floor((y - this.lanesTop) / ROW);
  }

  /** Its two edges. Even an instant has some width. */
  edgesOf({ startTime, endTime }: Band): [left: number, right: number] {
    const left = this.x(startTime);
    return [left, Math.max(endTime === undefined ? this.right : this.x(endTime), left + 2)];
  }

  bandAt(x: number, y: number): Band | undefined {
    const row = y < BANDS_TOP ? undefined : this.bandRows.at(Math.floor((y - BANDS_TOP) / ROW));
    return row?.bands.findLast((band) => {
      const [left, right] = this.edgesOf(band);
      return left - 1 <= x && x <= right + 1;
    });
  }
}
