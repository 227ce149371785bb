import { isSystemError } from '../../../messages/errors';
import { Process, type Program } from '../../../messages/bus/process';
import { Random } from '../../../messages/bus/random';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { inodeOffset } from '../../../ufs/geometry';
import { decodeInode, encodeInode, FileType, isDirectory, MAX_LINKS } from '../../../ufs/inode';
import { type Medium, readBytes } from '../../../ufs/medium';
import { findSuperblock } from '../../../ufs/probe';
import { MODES, TestMachine } from '../../support/kernel';
import { errorOf, namesIn, readText, writeFile } from '../../support/programs';
import { fails, scenario } from './scenario';

function* directories(sys: SystemCalls, ...paths: string[]): Task {
  for (const path of paths) yield* sys.mkdir({ path, mode: 0o755 });
}

function* linksOf(sys: SystemCalls, ...paths: string[]): Task<number[]> {
  const counts: number[] = [];
  for (const path of paths) counts.push((yield* sys.stat({ path })).links);
  return counts;
}

function setLinkCount(medium: Medium, inode: number, links: number): void {
  const fs = findSuperblock(medium);
  const offset = inodeOffset(fs, inode);
  const bytes = readBytes(medium, offset, fs.inodeBytes);
  encodeInode(fs, bytes, 0, { ...decodeInode(fs, bytes, 0), links });
  medium.write(offset, bytes);
}

/** The paths of the directories beneath one, with a check that each has the right parent. */
function* subdirectories(sys: SystemCalls, parent: string): Task<string[]> {
  const found: string[] = [];
  for (const name of yield* namesIn(sys, parent)) {
    const path = `${parent}/${name}`;
    if (!isDirectory(yield* sys.stat({ path }))) continue;
    expect(yield* sys.getfh({ path: `${path}/..` })).toEqual(yield* sys.getfh({ path: parent }));
    found.push(path, ...(yield* subdirectories(sys, path)));
  }
  return found;
}

/** A random walk down from `/top`, which others may be rearranging. */
function* wander(sys: SystemCalls, random: Random): Task<string> {
  let path = '/top';
  try {
    for (let below; (below = yield* namesIn(sys, path)).length > 0 && random.chance(0.7);) {
      path += `/${random.pick(below)}`;
    }
  } catch (error) {
    if (!isSystemError(error, 'ENOENT')) throw error;
  }
  return path;
}

describe.each(MODES)('rename (%s)', (mode) => {
  const replacing: Program = function* (sys) {
    yield* writeFile(sys, 'old', 'kept');
    yield* writeFile(sys, 'new', 'replaced');
    yield* sys.link({ existing: 'new', path: 'second' });
    yield* sys.rename({ path: 'old', target: 'new' });
    expect(yield* readText(sys, 'new')).toBe('kept');
    expect(yield* linksOf(sys, 'new', 'second')).toEqual([1, 1]);
    yield* fails('ENOENT', sys.stat({ path: 'old' }));
  };
  scenario('a file takes the place of another, which loses one link', replacing, { mode });

  const moving: Program = function* (sys) {
    yield* directories(sys, 'a', 'a/d', 'a/e', 'b', 'b/empty');
    yield* sys.rename({ path: 'a/d', target: 'b/d' });
    expect(yield* linksOf(sys, 'a', 'b', 'b/d')).toEqual([3, 4, 2]);
    yield* sys.rename({ path: 'a/e', target: 'b/empty' });
    expect(yield* linksOf(sys, 'a', 'b')).toEqual([2, 4]);
    yield* sys.rename({ path: 'b/d', target: 'b/empty' });
    expect(yield* linksOf(sys, 'b')).toEqual([3]);
    expect(yield* subdirectories(sys, 'b')).toEqual(['b/empty']);
  };
  scenario('a directory takes its `..` and its parent’s link along', moving, { mode });
});

scenario('renaming one name of a file over another does nothing', function* (sys) {
  yield* writeFile(sys, 'a');
  yield* sys.link({ existing: 'a', path: 'b' });
  yield* sys.rename({ path: 'a', target: 'b' });
  yield* sys.rename({ path: 'a', target: 'a' });
  expect(yield* linksOf(sys, 'a', 'b')).toEqual([2, 2]);
});

scenario('rename refuses what would break the tree', function* (sys) {
  yield* directories(sys, 'a', 'a/b', 'a/b/c', 'empty');
  yield* writeFile(sys, 'file');
  const refusals = [
    ['a', 'a/b/c/d', 'EINVAL'],
    ['a', 'a/b/c', 'EINVAL'],
    ['a/b/c', 'a', 'ENOTEMPTY'],
    ['empty', 'a', 'ENOTEMPTY'],
    ['empty', 'file', 'ENOTDIR'],
    ['file', 'empty', 'EISDIR'],
    ['a/.', 'x', 'EINVAL'],
    ['a/b/..', 'x', 'EINVAL'],
    ['empty', 'a/b/c/.', 'EINVAL'],
    ['/', 'x', 'EBUSY'],
    ['missing', 'x', 'ENOENT'],
  ];
  for (const [path, target, code] of refusals) yield* fails(code, sys.rename({ path, target }));
  expect(yield* subdirectories(sys, '/a')).toEqual(['/a/b', '/a/b/c']);
});

scenario('directories are removed only by rmdir, when empty, and never linked', function* (sys) {
  yield* directories(sys, 'a', 'a/b');
  yield* fails('EPERM', sys.unlink({ path: 'a/b' }));
  yield* fails('EPERM', sys.link({ existing: 'a', path: 'c' }));
  yield* fails('ENOTEMPTY', sys.rmdir({ path: 'a' }));
  yield* fails('EINVAL', sys.rmdir({ path: 'a/b/.' }));
});

test('a file has at most 32,767 names, and a directory as many links', () => {
  const machine = new TestMachine();
  const files = machine.run(function* (sys) {
    yield* writeFile(sys, 'file');
    return [yield* sys.getfh({ path: 'file' }), yield* sys.getfh({ path: '.snap' })];
  });
  machine.halt();
  // Making that many names would take seconds.
  for (const { inode } of files) setLinkCount(machine.store(), inode, MAX_LINKS - 1);
  machine.boot();
  machine.run(function* (sys) {
    yield* sys.link({ existing: 'file', path: 'last' });
    yield* fails('EMLINK', sys.link({ existing: 'file', path: 'more' }));
    yield* directories(sys, '.snap/last', 'outside');
    yield* fails('EMLINK', directories(sys, '.snap/more'));
    yield* fails('EMLINK', sys.rename({ path: 'outside', target: '.snap/more' }));
  });
});

scenario('a whiteout is invisible, and undelete removes nothing else', function* (sys) {
  yield* sys.mknod({ path: 'gone', mode: FileType.whiteout, deviceNumber: 0 });
  expect(yield* namesIn(sys, '/')).toEqual(['.snap']);
  yield* fails('ENOENT', sys.stat({ path: 'gone' }));
  yield* sys.undelete({ path: 'gone' });
  yield* fails('ENOENT', sys.undelete({ path: 'gone' }));
  yield* fails('EEXIST', sys.undelete({ path: '.snap' }));
});

describe.each(MODES)('processes that race (%s)', (mode) => {
  /** A cache this small makes the calls sleep part-way, in any mode. */
  const racing = (seed: number) => new TestMachine({ mode, seed, cacheBytes: 128 * 1024 });

  function expectSound(machine: TestMachine): void {
    machine.halt();
    expect(machine.check()).toEqual([]);
  }

  test.each([1, 2, 3])('cannot each move a directory into the other (seed %d)', (seed) => {
    const machine = racing(seed);
    machine.run((sys) => directories(sys, '/a', '/a/x', '/b', '/b/y'));
    machine.halt();
    machine.boot();
    const answers = machine.runAll([
      (sys) => errorOf(sys.rename({ path: '/a', target: '/b/y/a' })),
      (sys) => errorOf(sys.rename({ path: '/b', target: '/a/x/b' })),
    ]);
    expect(answers.filter((answer) => answer === 'ok')).toHaveLength(1);
    expect(machine.run((sys) => subdirectories(sys, '/.'))).toHaveLength(5);
    expectSound(machine);
  });

  test('lose no directory, however they shuffle them', () => {
    const machine = racing(4);
    const names = [...'abcdef'];
    machine.run((sys) => directories(sys, '/top', ...names.map((name) => `/top/${name}`)));
    const shuffle = (seed: number): Program<number> =>
      function* (sys) {
        const random = new Random(seed);
        let moved = 0;
        for (let turn = 0; turn < 100; turn++) {
          const path = yield* wander(sys, random);
          const target = `${yield* wander(sys, random)}${path.slice(path.lastIndexOf('/'))}`;
          if (path === '/top') continue;
          const answer = yield* errorOf(sys.rename({ path, target }));
          expect(['ok', 'ENOENT', 'EINVAL']).toContain(answer);
          if (answer === 'ok' && path !== target) moved++;
        }
        return moved;
      };
    const moves = machine.runAll([1, 2, 3, 4].map(shuffle));
    expect(moves.reduce((a, b) => a + b)).toBeGreaterThan(40);
    expect(machine.run((sys) => subdirectories(sys, '/top'))).toHaveLength(names.length);
    expectSound(machine);
  });

  test('always find one whole version of a file that is replaced by rename', () => {
    const machine = racing(5);
    machine.run(function* (sys, kernel) {
      yield* writeFile(sys, '/file', 'a'.repeat(5000));
      const writers = [...'bcd'].map(
        (letter) =>
          new Process(kernel, letter, function* (writer) {
            for (let turn = 0; turn < 8; turn++) {
              yield* writeFile(writer, `/${letter}`, letter.repeat(5000));
              yield* writer.rename({ path: `/${letter}`, target: '/file' });
            }
          }),
      );
      while (!writers.every(({ finished }) => finished)) {
        expect(yield* readText(sys, '/file')).toMatch(/^(?:a{5000}|b{5000}|c{5000}|d{5000})$/);
        yield* kernel.scheduler.sleep(mode === 'synchronous' ? 20_000 : 200);
      }
      for (const writer of writers) yield* writer.wait();
    });
    expectSound(machine);
  });

  test('agree on who made a file, and all get to open it', () => {
    const machine = racing(6);
    const { O_CREAT, O_EXCL } = OpenFlag;
    const race = (path: string, flags: number): string[] =>
      machine.runAll([1, 2, 3].map(() => (sys) => errorOf(sys.open({ path, flags })))).sort();
    expect(race('/lock', O_CREAT | O_EXCL)).toEqual(['EEXIST', 'EEXIST', 'ok']);
    expect(race('/shared', O_CREAT)).toEqual(['ok', 'ok', 'ok']);
    expectSound(machine);
  });
});
