/**
 * The states in which a power cut could leave the disks of a recorded run.
 *
 * A state has all the writes that had completed, and any of those in flight, except that writes to
 * the same sectors keep their order. Or it has some of the sectors of the next write to complete.
 *
 * No state is given twice. A set of writes is a possible state until the first write that it lacks
 * completes, and it is given just then. Writes and sectors that change nothing are left out.
 */
import type { DiskStore } from '../../actors/disk-driver/store';
import { Random } from '../../messages/bus/random';
import { sameRange, SECTOR_BYTES } from '../../ufs/bytes';
import { PAGE_BYTES } from '../../ufs/medium';
import { listed } from '../../messages/narration/words';
import { apply, type Change, Platters, runsOf } from './platters';
import { type Disks, forkDisks, type RecordedWrite } from './recording';
import { tearOf, waysToTear } from './tears';
import { seedFor } from './workload';

export interface CrashState {
  /** How many of `CrashStates.completed` it has. */
  readonly completed: number;
  /** What else it has. */
  readonly early: readonly Change[];
  readonly isTorn: boolean;
  /** A crash could leave it at any moment from `from` until just before `until`. */
  readonly from: number;
  readonly until: number;
}

/** One tear of a file's data is much like another, so a sample of them is this much smaller. */
const DATA_SAMPLE_DIVISOR = 8;

export class CrashStates implements Iterable<CrashState> {
  /** The writes that completed and changed something, in order of completion. */
  readonly completed: readonly Change[];
  /** Known once the states have been gone through. */
  isSampled = false;
  /** In order of arrival. */
  private readonly changes: readonly Change[];
  private readonly platters: Platters;

  constructor(
    readonly before: Disks,
    writes: readonly RecordedWrite[],
    private readonly breadth: number,
    private readonly seed: number,
  ) {
    this.changes = changesOf(before, writes);
    this.completed = this.changes
      .filter(({ write }) => write.hasCompleted)
      .sort((a, b) => a.write.ended - b.write.ended);
    this.platters = new Platters(before, this.completed);
  }

  *[Symbol.iterator](): Generator<CrashState, void> {
    const ends = [...new Set(this.changes.map(({ write }) => write.ended))].sort((a, b) => a - b);
    let inFlight: Change[] = [];
    let [arrived, completed, from] = [0, 0, 0];
    for (const until of ends) {
      while ((this.changes.at(arrived)?.write.began ?? Infinity) < until) {
        inFlight.push(this.changes[arrived++]);
      }
      const random = new Random(seedFor(this.seed, until));
      const next = this.completed.at(completed);
      const state = (early: readonly Change[], isTorn: boolean): CrashState => {
        const start = Math.max(from, ...early.map(({ write }) => write.began));
        return { completed, early, isTorn, from: start, until };
      };
      if (next?.write.ended === until) {
        const others = inFlight.filter((change) => change !== next);
        for (const early of this.subsets(others, next, random)) yield state(early, false);
        for (const sectors of this.tears(next, random)) yield state([{ ...next, sectors }], true);
        from = Math.max(from, next.write.began);
        completed++;
      } else {
        // The power went. The state without any of these lasts beyond that, and is given later.
        for (const early of this.subsets(inFlight, undefined, random)) {
          if (early.length > 0) yield state(early, false);
        }
      }
      inFlight = inFlight.filter(({ write }) => write.ended > until);
    }
    yield { completed, early: [], isTorn: false, from, until: Infinity };
  }

  /** Quickest when the states are asked for in order. */
  disksOf({ completed, early }: Pick<CrashState, 'completed' | 'early'>): Disks {
    return this.platters.with(completed, early);
  }

  /** The number of the last write to have completed. */
  lastWrite({ completed }: CrashState): number {
    return completed === 0 ? 0 : this.completed[completed - 1].write.number;
  }

  label(state: CrashState): string {
    const last = this.lastWrite(state);
    const when = last === 0 ? 'before any write had completed' : `after write ${last}`;
    if (state.early.length === 0) return when;
    const numbers = state.early.map(({ write }) => write.number).sort((a, b) => a - b);
    if (!state.isTorn) return `${when}, with ${listed(numbers.map(String))}`;
    return `${when}, with ${this.tornPart(state)} of ${numbers[0]}`;
  }

  /** What a torn state has of its last write, such as `sectors 0-3`. */
  tornPart({ early: [{ sectors }] }: CrashState): string {
    const which = sectors.length === 1 ? 'sector' : 'sectors';
    return `${which} ${runsOf(sectors).map(rangeText).join(', ')}`;
  }

  /** The sets of `inFlight` that can land without `missing`. The empty one is first. */
  private subsets(
    inFlight: readonly Change[],
    missing: Change | undefined,
    random: Random,
  ): Change[][] {
    const candidates = missing ? [...inFlight, missing] : inFlight;
    const ahead = new Map(
      inFlight.map((change) => [change, candidates.filter((other) => mustFollow(change, other))]),
    );
    const canJoin = (change: Change, subset: readonly Change[]): boolean =>
      (ahead.get(change) ?? []).every((other) => subset.includes(other));
    const all: Change[][] = [[]];
    for (const change of inFlight) {
      for (const subset of all.filter((each) => canJoin(change, each)))
        all.push([...subset, change]);
      if (all.length > this.breadth) break;
    }
    if (all.length <= this.breadth) return all;

    // A missing ordering shows in a write that lands alone, or in one that alone does not.
    this.isSampled = true;
    const sample = new Map<string, Change[]>([['', []]]);
    for (let tries = 0; sample.size < this.breadth && tries < 2 * this.breadth; tries++) {
      const one = random.pick(inFlight);
      const wants = random.pick([
        (change: Change) => change === one,
        (change: Change) => change !== one,
        () => random.chance(0.5),
      ]);
      const subset: Change[] = [];
      for (const change of inFlight)
        if (wants(change) && canJoin(change, subset)) subset.push(change);
      sample.set(subset.map(({ write }) => write.number).join(), subset);
    }
    return [...sample.values()];
  }

  /** A long write is cut at each boundary. Metadata is also written from its end. */
  private tears({ write, sectors }: Change, random: Random): (readonly number[])[] {
    const isData = write.kind === 'data' || write.kind === 'snapshot';
    const ways = waysToTear(sectors.length, !isData);
    const tear = (way: number): number[] => tearOf(sectors, way);
    if (ways <= this.breadth) return Array.from({ length: ways }, (_, way) => tear(way));
    this.isSampled = true;
    const size = isData ? Math.ceil(this.breadth / DATA_SAMPLE_DIVISOR) : this.breadth;
    return [...new Set(Array.from({ length: size }, () => random.below(ways)))].map(tear);
  }
}

/** What a write changes depends on the writes queued before it, since it cannot overtake them. */
function changesOf(before: Disks, writes: readonly RecordedWrite[]): Change[] {
  const changes: Change[] = [];
  let disks = forkDisks(before);
  let powerCut = Infinity;
  for (const write of writes) {
    if (write.began > powerCut) {
      disks = forkDisks(before);
      for (const change of changes) if (change.write.hasCompleted) apply(change, disks);
      powerCut = Infinity;
    }
    if (!write.hasCompleted) powerCut = write.ended;
    const sectors = changedSectors(write, disks[write.device]);
    if (sectors.length === 0) continue;
    changes.push({ write, sectors });
    disks[write.device].adopt(write.offset, write.data);
  }
  return changes;
}

/** Where each write's old bytes are read to. */
let scratch = new Uint8Array(0);

function changedSectors({ offset, data }: RecordedWrite, disk: DiskStore): number[] {
  if (scratch.length < data.length) scratch = new Uint8Array(data.length);
  disk.read(offset, scratch.subarray(0, data.length));
  const sectors: number[] = [];
  for (let page = 0; page < data.length; page += PAGE_BYTES) {
    const end = Math.min(page + PAGE_BYTES, data.length);
    if (sameRange(scratch, page, data, page, end - page)) continue;
    for (let at = page; at < end; at += SECTOR_BYTES) {
      if (!sameRange(scratch, at, data, at, SECTOR_BYTES)) sectors.push(at / SECTOR_BYTES);
    }
  }
  return sectors;
}

export function mustFollow({ write: later }: Change, { write: earlier }: Change): boolean {
  return (
    earlier.began < later.began &&
    earlier.device === later.device &&
    earlier.offset < later.offset + later.data.length &&
    later.offset < earlier.offset + earlier.data.length
  );
}

function rangeText([first, last]: readonly [number, number]): string {
  return first === last ? `${first}` : `${first}-${last}`;
}
