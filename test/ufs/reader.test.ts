import fc from 'fast-check';
import { DiskStore } from '../../actors/disk-driver/store';
import { maxFileBytes } from '../../ufs/block-map';
import { firstChunk, insertEntry } from '../../ufs/directory';
import { groupDataAddress, inodeOffset } from '../../ufs/geometry';
import {
  emptyStorage,
  encodeInode,
  FileFlag,
  FileType,
  isDirectory,
  writePointer,
} from '../../ufs/inode';
import { type Medium, readBytes } from '../../ufs/medium';
import { decodeText } from '../../ufs/names';
import { findSuperblock, NotUfsError } from '../../ufs/probe';
import { DamageError, VolumeReader } from '../../ufs/reader';
import { listVolume } from '../support/listing';
import { describeWith, sharedImage, sharedListing } from '../support/outside';
import { MEBIBYTE } from '../support/volumes';
import { changeInode, newVolume } from './volumes';

const DIRECTORY_KIND = 4;

function pointers(slots: Record<number, number>): number[] {
  return Object.assign(emptyStorage().pointers, slots);
}

function addName(volume: Medium, directory: number, name: string, inode: number): void {
  const reader = new VolumeReader(volume);
  const chunk = reader.contents(reader.inode(directory));
  insertEntry(reader.fs, chunk, 0, { name, inode, kind: DIRECTORY_KIND });
  volume.write(reader.inode(directory).pointers[0] * reader.fs.fragmentBytes, chunk);
}

function paths(volume: Medium): string[] {
  return Array.from(new VolumeReader(volume).walk(), ({ path }) => path);
}

describeWith('shared', 'a volume that other software wrote', () => {
  test.each(['freebsd-little-endian', 'freebsd-big-endian', 'makefs-ufs1-big-endian'])(
    '%s reads as Linux reads it',
    (name) => expect(listVolume(sharedImage(name))).toEqual(sharedListing(name)),
  );

  test('makefs-ufs2, whose superblock is at 8192, holds the same tree as its UFS1 twin', () => {
    const ours = listVolume(sharedImage('makefs-ufs2'));
    const same = sharedListing('makefs-ufs1-big-endian').map(({ path, mode, sha256 }) => ({
      path,
      mode,
      sha256,
    }));
    expect(ours).toMatchObject(same);
  });

  describe.each(['freebsd-little-endian', 'freebsd-big-endian'])('%s', (name) => {
    const reader = new VolumeReader(sharedImage(name));
    const file = (path: string) => reader.lookup(path)!;

    test('gives short and long symbolic links', () => {
      expect(reader.linkTarget(file('/link1'))).toBe('dir1/dir2/dir3/file2');
      expect(reader.linkTarget(file('/long-link'))).toHaveLength(1023);
    });

    test('gives extended attributes', () => {
      const found = reader.attributes(file('/xattrs'));
      expect(found.map((each) => [each.space, each.name, decodeText(each.value)])).toEqual([
        [1, 'test', 'testvalue'],
      ]);
      expect(reader.attributes(file('/file1'))).toEqual([]);
    });

    test('finds the data at the end of a 512 GiB hole without reading the hole', () => {
      const sparse = file('/sparse3');
      const blocks = Array.from(reader.storedBlocks(sparse), ({ block }) => block);
      // The last block under the double indirect pointer, and the first under the triple.
      expect(blocks).toEqual([11 + 4096 + 4096 ** 2, 12 + 4096 + 4096 ** 2]);
      expect(reader.read(sparse, sparse.size - 2, 10)).toHaveLength(2);
      expect(() => reader.contents(sparse)).toThrow('too large to read at once');
    });

    test('has nothing at a path that is missing or goes through a file', () => {
      expect([file('/dir1/none'), file('/file1/x')]).toEqual([undefined, undefined]);
    });
  });

  test('one changed bit in an inode fails its check-hash', () => {
    const volume = sharedImage('freebsd-big-endian');
    volume.write(inodeOffset(findSuperblock(volume), 4) + 7, Uint8Array.of(1));
    expect(() => paths(volume)).toThrow('inode 4 fails its check-hash');
  });

  test('random damage gives errors of its own kind, and never a loop', () => {
    const original = sharedImage('makefs-ufs1-big-endian');
    const reader = new VolumeReader(original);
    const { fs } = reader;
    const targets = Array.from(reader.walk(), ({ inode }) => [
      inodeOffset(fs, inode.number),
      ...(isDirectory(inode) ? [inode.pointers[0] * fs.fragmentBytes] : []),
    ]).flat();
    const place = fc.constantFrom(...targets, fs.offset, fs.offset + 128);
    const patches = fc.array(fc.tuple(place, fc.nat(127), fc.nat(255)), { minLength: 1 });
    let refusals = 0;
    const property = fc.property(patches, (list) => {
      const volume = original.fork();
      for (const [start, at, byte] of list) volume.write(start + at, Uint8Array.of(byte));
      try {
        const damaged = new VolumeReader(volume);
        for (const { inode } of damaged.walk()) {
          for (const { block } of damaged.storedBlocks(inode)) {
            damaged.read(inode, block * fs.blockBytes, 512);
          }
        }
      } catch (error) {
        if (!(error instanceof DamageError || error instanceof NotUfsError)) throw error;
        refusals++;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
    expect(refusals).toBeGreaterThan(50);
  });
});

describe('damage', () => {
  test('a directory cycle is listed and not entered', () => {
    const volume = newVolume();
    addName(volume, 3, 'up', 2);
    addName(volume, 3, 'self', 3);
    expect(paths(volume)).toEqual(['/.snap', '/.snap/up', '/.snap/self']);
  });

  test('a record of length zero is an error', () => {
    const volume = newVolume();
    const reader = new VolumeReader(volume);
    volume.write(reader.inode(2).pointers[0] * reader.fs.fragmentBytes + 4, new Uint8Array(2));
    expect(() => paths(volume)).toThrow('inode 2 has a corrupt directory chunk at byte 0');
  });

  test.each([
    [9, 'inode 9 is free, but has the name x'],
    [2 ** 31, 'inode 2147483648 is out of range'],
  ])('a name for inode %d is an error', (inode, message) => {
    const volume = newVolume();
    addName(volume, 2, 'x', inode);
    expect(() => paths(volume)).toThrow(message);
  });

  test('a pointer into the metadata is an error', () => {
    const volume = newVolume();
    changeInode(volume, 3, { pointers: pointers({ 0: findSuperblock(volume).mapAddress }) });
    expect(() => paths(volume)).toThrow('inode 3 has a bad block address, 32');
  });

  test('an indirect block that points at itself does not multiply the work', () => {
    const volume = newVolume();
    const fs = findSuperblock(volume);
    const address = groupDataAddress(fs, 1);
    const block = new Uint8Array(fs.blockBytes);
    for (let at = 0; at < block.length; at += 8) writePointer(fs, block, at, address);
    volume.write(address * fs.fragmentBytes, block);
    const size = maxFileBytes(fs);
    changeInode(volume, 4, { mode: FileType.regular, size, pointers: pointers({ 14: address }) });
    const reader = new VolumeReader(volume);
    expect(() => [...reader.storedBlocks(reader.inode(4))]).toThrow('more blocks than the volume');
  });
});

test('a tree 10,000 deep is walked without recursion', () => {
  const volume = newVolume('-O1 -b 4k -f 512 -i 1024 -n', 64 * MEBIBYTE);
  const fs = findSuperblock(volume);
  const depth = 10_000;
  const perGroup = fs.fragmentsPerGroup - fs.dataAddress;
  const reader = new VolumeReader(volume);
  const template = reader.inode(2);
  const bytes = new Uint8Array(fs.inodeBytes);
  for (let level = 0; level < depth; level++) {
    const inode = 3 + level;
    const address = groupDataAddress(fs, 1 + Math.floor(level / perGroup)) + (level % perGroup);
    const chunk = firstChunk(fs, inode, inode - 1);
    const child = { name: 'd', inode: inode + 1, kind: DIRECTORY_KIND };
    if (level < depth - 1) insertEntry(fs, chunk, 0, child);
    volume.write(address * fs.fragmentBytes, chunk);
    encodeInode(fs, bytes, 0, { ...template, pointers: pointers({ 0: address }) });
    volume.write(inodeOffset(fs, inode), bytes);
  }
  addName(volume, 2, 'd', 3);
  expect(paths(volume).at(-1)).toBe('/d'.repeat(depth));
});

test('a snapshot reads as its copies, as zeros where marked, and otherwise as the volume', () => {
  const volume = newVolume();
  const fs = findSuperblock(volume);
  const copy = groupDataAddress(fs, 1);
  const marker = (block: number) => Uint8Array.of(100 + block);
  for (const block of [0, 1, 7, 8, 200]) volume.write(block * fs.blockBytes, marker(block));
  volume.write(copy * fs.fragmentBytes, Uint8Array.of(42));
  changeInode(volume, 4, {
    mode: FileType.regular,
    flags: FileFlag.SF_SNAPSHOT,
    size: volume.sizeBytes + fs.blockBytes,
    pointers: pointers({ 1: copy, 7: 1, 8: 2 }),
  });
  const reader = new VolumeReader(volume);
  const view = reader.snapshot(4);
  const firstBytes = [0, 1, 7, 8, 200].map((block) => readBytes(view, block * fs.blockBytes, 1)[0]);
  expect(firstBytes).toEqual([100, 42, 0, 0, 300 % 256]);
  expect(view.sizeBytes).toBe(volume.sizeBytes);
  expect(() => reader.snapshot(3)).toThrow('inode 3 is not a snapshot');
});

test('an empty file is not a volume', () => {
  expect(() => new VolumeReader(new DiskStore(0))).toThrow('not a UFS volume');
});
