/** Pass 1's short cuts must never change what a check finds. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { PlainFiles } from '../../../actors/fsck-ffs/passes/plain-files';
import { BlockWalker } from '../../../actors/fsck-ffs/reading/block-walk';
import { inodeOffset } from '../../../ufs/geometry';
import { DIRECT_POINTERS } from '../../../ufs/inode';
import type { ByteSource } from '../../../ufs/medium';
import { GEOMETRIES, sample, Vandal } from './volumes';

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

test.each(GEOMETRIES)('it takes all but the symbolic link and the FIFO: %s', (flags) => {
  const store = sample(flags);
  const walks = jest.spyOn(BlockWalker.prototype, 'walkDirect');
  const report = check(store);
  expect(walks).toHaveBeenCalledTimes(2);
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
  const free = fs.inodesPerGroup - 1;
  const places = [
    ...[big.number, sound.inode('/a').number, free].map((inode) => [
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
