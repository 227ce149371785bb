/**
 * An inode is zeroed on the disk before it is marked free.
 *
 * Otherwise a crash leaves an inode that the bitmap calls free, yet which still holds blocks.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function inodeBeforeFree(
  { graph }: Ledger,
  cleared: Update | undefined,
  free: Update,
): void {
  graph.order('inode-before-free', cleared, free);
}
