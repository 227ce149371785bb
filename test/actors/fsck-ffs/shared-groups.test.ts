/** A group that earlier checks have met in a shared page must be judged as a new one would be. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { CylinderGroup, GroupField } from '../../../ufs/cylinder-group';
import { emptyInode, FileType } from '../../../ufs/inode';
import type { ByteSource } from '../../../ufs/medium';
import { sample, Vandal } from './volumes';

const FLAGS = '-U -b 4096 -f 512';
afterEach(() => jest.restoreAllMocks());

function findingsOf(source: ByteSource) {
  const { findings, lostFragments } = checkVolume(source);
  return { findings, lostFragments };
}

function unshared(store: DiskStore): ByteSource {
  return { sizeBytes: store.sizeBytes, read: store.read.bind(store) };
}

test('a group that was right is not counted again', () => {
  const store = sample(FLAGS);
  checkVolume(store);
  const recounts = jest.spyOn(CylinderGroup.prototype, 'recount');
  expect(checkVolume(store.fork()).findings).toEqual([]);
  expect(recounts).not.toHaveBeenCalled();
});

const CHANGES: Record<string, (vandal: Vandal) => Vandal> = {
  'a file has lost its blocks': (vandal) =>
    vandal.editInode('/a/one', (inode) => (inode.size = inode.sectors = inode.pointers[0] = 0)),
  'an empty file is gone': (vandal) =>
    vandal.unname('/', 'fifo').editInode('/fifo', (inode) => Object.assign(inode, emptyInode())),
  'a directory has become a file': (vandal) =>
    vandal.editInode('/empty', (inode) => (inode.mode = FileType.regular | 0o644)),
  'the superblock gives groups another form': (vandal) =>
    vandal.editSuperblock((fs) => fs.clusterSummaryLength--),
  'the group itself has changed': (vandal) =>
    vandal.editGroup(0, (group) => group.add(GroupField.freeBlocks, 1)),
};

test.each(Object.keys(CHANGES))('it is found wrong once %s', (name) => {
  expect(checkVolume(sample(FLAGS)).findings).toEqual([]);
  const { store } = CHANGES[name](new Vandal(sample(FLAGS)));
  const found = findingsOf(store);
  expect(found).toEqual(findingsOf(unshared(store)));
  expect(found.findings.some(({ group }) => group !== undefined)).toBe(true);
});
