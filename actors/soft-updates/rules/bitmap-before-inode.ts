/**
 * An inode is marked in use in its group's bitmap before the inode itself is written.
 *
 * Otherwise a crash leaves a live inode that the bitmap calls free, and the next file to be created
 * takes it over.
 */
import { groupOfInode } from '../../../ufs/geometry';
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function bitmapBeforeInode(ledger: Ledger, inode: number, birth: Update): void {
  ledger.graph.order('bitmap-before-inode', ledger.bitmap(groupOfInode(ledger.fs, inode)), birth);
}
