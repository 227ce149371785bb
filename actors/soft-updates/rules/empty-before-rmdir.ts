/**
 * A directory is empty on the disk before its name is removed there.
 *
 * Otherwise a file that was moved out of it may still have only its old name, and a crash loses the
 * file along with the directory.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function emptyBeforeRmdir(ledger: Ledger, directory: number, removal: Update): void {
  const { graph } = ledger;
  for (const change of ledger.inside(directory)) graph.order('empty-before-rmdir', change, removal);
  graph.order('empty-before-rmdir', ledger.storage(directory), removal);
}
