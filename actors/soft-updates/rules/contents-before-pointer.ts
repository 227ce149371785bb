/**
 * A block's contents are written before the pointer or the size that reveals them: for data, for a
 * directory, for an indirect block, and for a fragment that has grown or moved.
 *
 * Otherwise a crash leaves a file that shows whatever the block's last owner had in it.
 */
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function contentsBeforePointer(ledger: Ledger, address: number, pointer: Update): void {
  ledger.graph.order('contents-before-pointer', ledger.contents(address), pointer);
}

/** A directory's new fragment has the old one's latest entries, and no way to roll them back. */
export function entriesBeforeMove(ledger: Ledger, movedFrom: number, pointer: Update): void {
  for (const entry of ledger.within(movedFrom)) {
    ledger.graph.order('contents-before-pointer', entry, pointer);
  }
}
