import fc from 'fast-check';
import { DiskStore } from '../../actors/disk-driver/store';
import { readBytes } from '../../ufs/medium';
import { findSuperblock, NotUfsError, unsupportedFeature } from '../../ufs/probe';
import { encodeSuperblock, superblockHashHolds } from '../../ufs/superblock';
import { writeExtras } from '../../ufs/superblock-extras';
import { describeWith, sharedImage } from '../support/outside';
import { MEBIBYTE } from '../support/volumes';
import { changeSuperblock, dumpLines, newVolume } from './volumes';
import { ToolError } from '../../ufs/flags';

describeWith('shared', 'the superblock of', () => {
  test.each([
    ['freebsd-little-endian', 2, true, 65536, 7],
    ['freebsd-big-endian', 2, false, 65536, 7],
    ['newfs-empty', 2, true, 65536, 2],
    ['makefs-ufs2', 2, true, 8192, 0],
    ['makefs-ufs1-big-endian', 1, false, 8192, 0],
  ])('%s is found, and encodes to its own bytes', (name, ...expected) => {
    const volume = sharedImage(name);
    const fs = findSuperblock(volume);
    expect([fs.version, fs.littleEndian, fs.offset, fs.checkHashes]).toEqual(expected);
    expect([superblockHashHolds(fs), unsupportedFeature(fs)]).toEqual([true, undefined]);
    const original = readBytes(volume, fs.offset, fs.superblockBytes);
    expect(Buffer.compare(encodeSuperblock(fs), original)).toBe(0);
  });
});

test('a superblock may be at the very start', () => {
  const volume = newVolume();
  const fs = findSuperblock(volume);
  volume.write(fs.offset, new Uint8Array(8192));
  writeExtras(fs, { sblockloc: 0 });
  volume.write(0, encodeSuperblock(fs));
  expect(findSuperblock(volume).offset).toBe(0);
});

test('the first backup of UFS1 with 64K blocks is not taken for the primary', () => {
  expect(findSuperblock(newVolume('-O1 -b 64k')).offset).toBe(8192);
});

test('a truncated image is refused with both sizes', () => {
  expect(() => findSuperblock(new DiskStore(MEBIBYTE, newVolume()))).toThrow(
    'truncated: the volume has 8388608 bytes, but only 1048576 are there',
  );
});

test('other bytes are not a UFS volume', () => {
  const other = new DiskStore(MEBIBYTE);
  other.write(0, new Uint8Array(MEBIBYTE).fill(0x53));
  expect(() => findSuperblock(other)).toThrow('not a UFS volume');
});

test.each([
  [{ blockBytes: 0 }, 'fs_bsize'],
  [{ groupCount: 2 ** 30 }, 'fs_ncg'],
  [{ inodesPerGroup: -128 }, 'fs_ipg'],
  [{ groupBytes: 2 ** 30 }, 'fs_cgsize'],
  [{ summaryBytes: 2 ** 30 }, 'fs_cssize'],
  [{ summaryAddress: 2 ** 40 }, 'fs_csaddr'],
])('%j is refused by the name of the field', (changes, field) => {
  expect(() => findSuperblock(changeSuperblock(newVolume(), changes))).toThrow(
    `impossible ${field}`,
  );
});

test('a superblock that is accepted can be followed to every group without a fault', () => {
  const originals = fc.constantFrom(newVolume('-O1'), newVolume('-O2'));
  const field = fc.oneof(fc.nat(215), fc.integer({ min: 1072, max: 1371 }));
  const patches = fc.array(fc.tuple(field, fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.property(originals, patches, (original, list) => {
    const volume = original.fork();
    const { offset } = findSuperblock(volume);
    for (const [at, byte] of list) volume.write(offset + at, Uint8Array.of(byte));
    try {
      expect(dumpLines(volume)).toContain('cg 3:');
    } catch (error) {
      if (!(error instanceof ToolError || error instanceof NotUfsError)) throw error;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
