/** The cylinder group that agrees with what the first four passes found. */
import { isZero, sameRange } from '../../../ufs/bytes';
import { CheckHash } from '../../../ufs/check-hash';
import { CylinderGroup, GroupField, sealGroup } from '../../../ufs/cylinder-group';
import { GROUP_HEADER_BYTES, groupBase } from '../../../ufs/geometry';
import { ROOT_INODE } from '../../../ufs/inode';
import { brief } from '../../../ufs/slabs';
import { censusOfMany, markManyInodes } from '../plain/groups';
import type { FoundGroup } from '../reading/found-group';
import { type GroupInodes, State, type Survey } from '../survey';

const FREE_FIELDS = [
  GroupField.oldTime,
  GroupField.unreferenced,
  GroupField.time,
  GroupField.time + 4,
];

/** Gives `found` itself if that is right, and otherwise another group, with its check-hash. Change neither. */
export function groupAsSurveyed(survey: Survey, found: FoundGroup): CylinderGroup {
  const { fs, number, layout } = found;
  const inodes = survey.groups[number];
  const maps = surveyedMaps(survey, found);
  if (found.expected && agreesWith(found.expected, maps, inodes)) return found.expected;

  const group = CylinderGroup.blank(fs, number);
  group.bytes.set(maps.bytes, layout.inodeMap);
  group.set(GroupField.directories, maps.directories);
  if (fs.version === 2) group.set(GroupField.initialisedInodes, inodes.count);
  group.recount(censusOfMany(group));
  keepHints(found, group);
  const isRight = found.hashHolds && sameRange(found.bytes, 0, group.bytes, 0, layout.end);
  if (!isRight) sealGroup(fs, group.bytes);
  return (found.expected = isRight ? found : group);
}

/** All of a group that comes from the survey, but the count of initialised inodes. The rest follows. */
interface Maps {
  /** The map of inodes, and then the map of fragments. */
  readonly bytes: Uint8Array;
  readonly directories: number;
}

function agreesWith(
  group: CylinderGroup,
  { bytes, directories }: Maps,
  inodes: GroupInodes,
): boolean {
  return (
    group.get(GroupField.directories) === directories &&
    group.initialisedInodes === inodes.count &&
    sameRange(group.bytes, group.layout.inodeMap, bytes, 0, bytes.length)
  );
}

function surveyedMaps(survey: Survey, group: CylinderGroup): Maps {
  const { fs, number, inodeMap, freeMap, fragments } = group;
  const inodes = survey.groups[number];
  const bytes = brief.bytes(inodeMap.length + freeMap.length);
  const directories = markManyInodes(inodes, bytes) ?? markInodes(inodes, bytes);
  if (number === 0) bytes[0] |= (1 << ROOT_INODE) - 1;
  // The map has room for more fragments than a short group has.
  survey.used.copyComplement(groupBase(fs, number), fragments, bytes, inodeMap.length);
  return { bytes, directories };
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
