/**
 * A name is gone from the disk before the link count that included it is lowered. A directory's `..`
 * is such a name, and is gone once the directory's inode points at nothing.
 *
 * Otherwise a crash leaves more names than links, or a name for a free inode.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function nameBeforeCount(
  { graph }: Ledger,
  removal: Update | undefined,
  drop: Update,
): void {
  graph.order('name-before-count', removal, drop);
}
