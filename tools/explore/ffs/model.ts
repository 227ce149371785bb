/**
 * The `ffs` model: the kernel may write any dirty buffer at any step. The write carries each update
 * whose needs are on the disk, and rolls back the others, as `actors/soft-updates/rollback.ts` does.
 */
import { invariant } from '../../../messages/bus/task';
import { addTags, type Disk, lastBy, type Model, type Step } from '../orders/model';
import type { BufferLife, BufferVersion } from './buffer';
import { type Image, Images, type Progress } from './images';
import type { Demand, Timeline } from './timeline';
import type { Goal, Pair, Queue, QueuedUpdate } from './updates';

const NOTHING: readonly Goal[] = [];

export class FfsModel implements Model<Image, Demand> {
  readonly buffers: readonly BufferLife[];
  readonly steps: readonly Step<Demand>[];
  readonly cellCount: number;
  private readonly images = new Images();

  constructor(
    { buffers, steps }: Timeline,
    readonly end: number,
  ) {
    this.buffers = buffers;
    this.steps = steps;
    this.cellCount = buffers.length;
  }

  writes(disk: Disk<Image>, cell: number, step: number): Image[] {
    if (this.isCurrent(disk, cell, step)) return [];
    const buffer = this.buffers[cell];
    if (predecessors(disk, buffer, step).length > 0) return [];
    const image = this.imageOf(disk, buffer, step);
    return image ? [image] : [];
  }

  isCurrent(disk: Disk<Image>, cell: number, step: number): boolean {
    const { versions, endedAt } = this.buffers[cell];
    const held = disk.held[cell];
    if (step >= endedAt) return true;
    const next = held ? held.version + 1 : 0;
    return (next >= versions.length || versions[next].step > step) && held?.isWhole !== false;
  }

  land(disk: Disk<Image>, cell: number, step: number): Iterable<Image> {
    const buffer = this.buffers[cell];
    const version = lastBy(buffer.versions, step);
    const goals = buffer.versions[version].updates;
    return this.meet(disk, { goals, buffers: [{ buffer, version }] }, step);
  }

  isMet(disk: Disk<Image>, { goals, buffers }: Demand, step: number): boolean {
    const sight = new Sight(disk, step);
    const isWritten = (wanted: BufferVersion): boolean =>
      this.isCurrent(disk, wanted.buffer.cell, step) ||
      hasSuperseded(disk, wanted, step) ||
      !sight.afterWriting(wanted.buffer);
    return buffers.every(isWritten) && sight.areReached(goals);
  }

  *meet(disk: Disk<Image>, { goals, buffers }: Demand, step: number): Generator<Image, void> {
    for (let next; (next = new Sight(disk, step).frontier(goals)).size > 0;) {
      const { key } = disk;
      for (const buffer of next) yield* this.write(disk, buffer, step);
      invariant(disk.key !== key, 'the oldest pending update can always be written');
    }
    for (const wanted of buffers) {
      if (!hasSuperseded(disk, wanted, step)) yield* this.write(disk, wanted.buffer, step);
    }
  }

  tears(before: Image | undefined, after: Image): readonly Image[] {
    return this.images.tears(before, after);
  }

  signature(disk: Disk<Image>): number {
    let sum = 0;
    for (const image of disk.held) if (image) sum = addTags(sum, image.look);
    return sum;
  }

  private *write(disk: Disk<Image>, buffer: BufferLife, step: number): Generator<Image, void> {
    if (this.isCurrent(disk, buffer.cell, step)) return;
    for (const first of predecessors(disk, buffer, step)) {
      yield* this.write(disk, first.buffer, step);
    }
    const image = this.imageOf(disk, buffer, step);
    if (image) yield image;
  }

  /** Undefined if the disk has it already. */
  private imageOf(disk: Disk<Image>, buffer: BufferLife, step: number): Image | undefined {
    const sight = new Sight(disk, step);
    const progress = sight.afterWriting(buffer);
    return progress && this.images.written(buffer, disk.held[buffer.cell], progress);
  }
}

/** A later version may come while an awaited write is under way, and that one is not demanded. */
function hasSuperseded(
  disk: Disk<Image>,
  { buffer, version }: BufferVersion,
  step: number,
): boolean {
  return (
    (disk.held[buffer.cell]?.version ?? -1) >= version && version < lastBy(buffer.versions, step)
  );
}

/** The buffers that a mount without soft updates must write before this one. */
function predecessors(disk: Disk<Image>, buffer: BufferLife, step: number): BufferVersion[] {
  const { versions } = buffer;
  const awaited: BufferVersion[] = [];
  for (
    let at = (disk.held[buffer.cell]?.version ?? -1) + 1;
    at < versions.length && versions[at].step <= step;
    at++
  ) {
    for (const first of versions[at].follows) {
      const isThere = (disk.held[first.buffer.cell]?.version ?? -1) >= first.version;
      if (!isThere && step < first.buffer.endedAt) awaited.push(first);
    }
  }
  return awaited;
}

/** How the updates stand on one disk at one step. */
class Sight {
  constructor(
    private readonly disk: Disk<Image>,
    private readonly step: number,
  ) {}

  /** Undefined if a write would carry nothing new. */
  afterWriting(buffer: BufferLife): Progress | undefined {
    const version = lastBy(buffer.versions, this.step);
    const cancelled: Pair[] = [];
    let hasGained = version !== this.disk.held[buffer.cell]?.version;
    let isWhole = true;
    const carried = buffer.queues.map((queue) => {
      const { updates } = queue;
      let count = this.carried(queue);
      for (; this.isMade(queue, count) && this.isSafe(updates[count]); count++) hasGained = true;
      for (let at = count; this.isMade(queue, at); at++) {
        const { pair } = updates[at];
        if (pair?.removal === updates[at] && this.isCancelled(pair)) cancelled.push(pair);
        isWhole = false;
      }
      return count;
    });
    return hasGained ? { version, carried, cancelled, isWhole } : undefined;
  }

  areReached(goals: readonly Goal[]): boolean {
    let hasParts = false;
    for (const goal of goals) {
      const parts = this.partsOf(goal);
      if (!parts) return false;
      hasParts ||= parts.length > 0;
    }
    if (!hasParts) return true;
    const needed = new Set(goals);
    for (const goal of needed) {
      const parts = this.partsOf(goal);
      if (!parts) return false;
      for (const part of parts) needed.add(part);
    }
    return true;
  }

  /** The buffers to write next: those with a safe update that some goal is waiting for. */
  frontier(goals: readonly Goal[]): Set<BufferLife> {
    const buffers = new Set<BufferLife>();
    const wanted = new Set(goals);
    for (const goal of wanted) {
      const parts = this.partsOf(goal);
      for (const part of parts ?? []) wanted.add(part);
      if (parts || !goal.queue) continue;
      const { queue, position } = goal;
      if (this.step < goal.waivedAt) for (const need of goal.needs) wanted.add(need);
      const ahead = this.aheadOf(queue, position);
      if (ahead) wanted.add(ahead);
      else if (this.isSafe(goal)) buffers.add(queue.buffer);
    }
    return buffers;
  }

  private isMade({ updates }: Queue, position: number): boolean {
    return position < updates.length && updates[position].step <= this.step;
  }

  private isCancelled(pair: Pair): boolean {
    const { queue, position } = pair.addition;
    if (pair.removal.step > this.step) return false;
    if (this.carried(queue) <= position) return true;
    return this.disk.held[queue.buffer.cell]?.cancelled.includes(pair) ?? false;
  }

  private carried({ buffer, index }: Queue): number {
    return this.disk.held[buffer.cell]?.carried[index] ?? 0;
  }

  private isSafe(update: QueuedUpdate): boolean {
    if (update.needs.length === 0 || this.step >= update.waivedAt) return true;
    return (update.pair && this.isCancelled(update.pair)) || this.areReached(update.needs);
  }

  /** What a goal now comes down to. Undefined for an update that has itself yet to be written. */
  private partsOf(goal: Goal): readonly Goal[] | undefined {
    if (!goal.queue) return goal.needs;
    const { queue, position, pair } = goal;
    if (position < this.carried(queue) || this.step >= queue.buffer.endedAt) return NOTHING;
    if (!pair || !this.isCancelled(pair)) return undefined;
    if (goal === pair.addition) return NOTHING;
    const ahead = this.aheadOf(queue, position);
    return ahead ? [ahead, ...pair.standsFor] : pair.standsFor;
  }

  /** The last update before a position that has yet to be written. */
  private aheadOf(queue: Queue, position: number): QueuedUpdate | undefined {
    for (let at = position - 1; at >= this.carried(queue); at--) {
      const { pair } = queue.updates[at];
      if (!pair || !this.isCancelled(pair)) return queue.updates[at];
    }
    return undefined;
  }
}
