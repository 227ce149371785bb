import { readdirSync, readFileSync } from 'node:fs';
import { DiskStore } from '../../../actors/disk-driver/store';
import { CylinderGroup } from '../../../ufs/cylinder-group';
import { parseByteCount } from '../../../ufs/flags';
import { freeFragmentTotal, groupMapAddress } from '../../../ufs/geometry';
import { type Medium, readBytes } from '../../../ufs/medium';
import { newfs, parseNewfsFlags } from '../../../ufs/newfs';
import { runNewfs } from '../../../ufs/newfs/command';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeReader } from '../../../ufs/reader';
import { addCounts, decodeSummary, superblockHashHolds, zeroCounts } from '../../../ufs/superblock';
import { listVolume } from '../../support/listing';
import {
  describeWith,
  imageFileOf,
  linuxListings,
  referenceFsck,
  sharedPath,
  sleuthKitNames,
  testWith,
} from '../../support/outside';
import { MEBIBYTE, words } from '../../support/volumes';
import { dumpLines, failureOf, FORMATS, newVolume, Transcript } from '../volumes';

const SIZES = [4, 8, 16, 32, 64].flatMap((kilobytes) =>
  [1, 2, 4, 8].map((ratio) => `-b ${kilobytes}k -f ${(kilobytes * 1024) / ratio}`),
);

/** The fragments in use, found from the bitmaps and checked against every summary of them. */
function usedFragments(medium: Medium): number {
  const fs = findSuperblock(medium);
  const at = (address: number, length: number) =>
    readBytes(medium, address * fs.fragmentBytes, length);
  const totals = zeroCounts();
  decodeSummary(fs, at(fs.summaryAddress, fs.summaryBytes)).forEach((counts, number) => {
    const group = new CylinderGroup(fs, number, at(groupMapAddress(fs, number), fs.groupBytes));
    expect([group.isRecognisable, group.hashHolds]).toEqual([true, true]);
    group.recount();
    expect(group.counts).toEqual(counts);
    addCounts(totals, counts);
  });
  expect(totals).toEqual(fs.totals);
  return fs.dataFragments - freeFragmentTotal(fs);
}

describeWith('shared', 'newfs chooses the geometry that FreeBSD chose', () => {
  test.each(readdirSync(sharedPath('newfs')))('%s', (name) => {
    const [command, ...lines] = readFileSync(sharedPath('newfs', name), 'utf8').split('\n');
    const [, flags, size] = /^# newfs (.*), on (\w+)$/.exec(command)!;
    const timeless = (line: string) => line.replace(/time\t\w{3} .*|\[.*\]/, '');
    const ours = dumpLines(newVolume(flags, parseByteCount(size)), '-s');
    const theirs = lines.slice(0, lines.findIndex((line) => line.startsWith('volname')) + 1);
    expect(ours.map(timeless)).toEqual(theirs.map(timeless));
  });
});

describe('a new volume', () => {
  test.each(FORMATS)('%s uses two fragments, whatever the block and fragment sizes', (format) => {
    for (const sizes of SIZES) expect(usedFragments(newVolume(`${format} ${sizes}`))).toBe(2);
  });

  test.each(FORMATS)('%s fits in one megabyte', (format) => {
    const volume = newVolume(format, MEBIBYTE);
    expect(usedFragments(volume)).toBe(2);
    expect(listVolume(volume)).toMatchObject([{ path: '/.snap', mode: 'drwxrwxr-x', gid: '5' }]);
  });

  test('past 2 TiB has its last group where the geometry says, and writes little', () => {
    const sizeBytes = 3 * 2 ** 40;
    const writes: number[][] = [];
    const medium: Medium = {
      sizeBytes,
      read: (offset, into) => void (offset < 2 * MEBIBYTE && start.read(offset, into)),
      write(offset, bytes) {
        writes.push([offset, bytes.length]);
        if (offset < 2 * MEBIBYTE) start.write(offset, bytes);
      },
    };
    const start = new DiskStore(sizeBytes);
    const fs = newfs(medium, { blockBytes: 65536, fragmentBytes: 65536 });
    expect(fs.sizeFragments * fs.fragmentBytes).toBe(sizeBytes);
    expect(writes).toContainEqual([groupMapAddress(fs, fs.groupCount - 1) * 65536, fs.groupBytes]);
    expect(writes.reduce((sum, [, length]) => sum + length, 0)).toBeLessThan(sizeBytes / 100_000);
  });

  test('can have all three check-hashes', () => {
    const volume = newVolume('--check-hashes all');
    const reader = new VolumeReader(volume);
    expect([reader.fs.checkHashes, superblockHashHolds(reader.fs)]).toEqual([7, true]);
    expect(reader.inode(2).links).toBe(3);
  });

  test('keeps nothing of the volume that was there', () => {
    const disk = newVolume('-O2');
    disk.write(100_000, new Uint8Array(MEBIBYTE).fill(0xff));
    newfs(disk, { version: 1, snapshotDirectory: false });
    const reader = new VolumeReader(disk);
    expect([reader.fs.version, reader.inode(3).mode, [...reader.walk()]]).toEqual([1, 0, []]);
  });

  testWith('linux', 'is mounted by Linux, in each format', () => {
    // Linux takes no fragment larger than a page.
    const flags = ['-U', '-b 4k -f 512'];
    const volumes = FORMATS.flatMap((format) => flags.map((f) => newVolume(`${format} ${f}`)));
    expect(linuxListings(volumes.map(imageFileOf))).toEqual(volumes.map(listVolume));
  });

  testWith('sleuthkit', 'is read by The Sleuth Kit, with the largest blocks too', () => {
    for (const flags of [...FORMATS, '-b 64k -f 8k']) {
      expect([...sleuthKitNames(imageFileOf(newVolume(flags)))]).toEqual([['/.snap', 3]]);
    }
  });

  testWith('referenceFsck', "is clean to FreeBSD's fsck_ffs", () => {
    for (const flags of SIZES.flatMap((sizes) => [`-O1 ${sizes}`, `-U ${sizes}`])) {
      const { complaints, lines } = referenceFsck(imageFileOf(newVolume(flags)));
      expect({ flags, complaints }).toEqual({ flags, complaints: [] });
      expect(lines.at(-1)).toMatch(/^2 files, 2 used/);
    }
  });
});

describe('the newfs command', () => {
  function run(flags: string, disk = new DiskStore(64 * MEBIBYTE)): Transcript {
    const out = new Transcript();
    runNewfs(disk, 'disk', parseNewfsFlags(words(flags)).options, out);
    return out;
  }

  test("describes the volume in FreeBSD's words", () => {
    expect(run('-U').printed).toEqual([
      'disk: 64.0MB (131072 sectors) block size 32768, fragment size 4096',
      '\tusing 4 cylinder groups of 16.03MB, 513 blks, 2176 inodes.',
      '\twith soft updates',
      'super-block backups (for fsck_ffs -b #) at:',
      ' 192, 33024, 65856, 98688',
    ]);
  });

  test('says when it adjusts what was asked', () => {
    expect(run('-b 64k -f 512 -m 2').warned).toEqual([
      'increasing fragment size from 512 to 8192',
      'Warning: changing optimization to space because minfree is less than 8%',
    ]);
  });

  test('writes nothing with -N', () => {
    const disk = new DiskStore(64 * MEBIBYTE);
    expect(run('-N', disk).printed).toEqual(run('').printed);
    expect([...disk.writtenPages()]).toEqual([]);
  });

  test.each([
    ['-b 12288', 16, 'block size must be a power of 2, not 12288'],
    ['-f 3000', 17, 'fragment size must be a power of 2, not 3000'],
    ['-b 2048', 1, '2048: block size too small, min is 4096'],
    ['-s 64', 28, 'Filesystem size 8 < minimum size of 48'],
    ['-S 1000', 1, '1000: bad sector size'],
    ['-s 999999 -S 4k', 1, 'maximum file system size is 16384'],
    ['-s 999999', 1, 'maximum file system size is 131072'],
    ['-m 100', 1, '100: bad free space %'],
    ['-O1 --check-hashes all', 1, 'UFS1 has no check-hashes'],
    ['-j', 1, '-j: a journal cannot be made; use -U'],
  ])('refuses %s before it writes', (flags, status, message) => {
    const disk = new DiskStore(64 * MEBIBYTE);
    expect(failureOf(() => run(flags, disk))).toEqual({ status, message });
    expect([...disk.writtenPages()]).toEqual([]);
  });
});

test.each([
  ['-S 4096 -s 1024', 4096, 4 * MEBIBYTE],
  ['-r 1024 -S 2k -b 8k -f 1k', 2048, 6 * MEBIBYTE],
  ['-S 8k -s 2m', 8192, 2 * MEBIBYTE],
])('with %s, lengths count such sectors and no fragment is smaller', (flags, fragment, bytes) => {
  const { fragmentBytes, sizeFragments, superblockBytes } = findSuperblock(newVolume(flags));
  expect([fragmentBytes, superblockBytes]).toEqual([fragment, fragment]);
  expect(sizeFragments * fragmentBytes).toBe(bytes);
});

test('UFS1 over UFS2 leaves no record of where the old backups are', () => {
  const store = newVolume();
  const record = () => readBytes(store, 65536 - 20, 20).some(Boolean);
  expect(record()).toBe(true);
  newfs(store, { version: 1 });
  expect(record()).toBe(false);
});
