/**
 * A rename writes the new name, then a moving directory's `..`, and only then removes the old name.
 * If the new name replaces an empty directory, `..` goes first. Directories move one at a time.
 *
 * Otherwise a crash leaves the file with neither name, or two directories each inside the other, or
 * fsck undoes the rename and the name that was replaced is gone.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

/** `nextStep` is the change of `..`, or the removal of the old name. */
export function newNameBeforeOld(ledger: Ledger, inode: number, nextStep: Update): void {
  // A rename within one chunk is a single sector's write.
  const before = nextStep.queue?.updates.at(-2);
  if (before && before === ledger.newNames.get(inode)) return;
  ledger.graph.order('new-name-before-old', ledger.names.get(inode), nextStep);
}

/** `..` tells fsck which of a directory's two names to keep. It counts among `names`. */
export function parentBeforeTakeover(ledger: Ledger, directory: number, newName: Update): void {
  ledger.graph.order('new-name-before-old', ledger.names.get(directory), newName);
}

export function oneMoveAtATime(ledger: Ledger, newName: Update): void {
  ledger.graph.order('new-name-before-old', ledger.lastDirectoryMove, newName);
}
