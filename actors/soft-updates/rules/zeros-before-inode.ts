/**
 * UFS2 zeroes a block of inodes when it is first needed. The zeros are written, then the group's
 * count of initialised inodes, and only then an inode in that block.
 *
 * Otherwise a crash leaves either rubbish that counts as inodes, or a file in a block that will be
 * zeroed again.
 */
import { groupOfInode } from '../../../ufs/geometry';
import type { Ledger } from '../ledger';
import type { Update } from '../update';

export function zerosBeforeCount(ledger: Ledger, address: number, count: Update): void {
  ledger.graph.order('zeros-before-inode', ledger.contents(address), count);
}

export function countBeforeInode(ledger: Ledger, inode: number, birth: Update): void {
  const count = ledger.groupHeader(groupOfInode(ledger.fs, inode));
  ledger.graph.order('zeros-before-inode', count, birth);
}
