/** The short cuts of passes 4 and 5 must give what the plain loops do. */
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import {
  censusOfMany,
  markManyInodes,
  plainLinkCounts,
} from '../../../actors/fsck-ffs/plain/groups';
import { GroupInodes, State } from '../../../actors/fsck-ffs/survey';
import { FragmentMap } from '../../../actors/fsck-ffs/survey/fragment-map';
import { Random } from '../../../messages/bus/random';
import { setBit, testBit } from '../../../ufs/bytes';
import { CylinderGroup } from '../../../ufs/cylinder-group';
import { findSuperblock } from '../../../ufs/probe';
import { MEBIBYTE } from '../../support/volumes';
import { build, expectClean, Vandal } from './volumes';

const FILE = 8;

/** Free inodes, files and directories, all with the right link count. */
function soundInodes(end: number): GroupInodes {
  const random = new Random(end);
  const inodes = new GroupInodes(0, 4096);
  inodes.end = end;
  for (let index = 0; index < end; index++) {
    inodes.states[index] = random.pick([State.free, FILE, State.directory]);
    if (inodes.states[index])
      inodes.links[index] = inodes.references[index] = random.between(1, 60_000);
  }
  return inodes;
}

test.each(['-b 4096 -f 512', '-b 4096 -f 1024', '-O1 -b 4096 -f 2048', '-b 4096 -f 4096'])(
  'the census of a large group gives the same counts: %s',
  (flags) => {
    const fs = findSuperblock(build(flags, () => undefined, 64 * MEBIBYTE + 4608));
    const random = new Random(1);
    for (const number of [0, fs.groupCount - 1]) {
      const [quick, plain] = [0, 1].map(() => CylinderGroup.blank(fs, number));
      for (let at = 0, isFree = true; at < quick.fragments; isFree = !isFree) {
        const end = Math.min(at + random.between(1, random.pick([3, 200])), quick.fragments);
        for (; at < end; at++) setBit(quick.freeMap, at, isFree || end === quick.fragments);
      }
      plain.freeMap.set(quick.freeMap);
      const census = censusOfMany(quick);
      expect(census).toBeDefined();
      quick.recount(census);
      plain.recount();
      expect(Buffer.compare(quick.bytes, plain.bytes)).toBe(0);
    }
  },
);

test.each([3000, 2049, 2048])('the first %i inodes are marked as their states say', (end) => {
  const inodes = soundInodes(end);
  inodes.states[end - 1] = State.directory | State.emptied;
  const map = new Uint8Array(512);
  const directories = inodes.states.filter((state) => (state & State.kindMask) === State.directory);
  expect(markManyInodes(inodes, map)).toBe(directories.length);
  expect(inodes.states.every((state, index) => testBit(map, index) === (state !== 0))).toBe(true);
});

test.each<[string, number, number, number, number]>([
  ['nothing wrong', FILE, 1, 1, 3000],
  ['no state, but a count', State.free, 1, 0, 3000],
  ['too few names', FILE, 2, 1, 2500],
  ['65,536 names too many', FILE, 1, 65_537, 2500],
  ['neither links nor names', FILE, 0, 0, 2500],
  ['damage', FILE | State.damaged, 1, 1, 2500],
])('pass 4 skips up to an inode with %s', (_, state, links, references, skipped) => {
  const inodes = soundInodes(3000);
  inodes.states[2500] = state;
  inodes.links[2500] = links;
  inodes.references[2500] = references;
  expect(plainLinkCounts(inodes)).toBe(skipped);
});

test.each([8, 12])(
  'the complement of a map from fragment %i on ends with its last fragment',
  (start) => {
    const used = new FragmentMap(100);
    used.setRun({ address: start + 2, fragments: 9 }, true);
    const into = new Uint8Array(5);
    used.copyComplement(start, 19, into, 1);
    expect([...into]).toEqual([0, 0b11, 0b1111_1000, 0b111, 0]);
  },
);

test('a group with thousands of files is clean, until one of them loses its name', () => {
  const store = build(
    '-U -b 4096 -f 512 -i 1k',
    (builder) => {
      const many = builder.directory(builder.root, 'many');
      for (let file = 0; file < 2500; file++) builder.file(many, `f${file}`, 0);
    },
    32 * MEBIBYTE,
  );
  expectClean(store);
  const { findings } = checkVolume(new Vandal(store).unname('/many', 'f9').store);
  expect(findings.map(({ kind }) => kind)).toEqual(
    expect.arrayContaining(['unreferenced', 'bitmaps']),
  );
});
