/**
 * An inode is written, with a link count that includes a name, before that name is.
 *
 * Otherwise a crash leaves a name for a free inode, which later names some other file; or more
 * names than links, so that removing one frees a file that still has another.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function inodeBeforeName(ledger: Ledger, inode: number, name: Update): void {
  ledger.graph.order('inode-before-name', ledger.life(inode), name);
}
