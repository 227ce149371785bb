/** The pending updates as plain data, for a person who asks to see them. */
import type { PendingUpdate } from '../../messages/soft-updates';
import { describe, type Need, type Update } from './update';
import { goalsOfFile, type SoftVolume } from './volume';

export function listUpdates(
  { graph, ledger }: SoftVolume,
  inode: number | undefined,
): PendingUpdate[] {
  const updates =
    inode === undefined
      ? [...graph.blocks.values()].flatMap(({ queues }) =>
          [...queues.values()].flatMap((queue) => queue.updates),
        )
      : withAllTheyNeed(goalsOfFile(ledger, inode));
  return updates
    .sort((a, b) => a.number - b.number)
    .map((update) => ({
      update: update.number,
      what: describe(update.subject),
      isName: 'name' in update.subject,
      waitsFor: realNeeds(update).map(({ earlier, rule }) => ({ update: earlier.number, rule })),
    }));
}

function withAllTheyNeed(goals: readonly Update[]): Update[] {
  const wanted = new Set(goals);
  for (const update of wanted) {
    for (const { earlier } of update.needs) wanted.add(earlier);
    // The update ahead of it in its queue goes to the disk first.
    const queued = update.queue?.updates ?? [];
    const place = queued.lastIndexOf(update);
    if (place > 0) wanted.add(queued[place - 1]);
  }
  return [...wanted].filter(({ state, subject }) => state !== 'done' && subject.kind !== 'all');
}

/** Its unmet needs, with each update that only stands for others replaced by those others. */
function realNeeds(update: Update): Need[] {
  const needs = update.unmetNeeds;
  const joins = new Set<Update>();
  for (const { earlier, rule } of needs) {
    if (earlier.subject.kind !== 'all' || joins.has(earlier)) continue;
    joins.add(earlier);
    needs.push(...earlier.unmetNeeds.map((need) => ({ ...need, rule })));
  }
  return needs.filter(({ earlier }) => !joins.has(earlier));
}
