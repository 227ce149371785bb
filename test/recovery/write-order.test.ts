/** Orders of writes that only a crash at one particular moment shows. */
import type { DiskStore } from '../../actors/disk-driver/store';
import type { Program } from '../../messages/bus/process';
import { OpenFlag } from '../../messages/system-calls';
import { readBytes } from '../../ufs/medium';
import { VolumeReader } from '../../ufs/reader';
import { CHECK_OWED } from '../../ufs/superblock';
import { type MachineOptions, ROOT_DEVICE, TestMachine } from '../support/kernel';
import { errorOf, readFile, writeFile } from '../support/programs';
import { repairVolume } from '../support/repair-volume';
import { findingsOf, MEBIBYTE } from '../support/volumes';
import { backgroundCheck } from './ordeal';

const SMALL = { sizeBytes: 2 * MEBIBYTE, newfs: '-b 4096 -f 512' };

/** The disk after each write that `program` causes, and those that are still due when it ends. */
function everyCrashOf(
  options: MachineOptions,
  prepare: (machine: TestMachine) => void,
  program: Program<unknown>,
): DiskStore[] {
  let states: DiskStore[] | undefined = undefined;
  const watcher = { queued: () => {}, completed: () => void states?.push(machine.store().fork()) };
  const machine: TestMachine = new TestMachine({ ...SMALL, ...options, watcher });
  prepare(machine);
  states = [];
  machine.run(program);
  machine.sleep(120);
  return states;
}

function synced(program: Program): (machine: TestMachine) => void {
  return (machine) => {
    machine.run(program);
    machine.run((sys) => sys.sync({}));
  };
}

test.each(['soft-updates', 'synchronous'] as const)(
  'a directory that replaces an empty one in another parent never costs the name (%s)',
  (mode) => {
    const prepare = synced(function* (sys) {
      for (const path of ['/a', '/b', '/a/source', '/b/target'])
        yield* sys.mkdir({ path, mode: 0o755 });
      yield* writeFile(sys, '/a/source/file');
    });
    const states = everyCrashOf({ mode }, prepare, (sys) =>
      sys.rename({ path: '/a/source', target: '/b/target' }),
    );
    const homes = states.map((state) => {
      repairVolume(state, { device: ROOT_DEVICE, answer: 'yes' });
      const reader = new VolumeReader(state);
      expect(reader.lookup('/b/target')).toBeDefined();
      return ['/a/source', '/b/target'].filter((path) => reader.lookup(`${path}/file`)).join();
    });
    expect(new Set(homes)).toEqual(new Set(['/a/source', '/b/target']));
  },
);

test('a sync mount never shows the bytes of a deleted file', () => {
  const STALE = 0x55;
  const prepare = synced(function* (sys) {
    yield* errorOf(writeFile(sys, '/old', new Uint8Array(SMALL.sizeBytes).fill(STALE)));
    yield* sys.unlink({ path: '/old' });
  });
  // A fragment, its growth in place and by a move, whole blocks, and blocks under an indirect one.
  const states = everyCrashOf(
    { mode: 'synchronous', mount: { sync: true } },
    prepare,
    function* (sys) {
      const fd = yield* sys.open({ path: '/new', flags: OpenFlag.O_WRONLY | OpenFlag.O_CREAT });
      for (const length of [100, 100, 600, 5000, 45_000, 5000]) {
        yield* sys.write({ fd, data: new Uint8Array(length).fill(1) });
      }
    },
  );
  expect(states.length).toBeGreaterThan(12);
  for (const store of states) {
    new TestMachine({ store, mount: { readOnly: true } }).run(function* (sys) {
      if ((yield* errorOf(sys.stat({ path: '/new' }))) !== 'ok') return;
      expect((yield* readFile(sys, '/new')).includes(STALE)).toBe(false);
    });
  }
});

test("each stage of the background check's repairs is on the disk before the next begins", () => {
  // A tree whose own name never reached the disk, with a second name for a file that is to stay.
  let below = 0;
  const prepare = (machine: TestMachine): void => {
    synced(function* (sys) {
      yield* writeFile(sys, '/kept');
      // The tree's inodes are then in another block than the file's, and are written apart from it.
      for (let n = 0; n < 40; n++) yield* writeFile(sys, `/.snap/${n}`);
    })(machine);
    const { fs } = new VolumeReader(machine.store());
    const offset = new VolumeReader(machine.store()).lookup('/')!.pointers[0] * fs.fragmentBytes;
    const rootBefore = readBytes(machine.store(), offset, 512);
    synced(function* (sys) {
      for (const path of ['/top', '/top/below']) yield* sys.mkdir({ path, mode: 0o755 });
      yield* sys.link({ existing: '/kept', path: '/top/below/link' });
      yield* writeFile(sys, '/top/below/own', '');
    })(machine);
    below = new VolumeReader(machine.store()).lookup('/top/below')!.number;
    machine.store().write(offset, rootBefore);
    machine.boot();
  };
  const states = everyCrashOf({}, prepare, backgroundCheck());
  expect(findingsOf(states[0], 'lost').length).toBeGreaterThan(2);
  for (const state of states) expect(findingsOf(state, 'worse')).toEqual([]);
  // A preen does not count an orphan's names, but `-y` and FreeBSD's fsck_ffs do.
  const stages = states.map((state) => {
    const reader = new VolumeReader(state);
    const names = reader.inode(below).size > 0 ? 2 : 1;
    return `${names} names, ${reader.lookup('/kept')!.links} links`;
  });
  expect([...new Set(stages)]).toEqual([
    '2 names, 2 links',
    '1 names, 2 links',
    '1 names, 1 links',
  ]);
  expect(new VolumeReader(states[states.length - 1]).fs.flags & CHECK_OWED).toBe(0);
});
