/** Puts recorded writes on disks. */
import { PAGE_BYTES } from '../../ufs/medium';
import { SECTOR_BYTES } from '../../ufs/bytes';
import type { Page } from './checks/page-log';
import { type Disks, forkDisks, type RecordedWrite } from './recording';

/** A write, or part of one. */
export interface Change {
  readonly write: RecordedWrite;
  /** The sectors that it changes, counted from the start of the write, in ascending order. */
  readonly sectors: readonly number[];
}

const SECTORS_PER_PAGE = PAGE_BYTES / SECTOR_BYTES;

/** What some sectors of a write have made of a page. */
interface Edit {
  readonly before: Page;
  readonly after: Page;
}

/**
 * The disks after any number of a run's writes. A write in flight is in many states, and they all
 * share the pages that it makes: that saves copying, and lets a check see that it has met them.
 */
export class Platters {
  private disks: Disks;
  private count = 0;
  /** By write, and then by page and the set of its sectors. */
  private readonly edits = new Map<RecordedWrite, Map<number, Edit>>();

  constructor(
    private readonly before: Disks,
    private readonly completed: readonly Change[],
  ) {
    this.disks = forkDisks(before);
  }

  /** Quickest when `count` does not fall from one call to the next. */
  with(count: number, early: readonly Change[]): Disks {
    if (this.count > count) [this.disks, this.count] = [forkDisks(this.before), 0];
    for (; this.count < count; this.count++) {
      const change = this.completed[this.count];
      this.applyShared(change, this.disks);
      this.edits.delete(change.write);
    }
    const disks = forkDisks(this.disks);
    for (const change of early) this.applyShared(change, disks);
    return disks;
  }

  private applyShared({ write, sectors }: Change, disks: Disks): void {
    const disk = disks[write.device];
    const edits = this.edits.get(write) ?? new Map<number, Edit>();
    this.edits.set(write, edits);
    const first = write.offset / SECTOR_BYTES;
    const pageOf = (at: number): number => Math.floor((first + sectors[at]) / SECTORS_PER_PAGE);
    for (let start = 0, end = 0; start < sectors.length; start = end) {
      const page = pageOf(start);
      let key = page * 2 ** SECTORS_PER_PAGE;
      for (; end < sectors.length && pageOf(end) === page; end++) {
        key += 1 << ((first + sectors[end]) % SECTORS_PER_PAGE);
      }
      const [before, known] = [disk.page(page), edits.get(key)];
      if (known && known.before === before) {
        disk.setPage(page, known.after);
      } else {
        apply({ write, sectors: sectors.slice(start, end) }, disks);
        edits.set(key, { before, after: disk.page(page) });
      }
    }
  }
}

export function apply({ write, sectors }: Change, disks: Disks): void {
  for (const [first, last] of runsOf(sectors)) {
    const start = first * SECTOR_BYTES;
    const bytes = write.data.subarray(start, (last + 1) * SECTOR_BYTES);
    disks[write.device].adopt(write.offset + start, bytes);
  }
}

export function runsOf(numbers: readonly number[]): [first: number, last: number][] {
  const runs: [number, number][] = [];
  for (const number of numbers) {
    const run = runs.at(-1);
    if (run?.[1] === number - 1) run[1] = number;
    else runs.push([number, number]);
  }
  return runs;
}
