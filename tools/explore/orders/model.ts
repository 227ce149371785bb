/**
 * What a search for crash states needs to know about a file system.
 *
 * Storage is a set of cells, each of which is written on its own: a buffer under `ffs`, and a name,
 * a size or a sector under `posix`. A run is a list of steps. A step changes some cells in memory,
 * or ends a wait (an fsync, say) and so demands that certain changes be on the disk.
 */
import type { Random } from '../../../messages/bus/random';

export interface Step<Demand> {
  /** On the recording's clock. */
  readonly moment: number;
  readonly changed: readonly number[];
  readonly demand?: Demand;
  /** Whether it may let a write of some other cell carry more than it would have before. */
  readonly loosens?: boolean;
}

/** What the disk holds of one cell. */
export interface Holding {
  readonly cell: number;
  /** From `tagFrom`. Two share it only if the same can follow from both. */
  readonly tag: number;
}

/**
 * A method that yields writes looks at the disk again after each, so its caller must `put` one
 * before asking for the next. `step` is an index into `steps`, and says what time it is.
 */
export interface Model<Held extends Holding, Demand> {
  readonly cellCount: number;
  readonly steps: readonly Step<Demand>[];
  /** The moment at which the power went, or `Infinity`. */
  readonly end: number;
  /** What one write could make of a cell, the latest last. Empty if it would change nothing. */
  writes(disk: Disk<Held>, cell: number, step: number): readonly Held[];
  /** Whether the disk has all that memory has of a cell. */
  isCurrent(disk: Disk<Held>, cell: number, step: number): boolean;
  /** The writes that put a step's change to a cell on the disk, and as little else as may be. */
  land(disk: Disk<Held>, cell: number, step: number): Iterable<Held>;
  isMet(disk: Disk<Held>, demand: Demand, step: number): boolean;
  /** The fewest writes that meet a demand. */
  meet(disk: Disk<Held>, demand: Demand, step: number): Iterable<Held>;
  /** What is left of a cell if the power goes in the middle of a write. */
  tears(before: Held | undefined, after: Held): readonly Held[];
  /** A number that two disks share only if no check could tell them apart. */
  signature(disk: Disk<Held>): number;
}

/** The writes that led to a disk, the last first. Disks share the beginnings of their trails. */
export interface Trail<Held> {
  readonly held: Held;
  readonly replaced: Held | undefined;
  readonly earlier: Trail<Held> | undefined;
  readonly length: number;
}

/** A set is known by the sum of its members' tags. Two sets share a sum by a chance of 1 in 2^52. */
const TAGS = 2 ** 52;

export function tagFrom(random: Random): number {
  return (random.uint32() % 2 ** 20) * 2 ** 32 + random.uint32();
}

export function addTags(a: number, b: number): number {
  const sum = a + b;
  return sum < TAGS ? sum : sum - TAGS;
}

export function subtractTags(a: number, b: number): number {
  return a < b ? a - b + TAGS : a - b;
}

export class Disk<Held extends Holding> {
  /** The same for disks that hold the same, whatever their trails. */
  key = 0;
  trail: Trail<Held> | undefined;

  /** By cell. One that has not been written has nothing. */
  constructor(readonly held: (Held | undefined)[]) {}

  static blank<Held extends Holding>(cellCount: number): Disk<Held> {
    return new Disk(new Array<Held | undefined>(cellCount).fill(undefined));
  }

  static after<Held extends Holding>(
    trail: Trail<Held> | undefined,
    cellCount: number,
  ): Disk<Held> {
    const disk = Disk.blank<Held>(cellCount);
    for (let write = trail; write; write = write.earlier) {
      if (disk.held[write.held.cell]) continue;
      disk.hold(write.held.cell, write.held);
    }
    disk.trail = trail;
    return disk;
  }

  put(held: Held): void {
    const { trail: earlier } = this;
    const length = (earlier?.length ?? 0) + 1;
    this.trail = { held, replaced: this.held[held.cell], earlier, length };
    this.hold(held.cell, held);
  }

  putAll(writes: Iterable<Held>): void {
    for (const held of writes) this.put(held);
  }

  /** Takes back the writes made since the trail was `to`. */
  rewind(to: Trail<Held> | undefined): void {
    for (; this.trail && this.trail !== to; this.trail = this.trail.earlier) {
      this.hold(this.trail.held.cell, this.trail.replaced);
    }
  }

  copy(): Disk<Held> {
    const copy = new Disk(this.held.slice());
    copy.key = this.key;
    copy.trail = this.trail;
    return copy;
  }

  private hold(cell: number, held: Held | undefined): void {
    this.key = addTags(subtractTags(this.key, this.held[cell]?.tag ?? 0), held?.tag ?? 0);
    this.held[cell] = held;
  }
}

/** In a list that is in order of steps, the index of the last item made by `step`, or -1. */
export function lastBy(items: readonly { readonly step: number }[], step: number): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle].step <= step) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
