/**
 * A new directory's first block, with `.` and `..`, and the link that `..` adds to its parent are
 * written before its inode is, and so before its name.
 *
 * Otherwise a crash leaves a directory full of rubbish, or a parent with too few links.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function bodyBeforeDirectory(ledger: Ledger, address: number, birth: Update): void {
  ledger.graph.order('body-before-directory', ledger.contents(address), birth);
}

/** `child` is a new directory's inode, or the new name of one that is moving. */
export function parentCountBeforeChild(ledger: Ledger, parent: number, child: Update): void {
  ledger.graph.order('body-before-directory', ledger.life(parent), child);
}
