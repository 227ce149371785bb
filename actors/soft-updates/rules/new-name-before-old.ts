/**
 * A rename writes the new name, then a moving directory's `..`, and only then removes the old name.
 * Directories move one at a time.
 *
 * Otherwise a crash leaves the file with neither name, or two directories each inside the other.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

/** `nextStep` is the change of `..`, or the removal of the old name. */
export function newNameBeforeOld(ledger: Ledger, inode: number, nextStep: Update): void {
  ledger.graph.order('new-name-before-old', ledger.names.get(inode), nextStep);
}

export function oneMoveAtATime(ledger: Ledger, newName: Update): void {
  ledger.graph.order('new-name-before-old', ledger.lastDirectoryMove, newName);
}
