/**
 * A file's size covers every pointer in its indirect blocks: it grows before a pointer is written,
 * and shrinks only after pointers have been cleared.
 *
 * Otherwise a crash leaves a pointer past the end of the file. FreeBSD's preen stops at that, and
 * the block would reappear if the file grew.
 */
import { type Ledger, POINTERS } from '../ledger';
import type { Update } from '../update';

export function sizeBeforePointer(ledger: Ledger, inode: number, pointer: Update): void {
  ledger.graph.order('size-before-pointer', ledger.storage(inode), pointer);
}

export function clearingBeforeSize({ graph }: Ledger, trimmed: number, size: Update): void {
  graph.order('size-before-pointer', graph.pending(trimmed, POINTERS).at(-1), size);
}
