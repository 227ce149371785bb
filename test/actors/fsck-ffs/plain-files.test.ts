/** Pass 1's short cuts must never change what a check finds. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { PlainFiles } from '../../../actors/fsck-ffs/plain/files';
import { BlockWalker } from '../../../actors/fsck-ffs/reading/block-walk';
import { ImageSource } from '../../../actors/fsck-ffs/reading/disk';
import type { VolumeBuilder } from '../../../tools/volumes/builder';
import { groupInodesAddress, inodeOffset } from '../../../ufs/geometry';
import { DIRECT_POINTERS, FileFlag, FileType, type Inode } from '../../../ufs/inode';
import type { ByteSource } from '../../../ufs/medium';
import { findSuperblock } from '../../../ufs/probe';
import { MEBIBYTE } from '../../support/volumes';
import { build, GEOMETRIES, sample, Vandal } from './volumes';

afterEach(() => jest.restoreAllMocks());

function check(store: ByteSource) {
  const { superblock, ...report } = checkVolume(store);
  return { ...report, totals: superblock?.totals };
}

function checkTheGeneralWay(store: DiskStore) {
  const { enterFrom } = PlainFiles.prototype;
  PlainFiles.prototype.enterFrom = enterNone;
  try {
    // This source shares no pages, so its free inodes are all read.
    return check({ sizeBytes: store.sizeBytes, read: store.read.bind(store) });
  } finally {
    PlainFiles.prototype.enterFrom = enterFrom;
  }
}

function* enterNone(start: number) {
  return start;
}

test.each(GEOMETRIES)('it takes all but the FIFO: %s', (flags) => {
  const store = sample(flags);
  const walks = jest.spyOn(BlockWalker.prototype, 'walkDirect');
  const report = check(store);
  expect(walks).toHaveBeenCalledTimes(1);
  expect(report.findings).toEqual([]);
  expect(checkTheGeneralWay(store)).toEqual(report);
});

test.each([
  '-i 32k -b 4096 -f 512',
  '-i 32k -b 4096 -f 512 --byte-order big',
  '-i 32k -O1 -b 4096 -f 1024',
  '-i 32k -O1 -b 4096 -f 1024 --byte-order big',
])('a changed bit in any word of an inode or its indirect block is judged alike: %s', (flags) => {
  const sound = new Vandal(sample(flags));
  const { fs } = sound;
  const big = sound.inode('/big');
  const link = sound.inode('/symlink').number;
  const free = fs.inodesPerGroup - 1;
  const places = [
    ...[big.number, sound.inode('/a').number, link, free].map((inode) => [
      inodeOffset(fs, inode),
      fs.inodeBytes,
    ]),
    [big.pointers[DIRECT_POINTERS] * fs.fragmentBytes, 6 * fs.pointerBytes],
  ];
  let noticed = 0;
  for (const [offset, length] of places) {
    for (let word = 0; word < length; word += 4) {
      const flip = (bytes: Uint8Array) => (bytes[word + (fs.littleEndian ? 0 : 3)] ^= 8);
      const { store } = new Vandal(sample(flags)).edit(offset, length, flip);
      const report = check(store);
      expect(report).toEqual(checkTheGeneralWay(store));
      if (!report.clean) noticed++;
    }
  }
  expect(noticed).toBeGreaterThan(40);
});

test('files with more indirect blocks than the scanner holds at once are all taken', () => {
  const fill = (builder: VolumeBuilder) => {
    for (let file = 0; file < 20; file++) builder.file(builder.root, `f${file}`, 13 * 65536);
  };
  const store = build('-b 65536 -f 8192', fill, 64 * MEBIBYTE);
  const walks = jest.spyOn(BlockWalker.prototype, 'walkDirect');
  const report = check(store);
  expect(walks).not.toHaveBeenCalled();
  expect(report).toEqual({ ...checkTheGeneralWay(store), clean: true });
});

test.each([
  ['another file', (vandal: Vandal) => vandal.inode('/a/one').pointers[0] & ~7],
  ['its own indirect block', (vandal: Vandal) => vandal.inode('/big').pointers[DIRECT_POINTERS]],
  ['the inodes', (vandal: Vandal) => groupInodesAddress(vandal.fs, 0)],
])('a stretch is given back whole if a file in it claims %s', (_, addressIn) => {
  const vandal = new Vandal(sample());
  const { store } = vandal.editInode('/big', (big) => (big.pointers[7] = addressIn(vandal)));
  const report = check(store);
  expect(report.clean).toBe(false);
  expect(report).toEqual(checkTheGeneralWay(store));
});

describe('an inode that is plain in all but one way is judged alike', () => {
  // The last block lacks six of its eight fragments.
  const sound = build(
    '-b 4096 -f 512',
    (builder) => {
      builder.file(builder.root, 'small', 2048);
      builder.file(builder.root, 'large', 13 * 4096);
    },
    4 * MEBIBYTE + 1024,
  );
  const { sizeFragments, maxInlineLinkBytes } = findSuperblock(sound);
  const longLink = { mode: FileType.symlink, size: maxInlineLinkBytes, sectors: 0 };

  test.each<[string, string, (inode: Inode) => unknown]>([
    ['it has the snapshot flag', '/small', (inode) => (inode.flags = FileFlag.SF_SNAPSHOT)],
    ['it is a link too long for its inode', '/small', (inode) => Object.assign(inode, longLink)],
    [
      'it passes the end of the volume',
      '/small',
      (inode) => (inode.pointers[0] = sizeFragments - 2),
    ],
    [
      'it crosses into another block',
      '/small',
      (inode) => (inode.pointers[0] = sizeFragments - 11),
    ],
    ['it is a large directory', '/large', (inode) => (inode.mode = FileType.directory)],
  ])('%s', (_, path, change) => {
    const { store } = new Vandal(sound.fork()).editInode(path, change);
    const report = check(store);
    expect(report.clean).toBe(false);
    expect(report).toEqual(checkTheGeneralWay(store));
  });
});

test('a check that sleeps for an indirect block is not disturbed by another', () => {
  const [store, other] = [sample(), sample('-O1 -b 4096 -f 1024 --byte-order big')];
  const alone = check(store);
  const { blockBytes } = findSuperblock(store);
  const read = store.read.bind(store);
  let interruptions = 0;
  // A device cannot gather, and gives each read an array of its own.
  jest.spyOn(ImageSource.prototype, 'scan').mockImplementation(ImageSource.prototype.read);
  jest.spyOn(ImageSource.prototype, 'gather').mockReturnValue(false);
  jest.spyOn(store, 'read').mockImplementation((offset, into) => {
    read(offset, into);
    if (into.length === blockBytes && check(other).clean) interruptions++;
  });
  const walks = jest.spyOn(BlockWalker.prototype, 'walkDirect');
  expect(check(store)).toEqual(alone);
  // Each check has one FIFO.
  expect([interruptions > 0, walks.mock.calls.length]).toEqual([true, 1 + interruptions]);
});

test('free inodes at the end of a group are not read, where the source shares its pages', () => {
  const store = sample('-O1 -i 2k -b 4096 -f 1024');
  const reads = jest.spyOn(store, 'read');
  const bytesReadBy = (run: (store: DiskStore) => unknown) => {
    reads.mockClear();
    run(store);
    return reads.mock.calls.reduce((sum, [, into]) => sum + into.length, 0);
  };
  expect(bytesReadBy(check)).toBeLessThan(bytesReadBy(checkTheGeneralWay) / 2);
});
