/**
 * A change to a directory counts as written only once its block belongs to the directory on the
 * disk. A new name also needs the directory's own name, and so on up to the root.
 *
 * Otherwise fsync returns, or a rename removes the old name, while the new name is in a block that
 * nothing leads to, and a crash loses the file.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

const RULE = 'directory-before-names';

/** Done when a change to a chunk can be seen by reading the directory. */
export function inDirectory(ledger: Ledger, directory: number, change: Update): Update {
  if (!ledger.graph.keeps(RULE)) return change;
  return ledger.graph.both(RULE, change, ledger.storage(directory));
}

/** Done when a change to a chunk can be seen by walking down from the root. */
export function inTree(ledger: Ledger, directory: number, change: Update): Update {
  if (!ledger.graph.keeps(RULE)) return change;
  const visible = inDirectory(ledger, directory, change);
  return ledger.graph.both(RULE, visible, ledger.names.get(directory));
}

/** fsck may keep either name of a directory that has two, so neither may be in an orphan. */
export function treeBeforeMove(ledger: Ledger, directory: number, newName: Update): void {
  ledger.graph.order(RULE, ledger.names.get(directory), newName);
}
