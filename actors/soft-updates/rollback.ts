/** What happens to the updates of a buffer when it is written, or thrown away. */
import type { Graph } from './graph';
import { describe, type Need, type Update } from './update';

interface HeldBack {
  readonly update: Update;
  /** The first unsafe update of its record: itself, or one ahead of it. */
  readonly behind: Update;
}

/** Undoes the unsafe updates in `copy`, newest first. Returns whether there were any. */
export function rollBack(graph: Graph, address: number, copy: Uint8Array): boolean {
  const block = graph.blocks.get(address);
  if (!block) return false;
  const held: HeldBack[] = [];
  for (const { updates } of block.queues.values()) {
    let unsafe: Update | undefined;
    for (const update of updates) {
      if (update.unmet > 0) unsafe ??= update;
      if (unsafe) held.push({ update, behind: unsafe });
      else update.state = 'writing';
    }
  }
  held.sort((a, b) => b.update.number - a.update.number);
  for (const { update } of held) update.undo?.(copy);
  if (graph.kernel.isTraced()) for (const item of held.toReversed()) announce(graph, address, item);
  return (block.heldBack = held.length > 0);
}

export function markWritten(graph: Graph, address: number): void {
  const written: Update[] = [];
  for (const { updates } of graph.blocks.get(address)?.queues.values() ?? []) {
    let count = updates.length;
    while (count > 0 && updates[count - 1].state !== 'writing') count--;
    if (count === 0) continue;
    for (const update of graph.dequeue(updates[0], 0, count)) written.push(update);
  }
  for (const update of written) graph.finish(update);
}

export function forgetBuffer(graph: Graph, address: number): void {
  const block = graph.blocks.get(address);
  if (!block) return;
  block.heldBack = false;
  for (const { updates } of [...block.queues.values()]) {
    for (const update of updates.toReversed()) graph.cancel(update);
  }
}

function announce({ kernel, device }: Graph, address: number, { update, behind }: HeldBack): void {
  const [{ rule, earlier }] = behind.unmetNeeds;
  kernel.announce('softdep.rollback', {
    device,
    address,
    update: update.number,
    what: describe(update.subject),
    madeBy: update.cause,
    waitsFor: describe(concreteUpdate(earlier).subject),
    rule,
  });
}

/** Looks through updates that only stand for others, to a change in a buffer. */
function concreteUpdate(update: Update): Update {
  let found = update;
  for (let need: Need | undefined; !found.queue && (need = found.unmetNeeds.at(0));) {
    found = need.earlier;
  }
  return found;
}
