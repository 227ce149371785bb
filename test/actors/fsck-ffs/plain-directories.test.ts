/** Pass 2's short cut must never change what a check finds. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { EntryCensus } from '../../../actors/fsck-ffs/passes/entries';
import { NOT_PLAIN, PlainDirectories } from '../../../actors/fsck-ffs/plain/directories';
import { CHUNK_BYTES } from '../../../ufs/directory';
import { build, GEOMETRIES, Vandal } from './volumes';

afterEach(() => jest.restoreAllMocks());

/** Neighbouring names differ by a bit, and so do the inodes, so one changed bit can make a repeat. */
function volume(flags: string): DiskStore {
  return build(flags, (builder) => {
    const parent = builder.directory(builder.root, 'a');
    for (const name of ['b', 'c', '..c', '.n', 'abcd', 'sixteen-letters.n'])
      builder.file(parent, name, 1);
    builder.file(builder.directory(parent, 'n'), 'inner', 1);
  });
}

function check(store: DiskStore) {
  const { superblock, ...report } = checkVolume(store);
  return { ...report, totals: superblock?.totals };
}

function checkTheGeneralWay(store: DiskStore) {
  const { enter } = PlainDirectories.prototype;
  PlainDirectories.prototype.enter = () => NOT_PLAIN;
  try {
    return check(store);
  } finally {
    PlainDirectories.prototype.enter = enter;
  }
}

test.each(GEOMETRIES)('it takes every sound directory: %s', (flags) => {
  const store = volume(flags);
  const visits = jest.spyOn(EntryCensus.prototype, 'visit');
  const report = check(store);
  expect(visits).not.toHaveBeenCalled();
  expect(report.findings).toEqual([]);
  expect(checkTheGeneralWay(store)).toEqual(report);
});

test.each(['-i 64k -b 4096 -f 512', '-i 64k -O1 -b 4096 -f 1024 --byte-order big'])(
  'any changed bit in the entries of a directory is judged alike: %s',
  (flags) => {
    const sound = volume(flags);
    const vandal = new Vandal(sound);
    const offset = vandal.inode('/a').pointers[0] * vandal.fs.fragmentBytes;
    const kinds = new Set<string>();
    for (let bit = 0; bit < 8 * 132; bit++) {
      const flip = (bytes: Uint8Array) => (bytes[bit >> 3] ^= 1 << (bit & 7));
      const { store } = new Vandal(sound.fork()).edit(offset, CHUNK_BYTES, flip);
      const report = check(store);
      expect(JSON.stringify(report)).toBe(JSON.stringify(checkTheGeneralWay(store)));
      for (const { kind } of report.findings) kinds.add(kind);
    }
    const expected = [
      'bad-dot',
      'extra-dot',
      'corrupt-directory',
      'repeated-name',
      'wrong-entry-type',
    ];
    expect([...kinds]).toEqual(expect.arrayContaining([...expected, 'name-of-free-inode']));
  },
);
