/** The records on a volume: each keeps its meaning through any series of changes. */
import fc from 'fast-check';
import { blockPath, fragmentsOfBlock, maxFileBlocks } from '../../ufs/block-map';
import { testBit } from '../../ufs/bytes';
import { CylinderGroup } from '../../ufs/cylinder-group';
import {
  firstChunk,
  freeBytes,
  insertEntry,
  readChunk,
  recordBytes,
  removeEntry,
  retargetEntry,
} from '../../ufs/directory';
import { decodeAttributes, encodeAttributes } from '../../ufs/extended-attributes';
import { groupDataAddress, groupMapAddress, inodeOffset, isDataExtent } from '../../ufs/geometry';
import { decodeInode, encodeInode } from '../../ufs/inode';
import { readBytes } from '../../ufs/medium';
import { findSuperblock } from '../../ufs/probe';
import { VolumeReader } from '../../ufs/reader';
import { describeWith, sharedImage } from '../support/outside';
import { FORMATS, newVolume } from './volumes';

const SEEDED = { seed: 1, numRuns: 40 };
const fs = findSuperblock(newVolume());

describeWith('shared', 'what another system wrote is written back byte for byte', () => {
  describe.each(['freebsd-little-endian', 'freebsd-big-endian', 'makefs-ufs1-big-endian'])(
    '%s',
    (name) => {
      const volume = sharedImage(name);
      const reader = new VolumeReader(volume);
      const { fs } = reader;

      test('inodes, with their check-hashes', () => {
        for (const { inode } of reader.walk()) {
          const original = readBytes(volume, inodeOffset(fs, inode.number), fs.inodeBytes);
          const copy = original.slice();
          encodeInode(fs, copy, 0, decodeInode(fs, original, 0));
          expect(Buffer.compare(copy, original)).toBe(0);
        }
      });

      test('the counts of cylinder groups, derived afresh from the bitmaps', () => {
        for (let number = 0; number < fs.groupCount; number++) {
          const offset = groupMapAddress(fs, number) * fs.fragmentBytes;
          const group = new CylinderGroup(fs, number, readBytes(volume, offset, fs.groupBytes));
          group.recount();
          expect(Buffer.compare(group.bytes, readBytes(volume, offset, fs.groupBytes))).toBe(0);
        }
      });
    },
  );
});

test.each([...FORMATS, '-b 4k -f 4k', '-b 8k -f 4k -a 1'])(
  "a group's running counts equal a recount: %s",
  (flags) => {
    const volume = newVolume(flags);
    const fs = findSuperblock(volume);
    const bytes = readBytes(volume, groupMapAddress(fs, 1) * fs.fragmentBytes, fs.groupBytes);
    const steps = fc.array(fc.tuple(fc.nat(200), fc.integer({ min: 1, max: 8 })), { size: '+1' });
    const property = fc.property(steps, (list) => {
      const group = new CylinderGroup(fs, 1, bytes.slice());
      for (const [first, wanted] of list) {
        const count = Math.min(wanted, fs.fragmentsPerBlock - (first % fs.fragmentsPerBlock));
        group.markFragments(first, count, !testBit(group.freeMap, first));
      }
      const running = group.bytes.slice();
      group.recount();
      return Buffer.compare(running, group.bytes) === 0;
    });
    fc.assert(property, SEEDED);
  },
);

test('a directory chunk holds what a map would, and refuses a name only when it is full', () => {
  const names = fc.constantFrom('a', 'bcd', 'efgh', 'é', '\udcff', 'x'.repeat(99), 'y'.repeat(255));
  const steps = fc.array(fc.tuple(names, fc.nat(2), fc.integer({ min: 3, max: 99 })), {
    size: '+1',
  });
  const property = fc.property(steps, (list) => {
    const chunk = firstChunk(fs, 2, 2);
    const model = new Map(Object.entries({ '.': 2, '..': 2 }));
    for (const [name, action, inode] of list) {
      if (action === 0) expect(removeEntry(fs, chunk, 0, name)).toBe(model.delete(name));
      else if (retargetEntry(fs, chunk, 0, { name, inode, kind: 8 })) model.set(name, inode);
      else if (insertEntry(fs, chunk, 0, { name, inode, kind: 8 })) model.set(name, inode);
      else expect(freeBytes(fs, chunk, 0)).toBeLessThan(recordBytes(Buffer.byteLength(name)));
    }
    expect(readChunk(fs, chunk, 0)?.map(({ name, inode }) => [name, inode])).toEqual([...model]);
  });
  fc.assert(property, SEEDED);
});

test('extended attributes survive the round trip, and a length past the area is damage', () => {
  const attributes = [0, 1, 8, 300].map((length) => ({
    space: 1 + (length % 2),
    name: `name${length}`,
    value: new Uint8Array(length).fill(7),
  }));
  const area = encodeAttributes(fs, attributes);
  expect(decodeAttributes(fs, area)).toEqual(attributes);
  expect(decodeAttributes(fs, area.subarray(0, -8))).toBeUndefined();
});

test.each([
  [11, [11]],
  [12, [12, 0]],
  [12 + 4095, [12, 4095]],
  [12 + 4096, [13, 0, 0]],
  [12 + 4096 + 4096 ** 2, [14, 0, 0, 0]],
  [maxFileBlocks(fs) - 1, [14, 4095, 4095, 4095]],
])('block %d is reached by %j', (block, path) => {
  expect(blockPath(fs, block)).toEqual(path);
});

test('only a last block that is direct may be short', () => {
  const fragments = (block: number) => fragmentsOfBlock(fs, block * fs.blockBytes + 4097, block);
  expect([fragments(0), fragments(11), fragments(12)]).toEqual([2, 2, 8]);
});

test('a file may own nothing but data fragments within one block', () => {
  const data = groupDataAddress(fs, 1);
  expect(isDataExtent(fs, data, 8)).toBe(true);
  expect(isDataExtent(fs, fs.fragmentsPerGroup, 8)).toBe(true);
  for (const address of [0, 8, data - 2, data + 7, fs.summaryAddress, fs.sizeFragments]) {
    expect([address, isDataExtent(fs, address, 2)]).toEqual([address, false]);
  }
});
