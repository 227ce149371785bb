/**
 * The pending updates of one volume, and the order in which they must reach the disk.
 *
 * It knows nothing of UFS: the rules add the edges. Every edge points back in time, so the oldest
 * pending update is always safe, and writing buffers again and again always ends.
 */
import type { Kernel } from '../../messages/bus/kernel';
import type { Rule } from '../../messages/soft-updates';
import { appended, type Block, describe, NONE, type Subject, type Undo, Update } from './update';

export interface GraphListener {
  /** Something that was held back from this buffer may now be written. */
  writable(address: number): void;
  /** All that this deferred work waited for is on the disk. */
  ready(work: Update): void;
}

export class Graph {
  readonly blocks = new Map<number, Block>();
  /** Updates made so far, and how many of them are done. */
  made = 0;
  finished = 0;
  /** The greatest depth of an update since this was last reset. */
  deepest = 0;
  /** Of the change that is being reported: its message in the trace, and its updates' epoch. */
  cause: number | null = null;
  epoch = 0;
  /** How many updates of each epoch are pending. There are seldom more than two such epochs. */
  private tallies: { readonly epoch: number; pending: number }[] = [];

  constructor(
    readonly kernel: Kernel,
    readonly device: string,
    private readonly broken: ReadonlySet<Rule>,
    private readonly listener: GraphListener,
  ) {}

  /** A change that has just been made to a record of a buffer. */
  change(address: number, record: number, subject: Subject, undo?: Undo): Update {
    let block = this.blocks.get(address);
    if (!block) this.blocks.set(address, (block = { address, queues: new Map(), heldBack: false }));
    let queue = block.queues.get(record);
    if (!queue) block.queues.set(record, (queue = { block, record, updates: NONE }));
    const update = this.create(subject, address);
    update.queue = queue;
    update.undo = undo;
    update.depth = queue.updates.at(-1)?.depth ?? 0;
    queue.updates = appended(queue.updates, update);
    return update;
  }

  /** The updates to a record that are not yet on the disk, oldest first. */
  pending(address: number, record: number): readonly Update[] {
    return this.blocks.get(address)?.queues.get(record)?.updates ?? NONE;
  }

  /** Deferred work, or an update that stands for others. Give it its needs, then `start` it. */
  create(subject: Subject, address?: number): Update {
    const { kernel, device, cause, epoch } = this;
    const update = new Update(++this.made, subject, cause, epoch);
    this.tallyOf(epoch).pending++;
    if (kernel.isTraced()) {
      const what = describe(subject);
      kernel.announce('softdep.pending', { device, update: update.number, what, address });
    }
    return update;
  }

  start(update: Update): void {
    if (update.unmet > 0) return;
    if (update.subject.kind === 'all') this.finish(update);
    else this.listener.ready(update);
  }

  keeps(rule: Rule): boolean {
    return !this.broken.has(rule);
  }

  /** `later` may not reach the disk until `earlier` has. */
  order(rule: Rule, earlier: Update | undefined, later: Update): void {
    if (!earlier || earlier.state === 'done' || !this.keeps(rule)) return;
    // Updates to one record keep their order anyway, and so can go in one write.
    if (!earlier.queue || earlier.queue !== later.queue) this.link(rule, earlier, later);
  }

  /** An update that is done when `first` and `second` both are. No rule can switch it off. */
  both(rule: Rule, first: Update, second: Update | undefined): Update {
    if (!second || second.state === 'done') return first;
    const of = first.subject.kind === 'all' ? first.subject.of : first.subject;
    const join = this.create({ kind: 'all', of });
    if (first.state !== 'done') this.link(rule, first, join);
    this.link(rule, second, join);
    return join;
  }

  /** Lets an update be written whatever it was waiting for, because a later one has replaced it. */
  waive(update: Update): void {
    for (const { earlier, slot } of update.needs) {
      if (earlier.state !== 'done') earlier.dependents[slot] = undefined;
    }
    update.needs = NONE;
    update.unmet = 0;
  }

  /** Drops an update that has been undone in the buffer itself, or whose buffer has gone. */
  cancel(update: Update): void {
    if (update.state === 'done') return;
    this.waive(update);
    const { queue } = update;
    if (queue) this.dequeue(update, queue.updates.lastIndexOf(update), 1);
    this.finish(update);
  }

  /** Takes `count` updates out of the queue that `member` is in. */
  dequeue(member: Update, first: number, count: number): Update[] {
    if (!member.queue) return [];
    const { block, record, updates } = member.queue;
    const taken = updates.splice(first, count);
    if (updates.length === 0) block.queues.delete(record);
    if (block.queues.size === 0) this.blocks.delete(block.address);
    return taken;
  }

  /** Marks an update done, and passes the news on to those that waited for it. */
  finish(update: Update): void {
    const { kernel, device } = this;
    const finishing = [update];
    for (let next = finishing.pop(); next; next = finishing.pop()) {
      this.retire(next);
      if (kernel.isTraced()) kernel.announce('softdep.done', { device, update: next.number });
      for (const dependent of next.dependents) {
        if (!dependent || --dependent.unmet > 0) continue;
        if (dependent.queue) this.offerAgain(dependent);
        else if (dependent.subject.kind === 'all') finishing.push(dependent);
        else this.listener.ready(dependent);
      }
      next.dependents = NONE;
    }
  }

  hasPendingUpTo(epoch: number): boolean {
    return this.tallies.some((tally) => tally.pending > 0 && tally.epoch <= epoch);
  }

  hasPendingAfter(epoch: number): boolean {
    return this.tallies.some((tally) => tally.pending > 0 && tally.epoch > epoch);
  }

  /** The buffers in which an update of this epoch or before is next in its queue, and safe. */
  writableUpTo(epoch: number): number[] {
    const addresses: number[] = [];
    for (const { address, queues } of this.blocks.values()) {
      for (const { updates } of queues.values()) {
        if (updates[0].epoch > epoch || updates[0].unmet > 0) continue;
        addresses.push(address);
        break;
      }
    }
    return addresses;
  }

  private link(rule: Rule, earlier: Update, later: Update): void {
    const { kernel, device } = this;
    later.needs = appended(later.needs, { earlier, rule, slot: earlier.dependents.length });
    later.unmet++;
    later.depth = Math.max(later.depth, earlier.depth + (earlier.queue ? 1 : 0));
    this.deepest = Math.max(this.deepest, later.depth);
    earlier.dependents = appended(earlier.dependents, later);
    if (kernel.isTraced()) {
      kernel.announce('softdep.depends', {
        device,
        update: later.number,
        on: earlier.number,
        rule,
      });
    }
  }

  private retire(update: Update): void {
    update.state = 'done';
    // Without its needs and its undo, an update that is still referred to keeps no history alive.
    update.needs = NONE;
    update.undo = undefined;
    update.whenDone?.();
    this.finished++;
    this.tallyOf(update.epoch).pending--;
  }

  private tallyOf(epoch: number): { pending: number } {
    for (const tally of this.tallies) if (tally.epoch === epoch) return tally;
    const tally = { epoch, pending: 0 };
    this.tallies = [...this.tallies.filter(({ pending }) => pending > 0), tally];
    return tally;
  }

  private offerAgain(update: Update): void {
    const { queue } = update;
    if (!queue?.block.heldBack) return;
    if (queue.updates.find(({ state }) => state === 'pending') !== update) return;
    queue.block.heldBack = false;
    this.listener.writable(queue.block.address);
  }
}
