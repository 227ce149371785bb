/**
 * The soft updates of one volume, with every edge that any order of writes would give them.
 *
 * The kernel's own graph lacks an edge whenever the earlier update happened to be on the disk
 * already. So the reports are given again to the kernel's own rules, in a graph of which nothing
 * is written until a wait has demanded it.
 */
import {
  forgetBuffer,
  goalsOfFile,
  Graph,
  Ledger,
  TRACKERS,
  type Update,
} from '../../../actors/soft-updates/offline';
import type { Report } from '../../../boot/crashes/cache-watcher';
import { Bus } from '../../../messages/bus';
import { PAPER_CPU } from '../../../messages/bus/kernel';
import { invariant } from '../../../messages/bus/task';
import type { Changes, DeferredWork, Rule } from '../../../messages/soft-updates';
import { kindOfMode } from '../../../ufs/directory';
import { FileType } from '../../../ufs/inode';
import type { Superblock } from '../../../ufs/superblock';
import type { BufferLife } from './buffer';

/** The updates to one record of a buffer, which reach the disk in this order. */
export interface Queue {
  readonly buffer: BufferLife;
  /** Among the buffer's queues. */
  readonly index: number;
  readonly updates: QueuedUpdate[];
}

export interface QueuedUpdate {
  readonly queue: Queue;
  readonly position: number;
  readonly number: number;
  readonly step: number;
  readonly needs: readonly Goal[];
  readonly undo: Update['undo'];
  /** The step from which it no longer waits for its needs. */
  waivedAt: number;
  /** A new name and its removal. They cancel out unless the name is written in between. */
  pair?: Pair;
  /** For a block's contents: until they are written, no file shows the bytes from here on. */
  hiddenFrom?: number;
}

export interface Pair {
  readonly addition: QueuedUpdate;
  readonly removal: QueuedUpdate;
  /** What the removal still stands for once it is cancelled: earlier removals of the same name. */
  readonly standsFor: readonly Goal[];
}

/** One without a queue is reached when all its needs are. */
export type Goal = QueuedUpdate | { readonly queue?: undefined; readonly needs: readonly Goal[] };

const DIRECTORY = kindOfMode(FileType.directory);

class WatchedGraph extends Graph {
  /** Both since the last pause. */
  readonly fresh: Update[] = [];
  readonly waived: Update[] = [];

  override create(...given: Parameters<Graph['create']>): Update {
    const update = super.create(...given);
    this.fresh.push(update);
    return update;
  }

  override waive(update: Update): void {
    this.waived.push(update);
    super.waive(update);
  }
}

export class Updates {
  private readonly graph: WatchedGraph;
  private readonly ledger: Ledger;
  private readonly goals = new Map<Update, Goal>();
  private readonly queues = new Map<BufferLife, Map<number, Queue>>();
  /** By the work's JSON, oldest first. */
  private readonly work = new Map<string, Goal[]>();
  /** By inode. */
  private readonly births = new Map<number, Update>();
  private readonly largestSizes = new Map<number, number>();
  /** Both since the last pause. */
  private readonly additionsByRemoval = new Map<Update, Update>();
  private readonly hiddenFrom = new Map<Update | undefined, number>();

  constructor(device: string, fs: Superblock, broken: ReadonlySet<Rule>) {
    const kernel = new Bus(1, 0, PAPER_CPU).kernelFor('soft-updates');
    const listener = { epoch: () => 0, writable: () => undefined, ready: () => undefined };
    this.graph = new WatchedGraph(kernel, device, broken, listener);
    this.ledger = new Ledger(fs, this.graph);
  }

  report({ name, change }: Report): void {
    const addition = name === 'nameRemoved' ? this.additionUndoneBy(change) : undefined;
    const first = this.graph.fresh.length;
    (TRACKERS[name] as (ledger: Ledger, change: Report['change']) => void)(this.ledger, change);
    const update = this.graph.fresh.at(first);
    if (!update) return;
    if (addition) this.additionsByRemoval.set(update, addition);
    if (name === 'inodeCreated') this.births.set(change.inode, update);
    if (name === 'storageChanged') this.noteStorage(change, update);
  }

  discard(address: number): void {
    forgetBuffer(this.graph, address);
  }

  /** Ends a step. Returns the updates that it made to buffers. */
  pause(step: number, bufferAt: (address: number) => BufferLife | undefined): QueuedUpdate[] {
    for (const update of this.graph.waived.splice(0)) {
      const goal = this.goals.get(update);
      if (goal?.queue) goal.waivedAt = Math.min(goal.waivedAt, step);
    }
    const made: QueuedUpdate[] = [];
    for (const update of this.graph.fresh.splice(0)) {
      if (update.state === 'done') continue;
      const buffer = update.queue && bufferAt(update.queue.block.address);
      if (buffer) made.push(this.enqueue(update, buffer, step));
      else this.stand(update);
      // The kernel merges a change into an update that no write has yet carried. Here one may have.
      update.state = 'writing';
    }
    this.additionsByRemoval.clear();
    this.hiddenFrom.clear();
    return made;
  }

  /** What had to be on the disk for this work to begin. */
  takeWork(work: DeferredWork): Goal {
    const goal = this.work.get(JSON.stringify(work))?.shift();
    invariant(goal, 'deferred work was asked for by a change');
    return goal;
  }

  /** What an fsync of this inode waits for, or with none what a sync does. */
  awaited(inode: number | undefined): Update[] {
    if (inode !== undefined) return goalsOfFile(this.ledger, inode);
    return [...this.graph.blocks.values()].flatMap(({ queues }) =>
      [...queues.values()].flatMap(({ updates }) => updates),
    );
  }

  goalsOf(updates: readonly Update[]): Goal[] {
    return updates.flatMap((update) => this.goals.get(update) ?? []);
  }

  /** From now on these are on every disk, so later updates need no edges to them. */
  retire(updates: readonly Update[]): void {
    const reached = new Set(updates);
    for (const update of reached) {
      const goal = this.goals.get(update);
      if (update.state === 'done' || (goal?.queue && goal.pair?.addition === goal)) continue;
      if (!update.queue) {
        for (const { earlier } of update.needs) reached.add(earlier);
        continue;
      }
      const count = update.queue.updates.indexOf(update) + 1;
      for (const written of this.graph.dequeue(update, 0, count)) this.graph.finish(written);
    }
  }

  private enqueue(update: Update, buffer: BufferLife, step: number): QueuedUpdate {
    const queue = this.queueOf(buffer, update.queue?.record ?? 0);
    const { number, undo } = update;
    const needs = this.goalsOf(update.unmetNeeds.map(({ earlier }) => earlier));
    const position = queue.updates.length;
    const queued: QueuedUpdate = { queue, position, number, step, needs, undo, waivedAt: Infinity };
    queued.hiddenFrom = this.hiddenFrom.get(update);
    const added = this.additionsByRemoval.get(update);
    const addition = added && this.goals.get(added);
    if (added && addition?.queue) {
      const removals = added.unmetNeeds.filter(({ rule }) => rule === 'removal-before-reuse');
      const standsFor = this.goalsOf(removals.map(({ earlier }) => earlier));
      addition.pair = queued.pair = { addition, removal: queued, standsFor };
    }
    queue.updates.push(queued);
    this.goals.set(update, queued);
    return queued;
  }

  /** Deferred work, or an update that stands for others. */
  private stand(update: Update): void {
    const goal = { needs: this.goalsOf(update.unmetNeeds.map(({ earlier }) => earlier)) };
    this.goals.set(update, goal);
    if (update.subject.kind === 'all') return;
    const key = JSON.stringify(update.subject);
    this.work.set(key, [...(this.work.get(key) ?? []), goal]);
  }

  private queueOf(buffer: BufferLife, record: number): Queue {
    const queues = this.queues.get(buffer) ?? new Map<number, Queue>();
    let queue = queues.get(record);
    if (!queue) {
      buffer.queues.push((queue = { buffer, index: buffer.queues.length, updates: [] }));
      this.queues.set(buffer, queues.set(record, queue));
    }
    return queue;
  }

  /** The kernel cancels a file's new name that is removed before any write has carried it. */
  private additionUndoneBy(change: Changes['nameRemoved']): Update | undefined {
    const { address, offset, entry, isMove } = change;
    if (isMove || entry.kind === DIRECTORY) return undefined;
    const last = this.graph
      .pending(address, offset)
      .findLast(({ subject }) => 'name' in subject && subject.name === entry.name);
    return last?.subject.kind === 'added' && last.state === 'writing' ? last : undefined;
  }

  private noteStorage(change: Changes['storageChanged'], update: Update): void {
    const { graph, ledger } = this;
    const { inode, previous, extended, gained = [] } = change;
    // The kernel adds these edges only while it knows the inode to be unwritten.
    const birth = this.births.get(inode);
    for (const { rule, earlier } of birth?.state === 'writing' ? birth.needs : []) {
      graph.order(rule, earlier, update);
    }
    // A size that has fallen may not have fallen on the disk.
    const hasFallen = (this.largestSizes.get(inode) ?? 0) > previous.size;
    if (!hasFallen) this.largestSizes.set(inode, previous.size);
    for (const address of extended === undefined ? gained : [extended]) {
      const isNew = extended === undefined && !previous.pointers.includes(address);
      if (!isNew && hasFallen) continue;
      const hiddenFrom = isNew ? 0 : previous.size % ledger.fs.blockBytes;
      this.hiddenFrom.set(ledger.contents(address), hiddenFrom);
    }
  }
}
