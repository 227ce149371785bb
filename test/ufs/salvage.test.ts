import { Random } from '../../messages/bus/random';
import { groupMapAddress, inodeOffset } from '../../ufs/geometry';
import { FileType, fileType, writePointer } from '../../ufs/inode';
import { type ByteSource, readBytes } from '../../ufs/medium';
import { readFile } from '../../ufs/salvage/contents';
import { findPath } from '../../ufs/salvage/directories';
import { DamagedVolume } from '../../ufs/salvage/volume';
import { Walk } from '../../ufs/salvage/walk';
import type { Superblock } from '../../ufs/superblock';
import { addLink, CONTENTS, sampleVolume } from './salvage-volume';
import { changeInode, FORMATS, withBadSectors } from './volumes';

/** All the files, with orphans under `/#INODE`, and all the complaints. */
function salvage(source: ByteSource, fs: Superblock) {
  const volume = new DamagedVolume(source, fs);
  const files: Record<string, Buffer> = {};
  const problems: string[] = [];
  const complain = (path: string, problem: string) => problems.push(`${path}: ${problem}`);
  const walk = new Walk(volume, {
    enter({ path, file }) {
      if (fileType(file.mode) !== FileType.regular) return path;
      files[path] = Buffer.alloc(file.size);
      const pieces = readFile(volume, file, new Uint8Array(16384), (text) => complain(path, text));
      for (const { offset, bytes } of pieces) files[path].set(bytes, offset);
      return path;
    },
    leave: () => undefined,
    alias: (path) => complain(path, 'alias'),
    complain,
  });
  const root = findPath(volume, '/', false, (text) => complain('/', text));
  if (root) walk.visit(root);
  for (const file of walk.orphans((text) => complain('orphans', text))) {
    walk.visit({ path: `/#${file.number}`, file });
  }
  return { files: mapValues(files), problems };
}

/** Jest compares strings far faster than bytes. */
function mapValues(files: Record<string, Buffer>): Record<string, string> {
  return Object.fromEntries(Object.entries(files).map(([path, b]) => [path, b.toString('latin1')]));
}

const WHOLE = mapValues(CONTENTS);
const withZeros = (path: string, start: number, end?: number) =>
  mapValues({ ...CONTENTS, [path]: Buffer.from(CONTENTS[path]).fill(0, start, end) });

function sample(flags = '') {
  const { store, fs, inodeOf } = sampleVolume(flags);
  const dataOf = (path: string, slot = 0) => inodeOf(path).pointers[slot] * fs.fragmentBytes;
  /** Where the record with this name starts. */
  const recordOf = (directory: string, name: string) =>
    dataOf(directory) + Buffer.from(readBytes(store, dataOf(directory), 512)).indexOf(name) - 8;
  const retarget = (directory: string, name: string, path: string) =>
    store.write(
      recordOf(directory, name),
      new Uint8Array(Uint32Array.of(inodeOf(path).number).buffer),
    );
  return { store, fs, inodeOf, dataOf, recordOf, retarget, result: () => salvage(store, fs) };
}

test.each(FORMATS)('a sound volume (%s) gives every file and no complaint', (flags) => {
  expect(sample(flags).result()).toEqual({ files: WHOLE, problems: [] });
});

describe('a file', () => {
  test('loses only the block under a bad pointer', () => {
    const { store, inodeOf, result } = sample();
    const { number, pointers } = inodeOf('/big');
    changeInode(store, number, { pointers: pointers.with(1, 2 ** 40) });
    expect(result()).toEqual({
      files: withZeros('/big', 4096, 8192),
      problems: ['/big: 4 KiB of 97.7 KiB lost to a bad block address (bytes 4096-8191)'],
    });
  });

  test('loses only the sectors that cannot be read', () => {
    const { store, fs, dataOf } = sample();
    const first = dataOf('/big', 2) / 512;
    expect(salvage(withBadSectors(store, [first + 1, first + 2]), fs)).toEqual({
      files: withZeros('/big', 8704, 9728),
      problems: ['/big: 1 KiB of 97.7 KiB lost to a read error (bytes 8704-9727)'],
    });
  });

  test('keeps its direct blocks when its indirect block cannot be read', () => {
    const { store, fs, dataOf } = sample();
    const { files, problems } = salvage(withBadSectors(store, [dataOf('/big', 12) / 512]), fs);
    expect(files).toEqual(withZeros('/big', 12 * 4096));
    expect(problems).toEqual([
      '/big: 49.7 KiB of 97.7 KiB lost to a read error (bytes 49152-99999)',
    ]);
  });

  test('keeps every byte before the end of a truncated image', () => {
    const { store, fs, dataOf } = sample();
    const cut = { sizeBytes: dataOf('/big', 1) + 7, read: store.read.bind(store) };
    const { files, problems } = salvage(cut, fs);
    // The root's own data was written last, and is gone.
    expect(Object.values(files)).toEqual([withZeros('/big', 4103)['/big']]);
    expect(problems.join('\n')).toMatch('lost to the end of the image (bytes 4103-99999)');
  });

  test.each([
    ['/big', 2 ** 36, 102_400],
    ['/big', -1, 102_400],
    ['/etc/rc', 2 ** 36, 5120],
    ['/etc/motd', 100 + 8192, 1024],
  ])('%s with a size of %d ends with its last fragment', (path, size, taken) => {
    const { store, inodeOf, result } = sample();
    changeInode(store, inodeOf(path).number, { size });
    const { files, problems } = result();
    expect(files[path]).toBe(WHOLE[path].padEnd(taken, '\0'));
    expect(problems).toEqual([`${path}: its size of ${size} cannot be right; taken as ${taken}`]);
  });

  test('is read although its inode has no known type, or fails its check-hash', () => {
    const { store, fs, inodeOf, result } = sample('--check-hashes all');
    const { number } = inodeOf('/home');
    store.write(inodeOffset(fs, number) + 1, Uint8Array.of(0x71));
    expect(result()).toEqual({
      files: WHOLE,
      problems: ['fails its check-hash', 'has an unknown type'].map(
        (what) => `/home: inode ${number} ${what}`,
      ),
    });
  });

  test('is whole after one wrong bit in an inode that has a check-hash', () => {
    const { store, fs, inodeOf, result } = sample('--check-hashes all');
    const at = inodeOffset(fs, inodeOf('/big').number) + 112;
    store.write(at, Uint8Array.of(readBytes(store, at, 1)[0] ^ 4));
    expect(result()).toEqual({ files: WHOLE, problems: [] });
  });

  test('whose indirect blocks point at themselves takes a bounded time', () => {
    const { store, fs, inodeOf, dataOf, result } = sample();
    const { number, pointers } = inodeOf('/big');
    const loop = new Uint8Array(fs.blockBytes);
    for (let at = 0; at < loop.length; at += 8) writePointer(fs, loop, at, pointers[12]);
    store.write(dataOf('/big', 12), loop);
    changeInode(store, number, { size: 2 ** 38, pointers: pointers.fill(pointers[12], 13) });
    expect(result().problems.join()).toMatch('cannot be right');
  });
});

describe('a directory', () => {
  test('keeps the names after a corrupt record, and that record’s file is an orphan', () => {
    const { store, inodeOf, recordOf, result } = sample();
    store.write(recordOf('/etc', 'motd') + 4, new Uint8Array(4));
    const { '/etc/motd': motd, ...others } = WHOLE;
    expect(result()).toEqual({
      files: { ...others, [`/#${inodeOf('/etc/motd').number}`]: motd },
      problems: ['/etc: a corrupt directory; names may be missing'],
    });
  });

  test('with a name twice gives both files', () => {
    const { store, inodeOf, recordOf, result } = sample();
    store.write(recordOf('/', 'big') + 8, Buffer.from('etc'));
    const { files } = result();
    expect(files['/etc']).toBe(WHOLE['/big']);
    expect(files[`/etc#${inodeOf('/etc').number}/rc`]).toBe(WHOLE['/etc/rc']);
  });

  test('with two names is entered under the one that its `..` agrees with', () => {
    const { retarget, result } = sample();
    retarget('/etc', 'motd', '/home/ann');
    const { files, problems } = result();
    expect(files['/home/ann/todo']).toBe(WHOLE['/home/ann/todo']);
    expect(problems).toEqual(['/etc/motd: alias']);
  });

  test('keeps the names below it when the root is lost', () => {
    const { store, fs, inodeOf, result } = sample();
    store.write(inodeOffset(fs, 2), new Uint8Array(256));
    const orphaned = (path: string) => path.replace(/^\/\w+/, (top) => `/#${inodeOf(top).number}`);
    expect(result()).toEqual({
      files: Object.fromEntries(Object.entries(WHOLE).map(([path, b]) => [orphaned(path), b])),
      problems: ['/: inode 2 is free'],
    });
  });

  test('in a loop that nothing leads to is found, without its group’s header', () => {
    const { store, fs, recordOf, retarget, result } = sample();
    retarget('/home/ann', 'todo', '/home');
    store.write(recordOf('/', 'home'), new Uint8Array(4));
    for (let group = 0; group < fs.groupCount; group++) {
      store.write(groupMapAddress(fs, group) * fs.fragmentBytes, new Uint8Array(512));
    }
    expect(Object.values(result().files).sort()).toEqual(Object.values(WHOLE).sort());
  });
});

test.each([
  ['/abs/../etc/./rc', true, '/etc/rc'],
  ['up/motd', false, '/etc/motd'],
  ['/abs', false, '/abs'],
  ['/abs/', false, '/home'],
  ['/big/', true, 'not a directory'],
  ['/etc/none', true, 'no such file or directory'],
  ['/self', true, 'too many levels of symbolic links'],
])('the path %s (following a last link: %s) gives %s', (path, follows, expected) => {
  const { store, fs } = sampleVolume('', (builder) => {
    addLink(builder, 'abs', '/home');
    addLink(builder, 'up', '../../etc');
    addLink(builder, 'self', 'self');
  });
  let answer = '';
  const found = findPath(new DamagedVolume(store, fs), path, follows, (text) => (answer += text));
  expect(answer + (found?.path ?? '')).toBe(expected);
});

test.each(['-O1', '-O2'])('on %s, a flipped bit costs only the file that it is in', (flags) => {
  const { store, fs, inodeOf, dataOf } = sample(flags);
  const directories = ['/', '/etc', '/home', '/home/ann'];
  const places = [
    ...[...directories, ...Object.keys(CONTENTS)].map((path) => {
      return { path, start: inodeOffset(fs, inodeOf(path).number), length: fs.inodeBytes };
    }),
    ...directories.map((path) => ({ path, start: dataOf(path), length: 72 })),
    { path: '/big', start: dataOf('/big', 12), length: 128 },
    { path: '', start: groupMapAddress(fs, 1) * fs.fragmentBytes, length: 168 },
  ];
  const random = new Random(1);
  for (let round = 0; round < 400; round++) {
    const { path, start, length } = random.pick(places);
    const [damaged, at] = [store.fork(), start + random.below(length)];
    damaged.write(
      at,
      readBytes(store, at, 1).map((byte) => byte ^ (1 << random.below(8))),
    );
    const found = Object.values(salvage(damaged, fs).files);
    const lost = Object.keys(WHOLE).filter((each) => each !== path && !found.includes(WHOLE[each]));
    expect({ at, lost }).toEqual({ at, lost: [] });
  }
});
