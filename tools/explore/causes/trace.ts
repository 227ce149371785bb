/**
 * Finds by experiment why a tree of files fails a check of the caller's own.
 *
 * First the history is cut shorter and shorter, to find the call or the mark at which the check
 * begins to fail. Then the earlier calls that the disk lacks are put on it, a file at a time, to
 * find the files whose fsync would have made the check pass.
 */
import type { Landed, PosixFile } from '../posix/cells';
import { versionAt, versionIn } from '../posix/cells';
import type { CallTimeline } from '../posix/timeline';
import type { Recording } from '../recording';

/** How far the workload had got. */
export interface Point {
  readonly step: number;
  readonly marks: number;
}

export interface Example extends Point {
  readonly landed: Landed;
}

export interface Fault {
  /** The first point at which the check fails. */
  readonly point: Point;
  /** Whether the workload came to that point by making a mark, and not by a call. */
  readonly isMark: boolean;
  /** The steps that the disk lacks. */
  readonly missing: readonly number[];
  /** The files to fsync before that point. None if no fsync would help. */
  readonly unsaved: readonly PosixFile[];
}

const MOST_UNSAVED = 4;

export class FaultTracer {
  /** In order of time, from the start. */
  private readonly points: Point[] = [];

  constructor(
    private readonly timeline: CallTimeline,
    marks: Recording['marks'],
    private readonly fails: (landed: Landed, marks: number) => Promise<boolean>,
  ) {
    const { steps } = timeline;
    for (let [step, count] = [0, 0]; step < steps.length;) {
      this.points.push({ step, marks: count });
      const next = steps.at(step + 1)?.moment ?? Infinity;
      if ((marks.at(count)?.moment ?? Infinity) < next) count++;
      else step++;
    }
  }

  /** Undefined if the check passes on the same files, and so must look at something else. */
  async trace(example: Example): Promise<Fault | undefined> {
    const at = await this.firstFailing(example);
    if (at === undefined) return undefined;
    const point = this.points[at];
    const isMark = at > 0 && this.points[at - 1].step === point.step;
    const landed = this.cut(example.landed, point.step);
    const last = isMark ? point.step : this.firstStepOfCall(point.step) - 1;
    const lost = this.lostSteps(landed, last);
    const unsaved = await this.fewestToSave(landed, this.filesLacking(landed, lost), last, point);
    const missing =
      unsaved.length > 0
        ? lost.filter((step) =>
            this.filesLacking(landed, [step]).some((file) => unsaved.includes(file)),
          )
        : this.lostSteps(example.landed, point.step + 1).filter((step) => step > last);
    return { point, isMark, missing, unsaved };
  }

  /** The steps up to `last` of which the disk lacks anything. */
  lostSteps(landed: Landed, last: number): number[] {
    const steps = [...this.timeline.steps.slice(0, last + 1).keys()];
    return steps.filter((step) => this.filesLacking(landed, [step]).length > 0);
  }

  /** Whether the disk has anything of a step. */
  hasAnyOf(landed: Landed, step: number): boolean {
    const { steps, cells } = this.timeline;
    return steps[step].changed.some((cell) => versionIn(landed, cells[cell]).step >= step);
  }

  private filesLacking(landed: Landed, lost: readonly number[]): PosixFile[] {
    const { steps, cells } = this.timeline;
    const lacking = lost.flatMap((step) =>
      steps[step].changed
        .map((number) => cells[number])
        .filter((cell) => versionIn(landed, cell).index < versionAt(step, cell).index),
    );
    return [...new Set(lacking.map(({ file }) => file))];
  }

  /** One call of the caller's, such as `writeFile`, can be several steps. */
  private firstStepOfCall(step: number): number {
    const { steps } = this.timeline;
    const by = steps[step].call?.by;
    let first = step;
    while (by && steps[first - 1].call?.by === by) first--;
    return first;
  }

  /** It looks back in ever longer strides, so that it finds the failure nearest to the example. */
  private async firstFailing({ landed, step, marks }: Example): Promise<number | undefined> {
    const failsAt = (at: number): Promise<boolean> =>
      this.fails(this.cut(landed, this.points[at].step), Math.min(this.points[at].marks, marks));
    let failing = this.points.findIndex((point) => point.step >= step && point.marks >= marks);
    if (!(await failsAt(failing))) return undefined;
    let passing = failing - 1;
    for (let stride = 2; passing >= 0 && (await failsAt(passing)); stride *= 2) {
      [failing, passing] = [passing, passing === 0 ? -1 : Math.max(passing - stride, 0)];
    }
    return firstTrue(passing, failing, failsAt);
  }

  /** None if saving them all is not enough. */
  private async fewestToSave(
    landed: Landed,
    files: readonly PosixFile[],
    step: number,
    { marks }: Point,
  ): Promise<PosixFile[]> {
    const needed: PosixFile[] = [];
    const isEnough = async (count: number): Promise<boolean> => {
      const saved = new Set([...needed, ...files.slice(0, count)]);
      const versions = this.timeline.cells.map((cell) => {
        const [there, wanted] = [versionIn(landed, cell), versionAt(step, cell)];
        return saved.has(cell.file) && wanted.index > there.index ? wanted : there;
      });
      return !(await this.fails(versions, marks));
    };
    if (files.length === 0 || !(await isEnough(files.length))) return [];
    for (let count = files.length; needed.length < MOST_UNSAVED && !(await isEnough(0));) {
      count = (await firstTrue(0, count, isEnough)) - 1;
      needed.unshift(files[count]);
    }
    return needed;
  }

  private cut(landed: Landed, step: number): Landed {
    const { cells } = this.timeline;
    return landed.map((held) =>
      held && held.step > step ? versionAt(step, cells[held.cell]) : held,
    );
  }
}

/** `test` is false at `low` and true at `high`. Gives a number at which it turns true. */
async function firstTrue(
  low: number,
  high: number,
  test: (number: number) => Promise<boolean>,
): Promise<number> {
  if (high - low <= 1) return high;
  const middle = (low + high) >> 1;
  return (await test(middle)) ? firstTrue(low, middle, test) : firstTrue(middle, high, test);
}
