/** The cylinder group that agrees with what the first four passes found. */
import { setBit } from '../../../ufs/bytes';
import { CheckHash } from '../../../ufs/check-hash';
import { CylinderGroup, GroupField } from '../../../ufs/cylinder-group';
import {
  backupSuperblockAddress,
  fragmentsFor,
  groupBase,
  groupDataAddress,
} from '../../../ufs/geometry';
import { ROOT_INODE } from '../../../ufs/inode';
import { type GroupInodes, State, type Survey } from '../survey';

export function expectedGroup(survey: Survey, found: CylinderGroup): CylinderGroup {
  const group = CylinderGroup.blank(found.fs, found.number);
  const inodes = survey.groups[group.number];
  group.set(GroupField.directories, markInodes(inodes, group.inodeMap));
  if (group.number === 0) group.inodeMap[0] |= (1 << ROOT_INODE) - 1;
  if (group.fs.version === 2) group.set(GroupField.initialisedInodes, inodes.count);
  markFragments(survey, group);
  group.recount();
  keepHints(found, group);
  return group;
}

/** Gives the number of directories. */
function markInodes({ count, states }: GroupInodes, inodeMap: Uint8Array): number {
  let directories = 0;
  for (let index = 0; index < count; index++) {
    if (states[index] === State.free) continue;
    inodeMap[index >>> 3] |= 1 << (index & 7);
    if ((states[index] & State.kindMask) === State.directory) directories++;
  }
  return directories;
}

function markFragments(survey: Survey, { fs, number, freeMap, fragments }: CylinderGroup): void {
  const base = groupBase(fs, number);
  const reserve = (start: number, end: number): void => {
    const stop = Math.min(end - base, 8 * freeMap.length);
    let bit = Math.max(start - base, 0);
    for (; bit < stop && bit % 8 !== 0; bit++) setBit(freeMap, bit, false);
    const wholeBytes = Math.max(0, Math.floor((stop - bit) / 8));
    freeMap.fill(0, bit / 8, bit / 8 + wholeBytes);
    for (bit += 8 * wholeBytes; bit < stop; bit++) setBit(freeMap, bit, false);
  };
  survey.used.copyComplement(base, freeMap);
  reserve(number === 0 ? 0 : backupSuperblockAddress(fs, number), groupDataAddress(fs, number));
  reserve(fs.summaryAddress, fs.summaryAddress + fragmentsFor(fs, fs.summaryBytes));
  reserve(base + fragments, Infinity);
}

/** Times, rotors and the unused end of the block are right whatever they are, within reason. */
function keepHints(found: CylinderGroup, group: CylinderGroup): void {
  const keep = (field: number): void => group.set(field, found.get(field));
  group.bytes.set(found.bytes.subarray(group.layout.end), group.layout.end);
  [GroupField.oldTime, GroupField.unreferenced, GroupField.time, GroupField.time + 4].forEach(keep);
  if (group.fs.checkHashes & CheckHash.group) keep(GroupField.hash);
  const keepRotor = (field: number, limit: number): void => {
    const rotor = found.get(field);
    if (rotor >= 0 && rotor < limit) keep(field);
  };
  keepRotor(GroupField.blockRotor, group.fragments);
  keepRotor(GroupField.fragmentRotor, group.fragments);
  keepRotor(GroupField.inodeRotor, group.fs.inodesPerGroup);
}
