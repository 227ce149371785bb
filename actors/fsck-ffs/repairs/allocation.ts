/** Finding room for what a repair adds. The survey says what is free, since the bitmaps may be wrong. */
import type { Task } from '../../../messages/bus/task';
import { testBit } from '../../../ufs/bytes';
import { type CylinderGroup, GroupField } from '../../../ufs/cylinder-group';
import {
  groupBase,
  groupOfAddress,
  groupOfInode,
  inodeOffset,
  isDataExtent,
} from '../../../ufs/geometry';
import { ROOT_INODE } from '../../../ufs/inode';
import type { Check } from '../check';
import { State } from '../survey';

/** The first address, from `start` on, at which so many fragments of one block are free. */
export function findFree({ fs, survey }: Check, fragments: number, start = 0): number | undefined {
  for (let address = start; address < fs.sizeFragments; address++) {
    const isFree = !survey.used.hasAny(address, fragments);
    if (isFree && isDataExtent(fs, address, fragments)) return address;
  }
  return undefined;
}

/** The same, of fragments that the bitmaps also call free. The others may hold a file's lost data. */
function* findUnmarked(check: Check, fragments: number): Task<number | undefined> {
  const { fs, volume, survey } = check;
  let group: CylinderGroup | undefined;
  let address = findFree(check, fragments, survey.lastAllocated);
  for (; address !== undefined; address = findFree(check, fragments, address + 1)) {
    const number = groupOfAddress(fs, address);
    if (group?.number !== number) group = yield* volume.readGroup(number);
    if (group.areAll(true, address - groupBase(fs, number), fragments)) return address;
  }
  return undefined;
}

export function* takeFragments(check: Check, address: number, fragments: number): Task {
  const number = groupOfAddress(check.fs, address);
  check.survey.setUsed([{ address, fragments }], true);
  yield* check.volume.editGroup(number, (group) => {
    group.markFragments(address - groupBase(check.fs, number), fragments, false);
  });
}

/** Fragments of one block, filled with zeros. */
export function* allocate(check: Check, fragments: number): Task<number | undefined> {
  const address = (yield* findUnmarked(check, fragments)) ?? findFree(check, fragments);
  if (address === undefined) return undefined;
  check.survey.lastAllocated = address;
  yield* takeFragments(check, address, fragments);
  yield* check.volume.write(address, new Uint8Array(fragments * check.fs.fragmentBytes));
  return address;
}

/** A free inode, for preference one that has been initialised. */
export function findFreeInode({ fs, survey }: Check): number | undefined {
  let uninitialised: number | undefined;
  for (const [group, { states, count }] of survey.groups.entries()) {
    const lowest = group === 0 ? ROOT_INODE + 1 : 0;
    const index = states.indexOf(State.free, lowest);
    if (index >= 0) return group * fs.inodesPerGroup + index;
    if (count < fs.inodesPerGroup) {
      uninitialised ??= group * fs.inodesPerGroup + Math.max(count, lowest);
    }
  }
  return uninitialised;
}

export function* takeDirectoryInode(check: Check, inode: number): Task {
  const { fs, volume, survey } = check;
  const number = groupOfInode(fs, inode);
  const index = inode % fs.inodesPerGroup;
  const old = survey.groups[number];
  if (index >= old.count) {
    const count = (Math.floor(index / fs.inodesPerBlock) + 1) * fs.inodesPerBlock;
    const offset = inodeOffset(fs, inode - index + old.count);
    yield* volume.edit(offset, (count - old.count) * fs.inodeBytes, (bytes) => bytes.fill(0));
    yield* volume.editGroup(number, (group) => group.set(GroupField.initialisedInodes, count));
    survey.growGroup(number, count);
  }
  yield* volume.editGroup(number, (group) => {
    if (!testBit(group.inodeMap, index)) group.markInode(index, true, true);
  });
}
