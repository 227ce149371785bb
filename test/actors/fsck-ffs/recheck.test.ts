/** A check that starts from an earlier one must find what a whole check would. */
import { checkAndKeep, checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { PointerView } from '../../../actors/fsck-ffs/reading/inode-view';
import { GroupInodes, State, Survey } from '../../../actors/fsck-ffs/survey';
import { type CylinderGroup, GroupField, readGroup, sealGroup } from '../../../ufs/cylinder-group';
import { groupMapAddress } from '../../../ufs/geometry';
import { FileType, writePointer } from '../../../ufs/inode';
import { findSuperblock } from '../../../ufs/probe';
import { GEOMETRIES, sample, Vandal } from './volumes';

/** It has findings of its own before pass 5. */
const crashed = () => new Vandal(sample()).addLinks('/big', 1).unname('/a', 'one');

function withGroup(change: (group: CylinderGroup) => unknown) {
  const { store, fs } = crashed();
  const group = readGroup(store, fs, 0);
  change(group);
  sealGroup(fs, group.bytes);
  store.write(groupMapAddress(fs, 0) * fs.fragmentBytes, group.bytes);
  return store;
}

test.each<[string, boolean, (group: CylinderGroup) => unknown]>([
  ['a lost fragment', true, (group) => group.markFragments(group.fragments - 1, 1, false)],
  ['the root marked free', true, (group) => group.markInode(2, false, true)],
  ['a wrong count', true, (group) => group.add(GroupField.freeBlocks, 1)],
  ['more inodes initialised', false, (group) => group.add(GroupField.initialisedInodes, 16)],
  ['part of a block initialised', false, (group) => group.add(GroupField.initialisedInodes, 1)],
  ['no magic number', false, (group) => group.set(GroupField.magic, 0)],
])('a group with %s: pass 5 is enough, %s', (_, isEnough, change) => {
  const earlier = checkAndKeep(crashed().store, {}).files;
  const store = withGroup(change);
  const whole = checkVolume(store);
  for (let time = 0; time < 2; time++) {
    const { report, files } = checkAndKeep(store, {}, earlier);
    expect(report).toEqual(whole);
    expect(files === earlier).toBe(isEnough);
  }
});

test('a check of a damaged volume is not one to start from', () => {
  expect(checkAndKeep(crashed().addLinks('/big', -2).store, {}).files).toBeUndefined();
});

test('a group that is met again is judged by the files of each volume', () => {
  const sound = sample();
  const verdicts = [sound, new Vandal(sound.fork()).unname('/a', 'one').store, sound].map(
    (store) => checkVolume(store).lostFragments.length,
  );
  expect(verdicts).toEqual([0, 1, 0]);
});

test('a survey makes room for an inode that it had passed over as free', () => {
  const survey = new Survey(findSuperblock(sample()));
  survey.groups.push(new GroupInodes(0, 64, 16));
  expect(survey.stateOf(40)).toBe(State.free);
  survey.addFile(40, FileType.directory, 2);
  expect([survey.stateOf(40), survey.linksOf(40)]).toEqual([State.directory, 2]);
});

test.each(GEOMETRIES.slice(0, 5))(
  'holes and marks in an indirect block are skipped: %s',
  (flags) => {
    const fs = findSuperblock(sample(flags));
    const pointers = [0, 1, 0, 2, 1, fs.version === 2 ? 2 ** 32 : 2 ** 24, 0];
    const bytes = new Uint8Array(fs.blockBytes);
    pointers.forEach((pointer, slot) => writePointer(fs, bytes, slot * fs.pointerBytes, pointer));
    const view = new PointerView(fs, bytes);
    expect([0, 2].map((start) => view.nextAbove(0, start, 7))).toEqual([1, 3]);
    expect([0, 4, 6].map((start) => view.nextAbove(1, start, 7))).toEqual([3, 5, 7]);
  },
);
