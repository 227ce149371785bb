/** Pass 2's short cut must never change what a check finds. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { EntryCensus } from '../../../actors/fsck-ffs/passes/entries';
import { NOT_PLAIN, PlainDirectories } from '../../../actors/fsck-ffs/plain/directories';
import { State } from '../../../actors/fsck-ffs/survey';
import { CHUNK_BYTES } from '../../../ufs/directory';
import { ROOT_INODE } from '../../../ufs/inode';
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

/** Each file is named for its inode, up to 256. */
const crowded = build('-b 8192 -f 1024', (builder) => {
  for (let inode = 3; inode <= 256; inode++) builder.file(builder.root, `${inode}`, 1);
  builder.directory(builder.root, 'a');
});

type Entry = readonly [inode: number, length: number, type: number, name: string];
type Inodes = { self: number; file: number; free: number };

const [DIRECTORY, FILE] = [4, 8];
const dots = (self: number): Entry[] => [
  [self, 12, DIRECTORY, '.'],
  [ROOT_INODE, 12, DIRECTORY, '..'],
];
/** The second of the directory's two chunks. */
const last = (file: number): Entry => [file, 512, FILE, 'last'];

// prettier-ignore
test.each<[string, (inodes: Inodes) => Entry[]]>([
  ['a length is not whole words', ({ self, file }) =>
    [...dots(self), [file, 14, FILE, 'x'], [file, 474, FILE, 'y'], last(file)]],
  ['a name ends in the next record', ({ self, file }) =>
    [...dots(self), [file, 12, FILE, 'four'], [256, 476, FILE, 'y'], last(file)]],
  ['a free inode is named without a type', ({ self, file, free }) =>
    [...dots(self), [free, 488, 0, 'x'], last(file)]],
  ['`..` is in the second chunk', ({ self }) =>
    [[self, 512, DIRECTORY, '.'], [ROOT_INODE, 512, DIRECTORY, '..']]],
  ['`..` has a number past 2^31', ({ self, file }) =>
    [[self, 12, DIRECTORY, '.'], [2 ** 31 + 2, 500, DIRECTORY, '..'], last(file)]],
  ['`..` is unused', ({ self, file }) =>
    [[self, 12, DIRECTORY, '.'], [0, 500, DIRECTORY, '..'], last(file)]],
  ["a type is a damaged file's state", ({ self }) =>
    [...dots(self), [3, 488, FILE | State.damaged, 'x'], last(256)]],
])('a directory that is plain in all but one way is judged alike: %s', (_, recordsOf) => {
  const vandal = new Vandal(crowded.fork()).editInode('/3', (file) => (file.pointers[0] = 2 ** 30));
  const { number: self, pointers } = vandal.inode('/a');
  vandal.editInode('/a', (directory) => (directory.size = 2 * CHUNK_BYTES));
  vandal.edit(pointers[0] * vandal.fs.fragmentBytes, 2 * CHUNK_BYTES, (bytes) => {
    const view = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).fill(0);
    let at = 0;
    for (const [inode, length, type, name] of recordsOf({ self, file: 4, free: 300 })) {
      view.writeUInt32LE(inode, at);
      view.writeUInt16LE(length, at + 4);
      view.set([type, name.length, ...Buffer.from(name)], at + 6);
      at += length;
    }
  });
  expect(check(vandal.store)).toEqual(checkTheGeneralWay(vandal.store));
});
