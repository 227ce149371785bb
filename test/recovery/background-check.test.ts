/** The cases in which background fsck and snapshots have gone wrong for BSD's users. */
import type { DiskStore } from '../../actors/disk-driver/store';
import { Process, type Program } from '../../messages/bus/process';
import { OpenFlag } from '../../messages/system-calls';
import { inodeBlockAddress, inodeOffsetInBlock } from '../../ufs/geometry';
import { encodeInode, type Inode, isSnapshot } from '../../ufs/inode';
import { readBytes } from '../../ufs/medium';
import { findSuperblock } from '../../ufs/probe';
import { VolumeReader } from '../../ufs/reader';
import { VolumeFlag } from '../../ufs/superblock';
import { viewsOn } from '../actors/snapshot-manager/frozen';
import { type MachineOptions, TestMachine } from '../support/kernel';
import { mayhem } from '../support/mayhem';
import { errorOf, namesIn, readFile, readText, writeFile } from '../support/programs';
import { digest, findingsOf, MEBIBYTE } from '../support/volumes';
import { backgroundCheck } from './ordeal';

const SMALL = { sizeBytes: 4 * MEBIBYTE, newfs: '-b 4096 -f 512', syncerDelayMicros: 500_000 };

function volumeAfter(program: Program): DiskStore {
  const machine = new TestMachine(SMALL);
  machine.run(program);
  machine.halt();
  return machine.store();
}

function crashedVolume(options: MachineOptions = {}): DiskStore {
  const machine = new TestMachine({ ...SMALL, ...options });
  machine.crashAfter(150, mayhem(1, Infinity), mayhem(2, Infinity));
  expect(findingsOf(machine.store(), 'lost').length).toBeGreaterThan(2);
  return machine.store();
}

/** The disk after each write that the programs cause. */
function everyCrashOf(start: DiskStore, ...programs: Program<unknown>[]): DiskStore[] {
  const store = start.fork();
  const states: DiskStore[] = [];
  const watcher = { queued: () => {}, completed: () => void states.push(store.fork()) };
  const machine = new TestMachine({ ...SMALL, store, watcher });
  machine.runAll(programs);
  machine.halt();
  return states.slice(0, -1);
}

/** Mounts a crashed disk, has it checked in the background, and requires that to be enough. */
function recovered(store: DiskStore): VolumeReader {
  expect(findingsOf(store, 'worse')).toEqual([]);
  const machine = new TestMachine({ ...SMALL, store });
  expect(machine.run(backgroundCheck())).toBe(0);
  machine.halt();
  expect(machine.check()).toEqual([]);
  const reader = new VolumeReader(store);
  const named = [...reader.walk()].filter(({ inode }) => isSnapshot(inode));
  expect(reader.fs.snapshots.toSorted()).toEqual(named.map(({ inode }) => inode.number).toSorted());
  expect(reader.fs.clean).toBe(true);
  return reader;
}

function tamper(store: DiskStore, path: string, change: (inode: Inode) => void): void {
  const reader = new VolumeReader(store);
  const { fs } = reader;
  const inode = reader.lookup(path)!;
  const offset = inodeBlockAddress(fs, inode.number) * fs.fragmentBytes;
  const block = readBytes(store, offset, fs.blockBytes);
  change(inode);
  encodeInode(fs, block, inodeOffsetInBlock(fs, inode.number), inode);
  store.write(offset, block);
}

function unclean(store: DiskStore): DiskStore {
  new TestMachine({ store }).crash();
  return store;
}

describe('a crash at any write', () => {
  test('while snapshots are made and removed harms no other, and leaves none unasked for', () => {
    const start = volumeAfter(function* (sys, kernel) {
      yield* mayhem(1, 60)(sys, kernel);
      yield* sys.snapshot({ path: '/kept' });
      yield* mayhem(2, 40)(sys, kernel);
      yield* sys.snapshot({ path: '/doomed' });
    });
    const kept = digest(viewsOn(start).get('/kept')!);
    const states = everyCrashOf(start, mayhem(3, 15), function* (sys) {
      yield* sys.snapshot({ path: '/new' });
      yield* sys.unlink({ path: '/doomed' });
    });
    expect(states.length).toBeGreaterThan(50);
    for (const state of states) {
      recovered(state);
      const views = viewsOn(state);
      expect(digest(views.get('/kept')!)).toBe(kept);
      if (views.has('/new')) expect(findingsOf(views.get('/new')!)).toEqual([]);
    }
  });

  test('of the background check is mended by the next', () => {
    const states = everyCrashOf(crashedVolume(), backgroundCheck(), mayhem(3, 20));
    expect(states.length).toBeGreaterThan(30);
    for (const state of states) expect(recovered(state).fs.snapshots).toEqual([]);
  });

  test('of moving /a/d to /b/d is mended in the background', () => {
    const start = volumeAfter(function* (sys) {
      for (const path of ['/a', '/b', '/a/d']) yield* sys.mkdir({ path, mode: 0o755 });
      yield* writeFile(sys, '/a/d/file', 'kept');
    });
    const states = everyCrashOf(start, (sys) => sys.rename({ path: '/a/d', target: '/b/d' }));
    expect(states.filter((state) => findingsOf(state, 'rename').length > 0).length).toBeGreaterThan(
      1,
    );
    const homes = states
      .map(recovered)
      .map((reader) => ['/a', '/b'].filter((top) => reader.lookup(`${top}/d/file`)));
    expect(new Set(homes.map(String))).toEqual(new Set(['/a', '/b']));
  });
});

test('five crashes in a row, with no check between, are mended by one', () => {
  const machine = new TestMachine(SMALL);
  for (let crash = 1; crash <= 5; crash++) {
    expect(
      machine.crashAfter(60 * crash, mayhem(crash, Infinity), mayhem(-crash, Infinity)).reached,
    ).toBe(true);
    machine.boot();
  }
  machine.halt();
  expect(findSuperblock(machine.store()).clean).toBe(false);
  recovered(machine.store());
});

test('a file that was opened and unlinked before the check reads after it, and is freed at close', () => {
  const machine = new TestMachine({ ...SMALL, store: crashedVolume() });
  const data = new Uint8Array(100_000).fill(5);
  const [after, freed] = machine.run(function* (sys, kernel) {
    yield* writeFile(sys, '/open', data);
    const fd = yield* sys.open({ path: '/open', flags: OpenFlag.O_RDONLY });
    yield* sys.unlink({ path: '/open' });
    expect(yield* backgroundCheck()(sys, kernel)).toBe(0);
    yield* writeFile(sys, '/reuser', new Uint8Array(MEBIBYTE).fill(6));
    const contents = yield* sys.read({ fd, length: data.length });
    const { sectors } = yield* sys.fstat({ fd });
    const before = yield* sys.statfs({ path: '/' });
    yield* sys.close({ fd });
    yield* sys.sync({});
    return [
      contents,
      (yield* sys.statfs({ path: '/' })).freeFragments - before.freeFragments - sectors,
    ] as const;
  });
  expect(Buffer.from(after).equals(data)).toBe(true);
  expect(freed).toBe(0);
  machine.halt();
  expect(machine.check()).toEqual([]);
});

test("a file may gain and lose links, and grow, between fsck's snapshot and its repair", () => {
  const store = volumeAfter((sys) => writeFile(sys, '/file', 'start'));
  tamper(store, '/file', (inode) => {
    inode.links += 2;
    inode.sectors += 8;
  });
  const machine = new TestMachine({ store: unclean(store), trace: true });
  // With the file cached, the user is done while fsck is still waiting for the disk.
  machine.run((sys) => readText(sys, '/file'));
  machine.when('snapshot.taken', function* (sys) {
    for (const path of ['/b', '/c']) yield* sys.link({ existing: '/file', path });
    yield* sys.unlink({ path: '/file' });
    const fd = yield* sys.open({ path: '/b', flags: OpenFlag.O_WRONLY | OpenFlag.O_APPEND });
    yield* sys.write({ fd, data: new Uint8Array(9000) });
  });
  expect(machine.run(backgroundCheck())).toBe(0);
  const order = machine.events.filter(({ type }) => /^(ffs.write|adjust.*kCount)$/.test(type));
  expect(order[0].type).toBe('ffs.write');
  expect(order).toHaveLength(3);
  expect(machine.run((sys) => sys.stat({ path: '/c' }))).toMatchObject({
    links: 2,
    size: 9005,
    sectors: 18,
  });
  machine.halt();
  expect(machine.check()).toEqual([]);
});

test('anything worse than lost resources stops the check, and bars the next mount', () => {
  const store = volumeAfter(function* (sys) {
    yield* writeFile(sys, '/file', 'text');
    yield* sys.link({ existing: '/file', path: '/other' });
  });
  tamper(store, '/file', (inode) => void inode.links--);
  const machine = new TestMachine({ store: unclean(store) });
  expect(machine.run(backgroundCheck())).toBe(8);
  expect(machine.run((sys) => readText(sys, '/other'))).toBe('text');
  machine.halt();
  expect(findSuperblock(store).flags & VolumeFlag.needsFsck).toBeTruthy();
  expect(() => machine.boot()).toThrow(/not clean/);
});

test("a volume too full for fsck's snapshot says so, and is left to the foreground", () => {
  const store = volumeAfter(function* (sys) {
    yield* errorOf(writeFile(sys, '/filler', new Uint8Array(4 * MEBIBYTE)));
  });
  const machine = new TestMachine({ store: unclean(store) });
  expect(machine.run(backgroundCheck())).toBe(8);
  expect(machine.console).toMatch(/CANNOT CREATE SNAPSHOT: No space left[^]*IN THE FOREGROUND/);
  expect(machine.run((sys) => namesIn(sys, '/.snap'))).toEqual([]);
  machine.halt();
  expect(findSuperblock(store).flags & VolumeFlag.needsFsck).toBe(0);
  expect(machine.check()).toEqual([]);
});

describe('at nice 4', () => {
  let busyVolume: DiskStore;
  beforeAll(() => {
    const machine = new TestMachine({ sizeBytes: 64 * MEBIBYTE, newfs: '-b 4096 -f 512' });
    machine.run(function* (sys) {
      for (let directory = 0; directory < 300; directory++) {
        yield* sys.mkdir({ path: `/${directory}`, mode: 0o755 });
        yield* writeFile(sys, `/${directory}/file`, new Uint8Array(60_000));
      }
    });
    machine.halt();
    busyVolume = unclean(machine.store());
  });

  /** The times at which fsck's own requests complete, and how long it takes. */
  function check(nice: number, readers: number) {
    const machine = new TestMachine({ store: busyVolume.fork(), cacheBytes: MEBIBYTE });
    const fsck = new Process(machine.kernel, 'fsck', backgroundCheck(), nice);
    const times: number[] = [];
    machine.bus.trace.subscribe(({ type, from, time }) => {
      const isItsOwn =
        machine.bus.scheduler.current.pid === fsck.thread.pid && fsck.thread.nice === nice;
      if (isItsOwn && type === 'reply' && from.startsWith('disk-driver')) times.push(time);
    });
    for (let reader = 0; reader < readers; reader++) {
      machine.spawn(function* (sys) {
        for (let turn = 100 * reader; ; turn++) yield* readFile(sys, `/${turn % 300}/file`);
      });
    }
    const start = machine.bus.clock.micros;
    expect(machine.finish([fsck])).toEqual([0]);
    return { times, micros: machine.bus.clock.micros - start };
  }

  test('fsck makes at most 25 requests in any second while others use the disk', () => {
    const busiest = ({ times }: { times: number[] }) =>
      Math.max(
        ...times.map((start) => times.filter((time) => time >= start && time < start + 1e6).length),
      );
    expect(busiest(check(4, 2))).toBeLessThanOrEqual(25);
    expect(busiest(check(0, 2))).toBeGreaterThan(25);
  });

  test('fsck is not slowed on an idle disk', () => {
    expect(check(4, 0).micros).toBe(check(0, 0).micros);
  });
});
