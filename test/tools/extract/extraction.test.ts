/** What `extract` does on the host. The command itself is run in cli/salvage-tools.slow.ts. */
import * as fs from 'node:fs';
import { join } from 'node:path';
import { type HostFiles, hostFiles } from '../../../boot/host/files';
import { SystemError } from '../../../messages/errors';
import { Extraction } from '../../../tools/extract';
import { Reporter } from '../../../tools/cli/salvage-tool';
import { FileType } from '../../../ufs/inode';
import { DamagedVolume } from '../../../ufs/salvage/volume';
import { scratchDirectory } from '../../support/outside';
import { addLink, CONTENTS, sampleVolume } from '../../ufs/salvage-volume';
import { changeInode } from '../../ufs/volumes';

let root: string;
let outside: string;
beforeEach(() => {
  const scratch = scratchDirectory();
  [root, outside] = ['root', 'outside'].map((name) => join(scratch, name));
  for (const folder of [root, outside]) fs.mkdirSync(folder);
});

function extract(
  sample: ReturnType<typeof sampleVolume>,
  paths: string[] = [],
  host: HostFiles = hostFiles(),
): string[] {
  const notes: string[] = [];
  const reporter = Object.assign(new Reporter(), { note: (text: string) => notes.push(text) });
  const volume = new DamagedVolume(sample.store, sample.fs);
  const extraction = new Extraction(volume, host, root, reporter);
  if (paths.length > 0) extraction.copyPaths(paths);
  else extraction.copyAll();
  return notes;
}

const textOf = (path: string) => fs.readFileSync(join(root, path), 'latin1');
const namesIn = (path = '') => fs.readdirSync(join(root, path), { recursive: true }).sort();
const bytes = (text: string) => Buffer.from(text);

test('modes, times and links are kept, and the folder’s own mode too', () => {
  fs.chmodSync(root, 0o711);
  const mtime = { seconds: 86_400, nanoseconds: 0 };
  const sample = sampleVolume('', (builder) => {
    const mode = FileType.regular | 0o751;
    builder.name(
      builder.root,
      'two',
      builder.file(builder.root, 'one', bytes('x'), { mode, mtime, links: 2 }),
      mode,
    );
    builder.file(builder.root, 'pipe', 0, { mode: FileType.fifo | 0o644 });
    addLink(builder, 'link', 'etc/rc');
  });
  expect(extract(sample)).toEqual(['/pipe: Fifo File left out']);
  expect(fs.statSync(join(root, 'two'))).toMatchObject({
    mode: 0o100751,
    nlink: 2,
    mtimeMs: 864e5,
  });
  expect(fs.statSync(join(root, 'home'))).toMatchObject({ mode: 0o40755, mtimeMs: 1e12 });
  expect(fs.readlinkSync(join(root, 'link'))).toBe('etc/rc');
  expect(fs.statSync(root).mode).toBe(0o40711);
});

test('chosen paths keep their places, once each', () => {
  const notes = extract(sampleVolume(), ['home/ann/todo', '/etc', '/etc/rc', 'etc/', '/none']);
  expect(notes).toEqual(['/none: no such file or directory']);
  expect(namesIn()).toEqual(['etc', 'etc/motd', 'etc/rc', 'home', 'home/ann', 'home/ann/todo']);
});

describe('nothing is written outside the folder', () => {
  afterEach(() => expect(fs.readdirSync(outside)).toEqual([]));

  test('through a link and a directory that have one name', () => {
    const sample = sampleVolume('', (builder) => {
      addLink(builder, 'door', outside);
      builder.file(builder.directory(builder.root, 'door'), 'in', bytes('x'));
      addLink(builder, 'lost+found', outside);
      builder.file(builder.root, '../outside/escaped', bytes('orphan'));
    });
    extract(sample);
    expect(namesIn().join()).toMatch(/door#\d+\/in/);
    expect(namesIn('lost+found.1').map((name) => textOf(`lost+found.1/${name}`))).toEqual([
      'orphan',
    ]);
  });

  test.each([[[]], [['/home/ann/todo', '/big']]])('through links that are there (%j)', (paths) => {
    fs.symlinkSync(outside, join(root, 'home'));
    fs.symlinkSync(join(outside, 'big'), join(root, 'big'));
    expect(extract(sampleVolume(), paths)).toEqual([]);
    expect(textOf('home/ann/todo')).toBe(CONTENTS['/home/ann/todo'].toString('latin1'));
  });
});

test('a file of which nothing can be read does not replace one that is there', () => {
  const sample = sampleVolume();
  const { number, pointers } = sample.inodeOf('/etc/motd');
  changeInode(sample.store, number, { pointers: pointers.with(0, -5) });
  fs.mkdirSync(join(root, 'etc'));
  fs.writeFileSync(join(root, 'etc/motd'), 'from a backup');
  expect(extract(sample)).toEqual([
    expect.stringMatching('^/etc/motd: 100 bytes of 100 bytes lost'),
  ]);
  expect([textOf('etc/motd'), namesIn('etc')]).toEqual(['from a backup', ['motd', 'rc']]);
});

/** The host's files, with each call's arguments changed or refused by `before`. */
function alteredHost(before: (call: string, path: string) => string): HostFiles {
  return new Proxy(hostFiles(), {
    get: (host, call: 'status') =>
      function* (path: string, second: boolean, ...rest: []) {
        return yield* host[call](before(call, path), second, ...rest);
      },
  });
}

test('on a host that ignores case, two names that differ only so are both kept', () => {
  const sample = sampleVolume('', (builder) => builder.file(builder.root, 'BIG', bytes('small')));
  const folding = alteredHost((_, path) => root + path.slice(root.length).toLowerCase());
  const other = `#${sample.inodeOf('/BIG').number}`;
  expect(extract(sample, [], folding)).toEqual([
    `/BIG: the host takes it for /big; extracted as /BIG${other}`,
  ]);
  expect([textOf('big').length, textOf(`big${other}`)]).toEqual([100_000, 'small']);
});

test('what the host refuses under its own name is kept as an orphan, but a full disk ends the run', () => {
  const sample = sampleVolume();
  const refusing = (code: 'ENAMETOOLONG' | 'ENOSPC') =>
    alteredHost((_, path) => {
      if (path.endsWith('/ann')) throw new SystemError(code);
      return path;
    });
  expect(extract(sample, [], refusing('ENAMETOOLONG'))).toEqual([
    '/home/ann: cannot be written: File name too long',
  ]);
  expect(namesIn(`lost+found/#${sample.inodeOf('/home/ann').number}`)).toEqual(['notes', 'todo']);
  expect(() => extract(sample, [], refusing('ENOSPC'))).toThrow('ann: No space left on device');
});
