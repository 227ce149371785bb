import fc from 'fast-check';
import { DiskStore } from '../../actors/disk-driver/store';
import type { Medium } from '../../ufs/medium';
import { listPartitions, selectVolume, ufsPartitions } from '../../ufs/partitions';
import { findSuperblock } from '../../ufs/probe';
import { imageFileOf, runTool, testWith } from '../support/outside';
import { MEBIBYTE } from '../support/volumes';
import { Disk, DISK_BYTES, gptDisk, GptType, M } from './disks';
import { newVolume } from './volumes';

const [UNUSED, SWAP, FFS] = [0, 1, 7];

/** The label of the volume in each UFS partition. */
function volumes(disk: Medium): Record<string, string> {
  const labelOf = (name: string) => findSuperblock(selectVolume(disk, 'disk', name)).label;
  return Object.fromEntries(ufsPartitions(disk).map(({ name }) => [name, labelOf(name)]));
}

function extendedDisk(): Disk {
  const link = (next: number) => [[0xa5, M, 4 * M] as const, [0x05, next, 5 * M] as const];
  return new Disk()
    .bootRecord(0, [
      [0xa5, M, 4 * M],
      [0x0f, 8 * M, 20 * M],
    ])
    .bootRecord(8 * M, link(5 * M))
    .bootRecord(13 * M, link(10 * M))
    .bootRecord(18 * M, [[0x83, M, 4 * M]])
    .volume(M, 'one')
    .volume(9 * M, 'five')
    .volume(14 * M, 'six');
}

/** A slice at 2 MB whose label counts from `base`, and has `c` as given. */
function slicedDisk(base: number, c: readonly [number, number]): Disk {
  return new Disk()
    .volume(2 * M, 'root')
    .volume(7 * M, 'usr')
    .bootRecord(0, [[0xa5, 2 * M, 20 * M]])
    .label(2 * M, [
      [FFS, base, 4 * M],
      [SWAP, base + 4 * M, M],
      [UNUSED, ...c],
      [FFS, base + 5 * M, 4 * M],
    ]);
}

describe('a GPT', () => {
  test('has its UFS partitions found, whatever their type', () => {
    expect(volumes(gptDisk())).toEqual({ p2: 'two', p3: 'three' });
  });

  test('has a partition chosen by its label', () => {
    expect(findSuperblock(selectVolume(gptDisk(), 'disk', 'rootfs')).label).toBe('two');
  });

  test('is read from its backup if the primary is lost', () => {
    const disk = gptDisk();
    disk.write(512, new Uint8Array(512));
    expect(volumes(disk)).toEqual({ p2: 'two', p3: 'three' });
  });

  test('may have sectors of 4096 bytes', () => {
    const disk = new Disk().gpt([[GptType.ufs, 256, 1024]], 4096).volume(M, 'one');
    expect(volumes(disk)).toEqual({ p1: 'one' });
  });

  test('offers a UFS partition whose superblock is lost, for fsck to mend', () => {
    const disk = new Disk().gpt([[GptType.ufs, M, 4 * M]]);
    expect(ufsPartitions(disk)).toMatchObject([{ name: 'p1' }]);
  });
});

describe('an MBR', () => {
  test('has the slices of its extended partition numbered from 5', () => {
    expect(volumes(extendedDisk())).toEqual({ s1: 'one', s5: 'five', s6: 'six' });
  });

  test('has a chain that loops followed once', () => {
    const disk = extendedDisk().bootRecord(18 * M, [[0x05, 5 * M, M]]);
    expect(listPartitions(disk).map(({ name }) => name)).toEqual(['s1', 's5', 's6']);
  });
});

describe('a BSD label', () => {
  test.each([
    ['from the slice, as in FreeBSD 8 and later', 0, [0, 20 * M]],
    ['from the disk, as in NetBSD and early FreeBSD', 2 * M, [2 * M, 20 * M]],
    ['from the disk, with c the whole disk, as in OpenBSD', 2 * M, [0, 32 * M]],
  ] as const)('inside a slice may count %s', (_, base, c) => {
    expect(volumes(slicedDisk(base, c))).toEqual({ s1a: 'root', s1d: 'usr' });
  });

  test.each([true, false])('may stand alone (little-endian: %s)', (littleEndian) => {
    const entries = [
      [FFS, 16, 4 * M],
      [SWAP, 5 * M, M],
      [UNUSED, 0, 32 * M],
    ] as const;
    const disk = new Disk().volume(16, 'root').label(0, entries, littleEndian);
    expect(volumes(disk.bootRecord(0, [[0xa5, 0, 50_000]]))).toEqual({ a: 'root' });
  });
});

testWith('sleuthkit', 'The Sleuth Kit puts the partitions where we do', () => {
  for (const disk of [gptDisk(), extendedDisk()]) {
    const table = runTool('mmls', ['-a', imageFileOf(disk)]).toString();
    const theirs = [...table.matchAll(/^\d+: +\S+ +(\d+) +\d+ +(\d+)/gm)];
    expect(listPartitions(disk).map(({ offset, sizeBytes }) => [offset, sizeBytes])).toEqual(
      theirs.map(([, start, sectors]) => [Number(start) * 512, Number(sectors) * 512]),
    );
  }
});

describe('choosing a volume', () => {
  test('an image without partitions is itself', () => {
    for (const image of [newVolume(), new DiskStore(0), new DiskStore(MEBIBYTE)]) {
      expect(selectVolume(image, 'disk')).toBe(image);
    }
  });

  test('a whole disk is refused with its UFS partitions listed', () => {
    expect(() => selectVolume(gptDisk(), 'x')).toThrow(
      'x: a whole disk; choose a UFS partition: x@p2 (4M, rootfs), x@p3 (4M)',
    );
  });

  test('a volume written over a table that survives is offered as @disk', () => {
    const disk = new Disk().volume(0, 'new').gpt([[GptType.ufs, 8 * M, 4 * M]]);
    expect(() => selectVolume(disk, 'x')).toThrow('x@p1 (4M), x@disk');
    expect(selectVolume(disk, 'x', 'disk')).toBe(disk);
  });

  test('a partition that is not there is refused with those that are', () => {
    expect(() => selectVolume(gptDisk(), 'x', 'p9')).toThrow(
      'x: no partition p9; it has x@p1 (1M)',
    );
    expect(() => selectVolume(newVolume(), 'x', 'a')).toThrow('it has no partitions');
  });

  test("a write cannot reach the next partition's bytes", () => {
    const partition = selectVolume(gptDisk(), 'x', 'p2');
    expect(() => partition.write(4 * MEBIBYTE - 1, new Uint8Array(2))).toThrow('outside');
  });

  test('a partition that the image cuts short is a truncated volume', () => {
    const short = new DiskStore(3 * MEBIBYTE, gptDisk());
    expect(() => findSuperblock(selectVolume(short, 'x', 'p2'))).toThrow('truncated');
  });
});

test('no damage to a table leads to a read outside the disk', () => {
  const disks = [gptDisk(), extendedDisk(), slicedDisk(0, [0, 20 * M])];
  const tables = fc.constantFrom(384, 512, 1024, 8 * MEBIBYTE + 384, 2 * MEBIBYTE + 512);
  const patches = fc.array(fc.tuple(tables, fc.nat(255), fc.nat(255)), { size: 'medium' });
  const property = fc.property(fc.constantFrom(...disks), patches, (original, list) => {
    const disk = original.fork();
    for (const [start, at, byte] of list) disk.write(start + at, Uint8Array.of(byte));
    let isInside = true;
    const read = (offset: number, into: Uint8Array): void => {
      isInside &&= offset >= 0 && offset + into.length <= DISK_BYTES;
      disk.read(offset, into);
    };
    ufsPartitions({ sizeBytes: DISK_BYTES, read });
    return isInside;
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
