/**
 * Fragments are marked in use in their group's bitmap before any pointer to them is written.
 *
 * Otherwise a crash leaves a file with a block that the bitmap calls free, and a second file is
 * given the same block.
 */
import { groupOfAddress } from '../../../ufs/geometry';
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function bitmapBeforePointer(ledger: Ledger, address: number, pointer: Update): void {
  const bitmap = ledger.bitmap(groupOfAddress(ledger.fs, address));
  ledger.graph.order('bitmap-before-pointer', bitmap, pointer);
}
