/** newfs, tunefs and dumpfs as a user runs them. What they do to a volume is tested in test/ufs. */
import * as fs from 'node:fs';
import { join } from 'node:path';
import { checkImage } from '../../../boot';
import { ImageFile } from '../../../boot/host/image-file';
import { VolumeReader } from '../../../ufs/reader';
import { bgfsck } from '../../support/cli';
import { listVolume } from '../../support/listing';
import {
  imageFileOf,
  linuxListings,
  referenceFsck,
  scratchDirectory,
  testWith,
} from '../../support/outside';
import { MEBIBYTE, words } from '../../support/volumes';
import { gptDisk } from '../../ufs/disks';

let cwd: string;
beforeEach(() => (cwd = scratchDirectory()));

const run = (line: string) => bgfsck(words(line), { cwd });
const bytesOf = (name: string) => fs.readFileSync(join(cwd, name));

test.each(['newfs', 'tunefs', 'dumpfs'])('%s --help ends with an example', (tool) => {
  expect(run(`${tool} --help`).stdout).toMatch(new RegExp(`Example:\n  bgfsck ${tool} .*\n$`));
});

test('a volume is made sparse, tuned and shown', () => {
  expect(run('newfs --size 1g a@b.img')).toMatchObject({ status: 0, stderr: '' });
  expect(fs.statSync(join(cwd, 'a@b.img')).blocks * 512).toBeLessThan(MEBIBYTE);
  const tuned = run('tunefs -n enable -L data a@b.img');
  expect(tuned).toEqual({ status: 0, stdout: '', stderr: 'tunefs: soft updates set\n' });
  expect(run('dumpfs -m a@b.img').stdout).toMatch('newfs -L data -O 2 -U ');
});

test.each([
  ['newfs x.img', 1, 'newfs: x.img: no such file or directory; --size SIZE creates one'],
  ['newfs --size 1m -b 12k x.img', 16, 'newfs: block size must be a power of 2, not 12288'],
  ['newfs --size 1m --from none x.img', 1, 'newfs: none: no such file or directory'],
  [
    'newfs --size 1m --from . x.img',
    1,
    'newfs: x.img is inside ., and would be copied into itself',
  ],
  ['tunefs -p', 2, 'tunefs: no image given; see --help'],
  ['tunefs -p x.img', 11, 'tunefs: x.img: no such file or directory'],
  ['dumpfs .', 1, 'dumpfs: .: is a directory, not an image'],
])('%s fails in one line and leaves no file', (line, status, message) => {
  expect(run(line)).toEqual({ status, stdout: '', stderr: `${message}\n` });
  expect(fs.readdirSync(cwd)).toEqual([]);
});

test('newfs -N creates nothing', () => {
  expect(run('newfs -N --size 3t x.img').stdout).toMatch('x.img: 3145728.0MB');
  expect(fs.readdirSync(cwd)).toEqual([]);
});

test('on a whole disk, newfs changes the chosen partition and nothing else', () => {
  fs.renameSync(imageFileOf(gptDisk()), join(cwd, 'disk'));
  const before = bytesOf('disk');
  const listed = 'disk: a whole disk; choose a UFS partition: disk@p2 (4M, rootfs), disk@p3 (4M)';
  expect(run('newfs --size 8m disk')).toMatchObject({ status: 1, stderr: `newfs: ${listed}\n` });
  expect(run('newfs -L fresh disk@rootfs').status).toBe(0);
  expect(run('tunefs -p disk@p2').stdout).toMatch(/label.* fresh/);
  const outside = (disk: Buffer) => disk.fill(0, 2 * MEBIBYTE, 6 * MEBIBYTE);
  expect(outside(bytesOf('disk')).equals(outside(before))).toBe(true);
});

describe('newfs --from', () => {
  const large = Buffer.from(Array.from({ length: 600_000 }, (_, at) => at % 251));

  beforeEach(() => {
    const at = (path: string) => join(cwd, "it's", path);
    fs.mkdirSync(at('dev'), { recursive: true });
    fs.writeFileSync(at('dev/large'), large, { mode: 0o640 });
    fs.utimesSync(at('dev/large'), 5, 1_500_000_000);
    fs.linkSync(at('dev/large'), at('again'));
    fs.symlinkSync('dev/large', at('link'));
  });

  function made(flags: string): string {
    const image = `${flags.replaceAll(' ', '')}.img`;
    const { status, stderr } = run(`newfs ${flags} --size 8m --from it's ./${image}`);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    return join(cwd, image);
  }

  function opened<Result>(image: string, use: (file: ImageFile) => Result): Result {
    const file = ImageFile.open(image);
    try {
      return use(file);
    } finally {
      file.close();
    }
  }

  test('leaves a clean volume with the contents, modes, times and links of the tree', () => {
    const image = made('-U --check-hashes all');
    expect(checkImage(image).findings).toEqual([]);
    opened(image, (file) => {
      const reader = new VolumeReader(file);
      const copy = reader.lookup('/again')!;
      expect(reader.fs.clean).toBe(true);
      expect(copy).toMatchObject({ mode: 0o100640, links: 2, mtime: { seconds: 1_500_000_000 } });
      expect(large.equals(reader.contents(copy))).toBe(true);
      expect(reader.linkTarget(reader.lookup('/link')!)).toBe('dev/large');
    });
  });

  test('keeps the old file when the tree does not fit', () => {
    fs.writeFileSync(join(cwd, 'x.img'), 'precious');
    const { status, stderr } = run("newfs --size 1m -b 64k -f 8k --from it's x.img");
    expect([status, bytesOf('x.img').toString()]).toEqual([1, 'precious']);
    expect(stderr).toMatch(/^newfs: cannot copy \/\S+: No space left on device.*smaller -i\n$/);
    expect(fs.readdirSync(cwd).sort()).toEqual(["it's", 'x.img']);
  });

  testWith('linux', 'gives volumes that Linux reads as we do', () => {
    const images = ['-U', '-O1 -b 4k -f 512 --byte-order big'].map(made);
    const listings = linuxListings(images);
    expect(listings).toEqual(images.map((image) => opened(image, listVolume)));
    expect(listings[0]).toHaveLength(5);
  });

  testWith('referenceFsck', "gives a volume that is clean to FreeBSD's fsck_ffs", () => {
    expect(referenceFsck(made('-U')).complaints).toEqual([]);
  });
});
