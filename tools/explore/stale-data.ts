/**
 * Makes a new volume look used. On a disk of zeros, a pointer that reaches the disk before its
 * block does shows only zeros, which pass for a hole. On a real one it shows someone else's data.
 *
 * Only the free space that the run went on to write is filled, so the images stay sparse. The
 * kernel never reads free space, so the run would have been the same with the rubbish there.
 */
import type { DiskStore, DiskWrite } from '../../boot';
import { roundUp, testBit } from '../../ufs/bytes';
import { type CylinderGroup, readGroup } from '../../ufs/cylinder-group';
import {
  groupBase,
  groupDataAddress,
  groupInodesAddress,
  groupOfAddress,
} from '../../ufs/geometry';
import { findSuperblock } from '../../ufs/probe';
import { briefBytes } from '../../ufs/slabs';
import { runsOf } from './platters';

export const STALE_TEXT = 'stale data of a deleted file ~~~';

export function withStaleData(disk: DiskStore, writes: readonly DiskWrite[]): DiskStore {
  const fs = findSuperblock(disk);
  const used = disk.fork();
  const rubbish = Buffer.alloc(fs.blockBytes, STALE_TEXT);
  const groups = new Map<number, CylinderGroup>();
  const stale = new Set<number>();
  for (const { offset, data } of writes) {
    const end = Math.min((offset + data.length) / fs.fragmentBytes, fs.sizeFragments);
    for (let address = Math.floor(offset / fs.fragmentBytes); address < end; address++) {
      const number = groupOfAddress(fs, address);
      const group = groups.get(number) ?? readGroup(disk, fs, number, briefBytes);
      groups.set(number, group);
      if (holdsNothing(group, address)) stale.add(address);
    }
  }
  for (const [first, last] of runsOf([...stale].sort((a, b) => a - b))) {
    for (let address = first, end; address <= last; address = end) {
      end = Math.min(roundUp(address + 1, fs.fragmentsPerBlock), last + 1);
      used.write(
        address * fs.fragmentBytes,
        rubbish.subarray(0, (end - address) * fs.fragmentBytes),
      );
    }
  }
  return used;
}

/** Whether a fragment is free, or is for inodes that have yet to be initialised. */
function holdsNothing(group: CylinderGroup, address: number): boolean {
  const { fs, number } = group;
  if (testBit(group.freeMap, address - groupBase(fs, number))) return true;
  const initialised = (group.initialisedInodes * fs.inodeBytes) / fs.fragmentBytes;
  return (
    address >= groupInodesAddress(fs, number) + initialised &&
    address < groupDataAddress(fs, number)
  );
}
