/**
 * Every pointer to a block is gone from the disk before the block is marked free.
 *
 * Otherwise the block is given to a second file, and a crash leaves it in both.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function pointersBeforeFree(
  { graph }: Ledger,
  cleared: Update | undefined,
  free: Update,
): void {
  graph.order('pointers-before-free', cleared, free);
}
