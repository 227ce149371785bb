/** ls, cat and extract as a user runs them, and on volumes that other systems wrote. */
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { DiskStore } from '../../../actors/disk-driver/store';
import { VolumeBuilder } from '../../../tools/volumes/builder';
import { encodeText } from '../../../ufs/names';
import { bgfsck, compiled } from '../../support/cli';
import {
  describeWith,
  imageFileOf,
  runTool,
  scratchDirectory,
  sharedListing,
  sharedPath,
} from '../../support/outside';
import { words } from '../../support/volumes';
import { Disk, gptDisk, GptType, M } from '../../ufs/disks';
import { addLink, CONTENTS, sampleVolume } from '../../ufs/salvage-volume';
import { changeInode } from '../../ufs/volumes';

let cwd: string;
beforeEach(() => (cwd = scratchDirectory()));

const run = (line: string) => bgfsck(words(line), { cwd });
const place = (source: Parameters<typeof imageFileOf>[0], name = 'disk.img') =>
  fs.renameSync(imageFileOf(source), join(cwd, name));
const rawOutput = (line: string) =>
  runTool(process.execPath, [compiled('tools/cli/main'), ...words(line)], { cwd });

test('ls lists by name, in full, and by trees, and shows no control character', () => {
  place(sampleVolume('', (builder) => addLink(builder, 'a\x1b[2J', 'etc\n')).store);
  expect(run('ls disk.img')).toEqual({
    status: 0,
    stdout: 'a\\033[2J\nbig\netc\nhome\n',
    stderr: '',
  });
  expect(run('ls -R disk.img /home').stdout).toBe('/home:\nann\n\n/home/ann:\nnotes\ntodo\n');
  expect(run('ls -la disk.img').stdout.split('\n').slice(0, 2)).toEqual([
    'lrwxr-xr-x 1 0 0      4 Sep  9 01:46:40 2001 a\\033[2J -> etc\\012',
    '-rw-r--r-- 1 0 0 100000 Sep  9 01:46:40 2001 big',
  ]);
});

test('cat gives the bytes alone, through links', () => {
  place(sampleVolume('', (builder) => addLink(builder, 'link', '/etc/rc')).store);
  const expected = Buffer.concat([CONTENTS['/big'], CONTENTS['/etc/rc']]);
  expect(rawOutput('cat disk.img big /link').equals(expected)).toBe(true);
});

test.each([
  ['cat disk.img /etc', 1, '/etc: is a directory'],
  ['ls disk.img /none', 1, '/none: no such file or directory'],
  ['cat disk.img', 2, "missing required argument 'PATH'"],
  ['ls none.img', 2, 'none.img: no such file or directory'],
  ['extract empty out', 2, 'empty: not a UFS volume'],
  ['extract disk.img empty', 2, 'empty: file already exists'],
  ['ls two.img', 2, 'two.img: a whole disk; choose a UFS partition: two.img@p2'],
])('%s fails in one line', (line, status, message) => {
  place(sampleVolume().store);
  place(gptDisk(), 'two.img');
  fs.writeFileSync(join(cwd, 'empty'), '');
  const result = run(line);
  expect(result).toMatchObject({ status, stdout: '' });
  expect(result.stderr.split('\n')).toEqual([expect.stringContaining(`bgfsck: ${message}`), '']);
  expect(fs.existsSync(join(cwd, 'out'))).toBe(false);
});

test('the only UFS partition is chosen, even of a disk that is cut short', () => {
  place(
    new Disk()
      .gpt([
        [GptType.swap, M, M],
        [GptType.linux, 2 * M, 4 * M],
      ])
      .volume(2 * M, 'one'),
  );
  expect(run('ls disk.img')).toEqual({ status: 0, stdout: '.snap\n', stderr: '' });
  fs.truncateSync(join(cwd, 'disk.img'), 3 * 2 ** 20);
  expect(run('ls disk.img')).toMatchObject({
    stdout: '.snap\n',
    stderr: expect.stringMatching('truncated'),
  });
});

test('extract of a truncated image gives what is there, names the rest, and exits 1', () => {
  const { store, fs: volume } = sampleVolume();
  place(store);
  fs.truncateSync(join(cwd, 'disk.img'), volume.fragmentsPerGroup * volume.fragmentBytes);
  const { status, stderr } = run('extract disk.img out');
  expect(status).toBe(1);
  expect(stderr).toMatch(/\/etc: inode \d+ is lost to the end of the image/);
  expect(fs.readFileSync(join(cwd, 'out/big')).equals(CONTENTS['/big'])).toBe(true);
});

test('a backup stands in for a destroyed superblock', () => {
  const { store, fs: volume } = sampleVolume();
  store.write(volume.offset, new Uint8Array(8192));
  place(store);
  const { status, stdout, stderr } = run('ls disk.img');
  expect([status, stdout]).toEqual([0, 'big\netc\nhome\n']);
  expect(stderr).toMatch('using the backup superblock');
});

test('a tree that is large enough for two threads comes out whole, with its damage named once', () => {
  const store = new DiskStore(64 * 2 ** 20);
  const builder = new VolumeBuilder(store, {
    blockBytes: 4096,
    fragmentBytes: 1024,
    timeSeconds: 5,
  });
  const [whole, damaged]: string[][] = [[], []];
  const inodes: number[] = [];
  for (let folder = 0; folder < 120; folder++) {
    const directory = builder.directory(builder.root, `d${folder}`);
    for (let name = 0; name < 50; name++) {
      const path = `/d${folder}/${name}`;
      const inode = builder.file(directory, String(name), Buffer.from(path));
      (name === 7 ? damaged : whole).push(path);
      if (name === 7) inodes.push(inode);
    }
  }
  builder.finish();
  for (const inode of inodes) changeInode(store, inode, { pointers: [-1] });
  place(store);
  const { status, stderr } = run('extract disk.img out');
  expect(status).toBe(1);
  expect(stderr.match(/\/d\d+\/\d+/g)?.sort()).toEqual(damaged.sort());
  expect(stderr).toMatch(`extracted ${whole.length} files`);
  const out = join(cwd, 'out');
  expect(whole.filter((path) => fs.readFileSync(out + path, 'utf8') !== path)).toEqual([]);
  expect(damaged.filter((path) => fs.existsSync(out + path))).toEqual([]);
  const times = fs.readdirSync(out).map((name) => fs.statSync(join(out, name)).mtimeMs);
  expect(new Set(times)).toEqual(new Set([5000]));
});

test('extract does not replace the image with a file of the same name', () => {
  place(sampleVolume().store, 'big');
  const before = fs.readFileSync(join(cwd, 'big'));
  expect(run('extract big .').stderr).toMatch('/big: cannot be written: an input of this run');
  expect(fs.readFileSync(join(cwd, 'big')).equals(before)).toBe(true);
});

describeWith('shared', 'extract gives what a kernel reads', () => {
  const hostPath = (path: string) => Buffer.from(encodeText(join(cwd, 'out', path)));
  const extract = (folder: string, name: string) =>
    bgfsck(['extract', sharedPath(folder, `${name}.img.gz`), 'out'], { cwd });
  const contentsOf = (path: string) =>
    fs.lstatSync(hostPath(path)).isSymbolicLink()
      ? fs.readlinkSync(hostPath(path), 'buffer')
      : fs.readFileSync(hostPath(path));
  const namesOf = (folder: string, ending: string) =>
    fs
      .readdirSync(sharedPath(folder))
      .flatMap((name) => (name.endsWith(ending) ? [name.slice(0, -ending.length)] : []));

  test.each(namesOf('images', '.tsv'))('Linux, of %s', (name) => {
    expect(extract('images', name).status).toBe(0);
    const listing = sharedListing(name);
    for (const { path, mode, size, mtime, sha256 } of listing) {
      if (!/^[-dl]/.test(mode)) continue;
      const status = fs.lstatSync(hostPath(path));
      expect([path, Math.floor(status.mtimeMs / 1000)]).toEqual([path, Number(mtime)]);
      if (!status.isDirectory()) expect([path, status.size]).toEqual([path, Number(size)]);
      if (sha256 === '-') continue;
      const hash = createHash('sha256').update(contentsOf(path)).digest('hex');
      expect([path, hash]).toEqual([path, sha256]);
    }
  });

  type Listing = Record<string, { mode: string; size: number; crc32: string; flags: number }>;
  const checksum = (bytes: Buffer) => crc32(bytes).toString(16).padStart(8, '0');

  test.each(namesOf('freebsd-kernel', '.json'))('FreeBSD, of %s', (name) => {
    const facts = JSON.parse(fs.readFileSync(sharedPath('freebsd-kernel', `${name}.json`), 'utf8'));
    const { status } = extract('freebsd-kernel', name);
    const { live, keep } = facts.listings as Record<string, Listing>;
    if (live) expect(status).toBe(0);
    for (const [listed, file] of Object.entries(live ?? keep)) {
      const path = live ? listed : `/keep${listed}`;
      if (/^1\d{4}$/.test(file.mode)) continue;
      const { mode, size } = fs.lstatSync(hostPath(path));
      if (/^10/.test(file.mode) || /^4.*\/./.test(file.mode + path)) {
        expect([path, mode.toString(8)]).toEqual([path, file.mode]);
      }
      if (file.mode.length < 6) continue;
      expect([path, size]).toEqual([path, file.size]);
      if (!path.startsWith('/.snap/'))
        expect([path, checksum(contentsOf(path))]).toEqual([path, file.crc32]);
    }

    // After a crash, all that FreeBSD's own repair saves is there too, under some name.
    const found = runTool('find', ['out', '-type', 'f', '-printf', '%P\\0'], { cwd }).toString();
    const extracted = found.split('\0').slice(0, -1).map(contentsOf);
    const checksums = new Set(extracted.map(checksum));
    // Its fsck shortens a file whose last blocks never reached the disk.
    const isThere = (file: Listing[string]) =>
      checksums.has(file.crc32) ||
      extracted.some((bytes) => checksum(bytes.subarray(0, file.size)) === file.crc32);
    const missing = Object.entries(facts['reference -fy'].tree as Listing).filter(
      ([path, file]) =>
        /^10\d{4}/.test(file.mode) && !/^\/\.s(nap|ujournal)/.test(path) && !isThere(file),
    );
    expect(missing).toEqual([]);
  });

  test.each(['apple-ufs', 'solaris-like-x86', 'netbsd-wapbl-clean'])('NetBSD, of %s', (name) => {
    // These hold the same tree.
    bgfsck(['extract', sharedPath('other-systems/netbsd-ffs1.img.gz'), 'plain'], { cwd });
    expect(extract('other-systems', name).status).toBe(0);
    expect(runTool('diff', words('-r --no-dereference plain out'), { cwd }).length).toBe(0);
  });

  test('a snapshot is an image of the volume as it was', () => {
    const facts = JSON.parse(fs.readFileSync(sharedPath('freebsd-kernel/snap3.json'), 'utf8'));
    bgfsck(['extract', sharedPath('freebsd-kernel/snap3.img.gz'), 'live', '/.snap/s1'], { cwd });
    expect(run('extract live/.snap/s1 out').status).toBe(0);
    const files = Object.entries(facts.listings.s1 as Listing).filter(([, { mode }]) =>
      /^10\d{4}/.test(mode),
    );
    expect(files.map(([path]) => checksum(contentsOf(path)))).toEqual(
      files.map(([, file]) => file.crc32),
    );
  });
});
