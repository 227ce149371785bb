/**
 * A name's removal is written before the same name is written elsewhere in that directory.
 *
 * Otherwise a crash leaves the name there twice, and the old file may hide the new one.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function noteRemoval(
  ledger: Ledger,
  directory: number,
  name: string,
  removal: Update,
): void {
  ledger.remember(ledger.removals, `${directory}/${name}`, removal);
}

export function removalBeforeReuse(
  ledger: Ledger,
  directory: number,
  name: string,
  reuse: Update,
): void {
  if (ledger.removals.size === 0) return;
  ledger.graph.order('removal-before-reuse', ledger.removals.get(`${directory}/${name}`), reuse);
}
