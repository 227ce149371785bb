import type { DiskWrite } from '../../../messages/disk-driver';
import type { Program } from '../../../messages/bus/process';
import { OpenFlag } from '../../../messages/system-calls';
import { decodeText } from '../../../ufs/names';
import { VolumeReader } from '../../../ufs/reader';
import {
  checkedAtEveryWrite,
  type MachineOptions,
  ROOT_DEVICE,
  TestMachine,
} from '../../support/kernel';
import { mayhem } from '../../support/mayhem';
import { errorOf, readText, writeFile } from '../../support/programs';
import { findingsOf, MEBIBYTE } from '../../support/volumes';

function watched(options: MachineOptions = {}) {
  const writes: DiskWrite[] = [];
  const watcher = { queued: (write: DiskWrite) => void writes.push(write), completed: () => {} };
  const machine = new TestMachine({ ...options, watcher });
  writes.length = 0;
  return { machine, writes };
}

function creating(count: number): Program {
  return function* (sys) {
    for (let file = 0; file < count; file++) yield* writeFile(sys, `/file${file}`, 'text');
  };
}

test('a directory block is written without a name that the cache holds, and later with it', () => {
  const { machine, writes } = watched({ trace: true });
  machine.run((sys) => writeFile(sys, '/young', 'text'));
  const cache = machine.kernel.connect('buffer-cache');
  const address = new VolumeReader(machine.store()).inode(2).pointers[0];
  const versions = () =>
    writes
      .filter(({ kind }) => kind === 'directory')
      .map(({ data }) => decodeText(data).includes('young'));

  machine.run(() => cache.write({ device: ROOT_DEVICE, addresses: [address] }));
  expect(versions()).toEqual([false]);
  expect(machine.run((sys) => readText(sys, '/young'))).toBe('text');
  expect(machine.events.filter(({ type }) => type === 'softdep.rollback')).toMatchObject([
    {
      address,
      what: 'the new name "young" in directory 2',
      waitsFor: 'new inode 4',
      rule: 'inode-before-name',
    },
  ]);

  machine.sleep(60);
  expect(versions().at(-1)).toBe(true);
  machine.boot();
  expect(machine.run((sys) => readText(sys, '/young'))).toBe('text');
});

test('creating 1,000 files waits for no write, where classic FFS waits for two each', () => {
  const soft = watched({ sizeBytes: 64 * MEBIBYTE });
  soft.machine.run(creating(1000));
  expect(soft.writes).toEqual([]);

  const classic = watched({ sizeBytes: 64 * MEBIBYTE, mode: 'synchronous' });
  classic.machine.run(creating(1000));
  expect(classic.writes.length).toBeGreaterThanOrEqual(2000);
});

test('a file that is removed before it is written costs no write of its data', () => {
  const { machine, writes } = watched();
  machine.run(function* (sys) {
    yield* writeFile(sys, '/brief', new Uint8Array(100_000).fill(1));
    yield* sys.unlink({ path: '/brief' });
    yield* sys.sync({});
  });
  expect(writes.filter(({ kind }) => kind === 'data')).toEqual([]);
  machine.halt();
  expect(machine.check()).toEqual([]);
});

test('a cycle between an inode block and a directory block is broken by rolling back', () => {
  const machine = new TestMachine({ trace: true, syncerDelayMicros: 1_000_000 });
  machine.run(function* (sys) {
    yield* writeFile(sys, '/old');
    yield* sys.sync({});
    yield* sys.unlink({ path: '/old' });
    yield* writeFile(sys, '/new');
  });
  machine.sleep(10);
  expect(machine.events.some(({ type }) => type === 'softdep.rollback')).toBe(true);
  machine.crash();
  const names = [...new VolumeReader(machine.store()).walk()].map(({ path }) => path);
  expect(names.sort()).toEqual(['/.snap', '/new']);
  expect(findingsOf(machine.store()).filter((text) => !/SUMMARY|SUPERBLK/.test(text))).toEqual([]);
});

test('fsync puts the file, and every new directory above it, on the disk', () => {
  const machine = new TestMachine();
  machine.run(function* (sys) {
    for (const path of ['/a', '/a/b', '/a/b/c']) yield* sys.mkdir({ path, mode: 0o755 });
    yield* writeFile(sys, '/a/b/c/file', 'kept');
    yield* writeFile(sys, '/other', 'not asked for');
    yield* sys.fsync({ fd: yield* sys.open({ path: '/a/b/c/file', flags: OpenFlag.O_RDONLY }) });
  });
  machine.boot();
  expect(machine.run((sys) => readText(sys, '/a/b/c/file'))).toBe('kept');
});

test('a volume that is only waiting for deferred frees is not full', () => {
  const machine = new TestMachine({ sizeBytes: 4 * MEBIBYTE });
  const most = new Uint8Array(2.5 * MEBIBYTE).fill(7);
  const outcome = machine.run(function* (sys) {
    yield* writeFile(sys, '/first', most);
    yield* sys.sync({});
    yield* sys.unlink({ path: '/first' });
    return [
      yield* errorOf(writeFile(sys, '/second', most)),
      yield* errorOf(writeFile(sys, '/third', most)),
    ];
  });
  expect(outcome).toEqual(['ok', 'ENOSPC']);
});

describe('pending updates are bounded', () => {
  function mostPending(options: MachineOptions, program: Program): number {
    const machine = new TestMachine({ sizeBytes: 64 * MEBIBYTE, ...options });
    let pending = 0;
    let most = 0;
    machine.bus.trace.subscribe(({ type }) => {
      if (type === 'softdep.pending') most = Math.max(most, ++pending);
      if (type === 'softdep.done') pending--;
    });
    machine.run(program);
    machine.run((sys) => sys.sync({}));
    expect(pending).toBe(0);
    return most;
  }

  test('in number, by the size of the cache', () => {
    const linking: Program = function* (sys) {
      yield* writeFile(sys, '/file');
      for (let link = 0; link < 1500; link++)
        yield* sys.link({ existing: '/file', path: `/${link}` });
    };
    expect(mostPending({ cacheBytes: MEBIBYTE / 2 }, linking)).toBeLessThan(1100);
    expect(mostPending({}, linking)).toBeGreaterThan(1500);
  });

  test('in the length of a chain of writes', () => {
    const most = mostPending({}, function* (sys) {
      yield* sys.mkdir({ path: '/there', mode: 0o755 });
      yield* writeFile(sys, '/file');
      for (let turn = 0; turn < 200; turn++) {
        yield* sys.rename({ path: '/file', target: '/there/file' });
        yield* sys.rename({ path: '/there/file', target: '/file' });
      }
    });
    expect(most).toBeLessThan(800);
  });
});

test('renames within one directory chunk need no write of their own', () => {
  const { machine, writes } = watched();
  machine.run(function* (sys) {
    for (let save = 0; save < 50; save++) {
      yield* writeFile(sys, '/draft');
      yield* sys.rename({ path: '/draft', target: '/saved' });
    }
    yield* sys.sync({});
  });
  expect(writes.filter(({ kind }) => kind === 'directory').length).toBeLessThan(3);
});

test('sync ends although others never stop writing', () => {
  const machine = new TestMachine();
  const writers = [1, 2, 3].map((seed) => machine.spawn(mayhem(seed, Infinity)));
  machine.sleep(2);
  machine.run((sys) => sys.sync({}));
  expect(writers.map(({ finished }) => finished)).toEqual([false, false, false]);
});

describe.each([
  ['soft-updates', false],
  ['async', true],
] as const)('a crash at every write of a busy %s mount', (mode, isHarmed) => {
  test(isHarmed ? 'does real damage' : 'loses nothing but resources', () => {
    const { machine, worse } = checkedAtEveryWrite({
      mode,
      newfs: '-b 4096 -f 512',
      sizeBytes: 4 * MEBIBYTE,
      syncerDelayMicros: 500_000,
    });
    machine.runAll([1, 2, 3].map((seed) => mayhem(seed, 200)));
    machine.halt();
    expect(machine.writes).toBeGreaterThan(100);
    expect(worse.size > 0).toBe(isHarmed);
  });
});
