/** The cylinder group that agrees with what the first four passes found. */
import { isZero, sameRange, setBit } from '../../../ufs/bytes';
import { CheckHash } from '../../../ufs/check-hash';
import { CylinderGroup, GroupField, sealGroup } from '../../../ufs/cylinder-group';
import { GROUP_HEADER_BYTES, groupBase } from '../../../ufs/geometry';
import { ROOT_INODE } from '../../../ufs/inode';
import type { FoundGroup } from '../reading/found-group';
import { type GroupInodes, State, type Survey } from '../survey';

const FREE_FIELDS = [
  GroupField.oldTime,
  GroupField.unreferenced,
  GroupField.time,
  GroupField.time + 4,
];

/** Gives `found` itself if that is right, and otherwise a new group with its check-hash. */
export function groupAsSurveyed(survey: Survey, found: FoundGroup): CylinderGroup {
  const { fs, number, layout } = found;
  const group = CylinderGroup.blank(fs, number);
  const inodes = survey.groups[number];
  group.set(GroupField.directories, markInodes(inodes, group.inodeMap));
  if (number === 0) group.inodeMap[0] |= (1 << ROOT_INODE) - 1;
  if (fs.version === 2) group.set(GroupField.initialisedInodes, inodes.count);
  markFragments(survey, group);
  if (found.isConsistent && hasSameFindings(found, group)) return found;

  group.recount();
  keepHints(found, group);
  if (found.hashHolds && sameRange(found.bytes, 0, group.bytes, 0, layout.end)) {
    found.isConsistent = true;
    return found;
  }
  sealGroup(fs, group.bytes);
  return group;
}

/** Whether the two agree on all that comes from the survey. The rest of a group follows from that. */
function hasSameFindings(a: CylinderGroup, b: CylinderGroup): boolean {
  const { inodeMap } = a.layout;
  return (
    a.get(GroupField.directories) === b.get(GroupField.directories) &&
    a.initialisedInodes === b.initialisedInodes &&
    sameRange(a.bytes, inodeMap, b.bytes, inodeMap, a.inodeMap.length + a.freeMap.length)
  );
}

/** Gives the number of directories. */
function markInodes({ end, states }: GroupInodes, inodeMap: Uint8Array): number {
  let directories = 0;
  for (let index = 0; index < end; index++) {
    if (states[index] === State.free) continue;
    inodeMap[index >>> 3] |= 1 << (index & 7);
    if ((states[index] & State.kindMask) === State.directory) directories++;
  }
  return directories;
}

function markFragments(survey: Survey, { fs, number, freeMap, fragments }: CylinderGroup): void {
  survey.used.copyComplement(groupBase(fs, number), freeMap);
  // The map has room for more than a short group has.
  freeMap.fill(0, Math.ceil(fragments / 8));
  for (let bit = fragments; bit % 8 !== 0; bit++) setBit(freeMap, bit, false);
}

/** Times, rotors and the unused end of the block are right whatever they are, within reason. */
function keepHints(found: CylinderGroup, group: CylinderGroup): void {
  const { end } = group.layout;
  if (!isZero(found.bytes, end) && found.get(GroupField.end) === end && found.hashHolds) {
    group.bytes.set(found.bytes.subarray(end), end);
  }
  // UFS1's tables of rotational positions, which only old kernels read, and NetBSD's newfs fills in.
  const { inodeMap } = group.layout;
  group.bytes.set(found.bytes.subarray(GROUP_HEADER_BYTES, inodeMap), GROUP_HEADER_BYTES);
  // Systems differ on how many cylinders a short last group has.
  if (
    group.fs.version === 1 &&
    group.number === group.fs.groupCount - 1 &&
    group.fs.system !== 'FreeBSD'
  ) {
    group.bytes.set(
      found.bytes.subarray(GroupField.oldCylinders, GroupField.oldInodes),
      GroupField.oldCylinders,
    );
  }
  for (const field of FREE_FIELDS) group.set(field, found.get(field));
  if (group.fs.checkHashes & CheckHash.group)
    group.set(GroupField.hash, found.get(GroupField.hash));
  keepRotor(found, group, GroupField.blockRotor, group.fragments);
  keepRotor(found, group, GroupField.fragmentRotor, group.fragments);
  keepRotor(found, group, GroupField.inodeRotor, group.fs.inodesPerGroup);
}

function keepRotor(found: CylinderGroup, group: CylinderGroup, field: number, limit: number): void {
  const rotor = found.get(field);
  if (rotor >= 0 && rotor < limit) group.set(field, rotor);
}
