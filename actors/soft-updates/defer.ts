/** Puts work off until the change that it follows from is on the disk. */
import type { DeferredWork } from '../../messages/soft-updates';
import type { Ledger } from './ledger';
import { inodeBeforeFree } from './rules/inode-before-free';
import { nameBeforeCount } from './rules/name-before-count';
import { pointersBeforeFree } from './rules/pointers-before-free';
import type { Update } from './update';

const RULE_FOR = {
  dropLink: nameBeforeCount,
  freeBlocks: pointersBeforeFree,
  freeInode: inodeBeforeFree,
} as const;

/** With no `change` to wait for, the work is ready at once. */
export function defer(
  ledger: Ledger,
  change: Update | undefined,
  items: readonly DeferredWork[] = [],
): void {
  for (const item of items) {
    const work = ledger.graph.create(item);
    ledger.outstandingWork++;
    RULE_FOR[item.kind](ledger, change, work);
    ledger.graph.start(work);
  }
}
