/**
 * Finding something free in one cylinder group. The rotors are kept at the lowest place that may be
 * free, so that a search is short and what was freed is soon used again.
 */
import { testBit } from '../../ufs/bytes';
import { type CylinderGroup, GroupField } from '../../ufs/cylinder-group';

/** For the free bits of a block: where the first run of exactly each length starts, or -1. */
const RUN_STARTS = Array.from({ length: 256 }, (_, bits) => {
  const starts = new Array<number>(9).fill(-1);
  for (let at = 0, run = 0; at <= 8; at++) {
    if ((bits >> at) & 1) {
      run++;
    } else {
      if (starts[run] < 0) starts[run] = at - run;
      run = 0;
    }
  }
  return starts;
});

/** A whole free block: the one at fragment `near` or the next after it, or else the lowest. */
export function findBlock(group: CylinderGroup, near: number | undefined): number | undefined {
  const { fragmentsPerBlock } = group.fs;
  const blocks = group.wholeBlocks;
  if (group.get(GroupField.freeBlocks) <= 0) return undefined;
  const start = Math.floor((near ?? rotor(group, GroupField.blockRotor)) / fragmentsPerBlock);
  for (let step = 0; step < blocks; step++) {
    const block = (start + step) % blocks;
    if (!group.isBlockFree(block)) continue;
    if (near === undefined) group.set(GroupField.blockRotor, block * fragmentsPerBlock);
    return block * fragmentsPerBlock;
  }
  return undefined;
}

/** The smallest free run that is long enough, in a block that is partly used. */
export function findFragments(group: CylinderGroup, count: number): number | undefined {
  const { fragmentsPerBlock } = group.fs;
  let length = count;
  while (length < fragmentsPerBlock && group.runsOf(length) <= 0) length++;
  if (length === fragmentsPerBlock) return undefined;
  const blocks = Math.ceil(group.fragments / fragmentsPerBlock);
  const start = Math.floor(rotor(group, GroupField.fragmentRotor) / fragmentsPerBlock);
  // There may be only one such run, and it is as likely to be just behind the rotor as just ahead.
  for (let step = 0; step <= 2 * blocks; step++) {
    const block = step % 2 === 0 ? start + (step >> 1) : start - 1 - (step >> 1);
    if (block < 0 || block >= blocks) continue;
    const within = RUN_STARTS[group.freeBits(block)][length];
    if (within < 0) continue;
    group.set(GroupField.fragmentRotor, block * fragmentsPerBlock);
    return block * fragmentsPerBlock + within;
  }
  return undefined;
}

/** A free inode that is not below `lowest`. */
export function findInode(group: CylinderGroup, lowest: number): number | undefined {
  const { inodesPerGroup } = group.fs;
  const start = Math.min(rotor(group, GroupField.inodeRotor), group.initialisedInodes);
  for (let step = 0; step < inodesPerGroup; step++) {
    const inode = (start + step) % inodesPerGroup;
    if (inode < lowest || testBit(group.inodeMap, inode)) continue;
    group.set(GroupField.inodeRotor, inode);
    return inode;
  }
  return undefined;
}

/** Something at `place` has been freed. */
export function lowerRotor(group: CylinderGroup, field: number, place: number): void {
  if (place < group.get(field)) group.set(field, place);
}

/** Rotors are only hints, and may hold anything on a volume that another system wrote. */
function rotor(group: CylinderGroup, field: number): number {
  const limit = field === GroupField.inodeRotor ? group.fs.inodesPerGroup : group.fragments;
  const place = group.get(field);
  return place >= 0 && place < limit ? place : 0;
}
