/** A fault stays with the volume that it strikes, and whoever loses data by it is told. */
import { DiskFaults } from '../../../actors/disk-driver/faults';
import type { Task } from '../../../messages/bus/task';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeReader } from '../../../ufs/reader';
import { backgroundCheck } from '../../recovery/ordeal';
import { MODES, ROOT_DEVICE, TestMachine, type VolumeOptions } from '../../support/kernel';
import { errorOf, namesIn, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';

const DATA = '/dev/ada1';
const path = '/mnt';
const SMALL = { sizeBytes: 2 * MEBIBYTE, newfs: '-b 4096 -f 512' };

/** The next request goes bad for good, and `/mnt` has data that it has not written. */
function aboutToFail(
  options: VolumeOptions = {},
  prepare: (machine: TestMachine) => void = () => {},
): TestMachine {
  const faults = new DiskFaults([{ name: 'bad-sector', at: 1 }], 1);
  const machine = new TestMachine({
    ...SMALL,
    faults,
    others: { [path]: { ...SMALL, ...options } },
  });
  prepare(machine);
  machine.run(function* (sys) {
    yield* sys.sync({});
    yield* writeFile(sys, '/mnt/file', 'data');
  });
  faults.begin();
  return machine;
}

const WAITS_FOR_THE_DATA: Record<string, (sys: SystemCalls) => Task> = {
  *fsync(sys) {
    yield* sys.fsync({ fd: yield* sys.open({ path: '/mnt/file', flags: OpenFlag.O_RDONLY }) });
  },
  'a sync of the volume': (sys) => sys.sync({ device: DATA }),
  'a sync of all volumes': (sys) => sys.sync({}),
  unmount: (sys) => sys.unmount({ path }),
  'going read-only': (sys) =>
    sys.mount({ device: DATA, path, options: { readOnly: true }, update: true }),
};

describe.each(MODES)('on a %s mount', (mode) => {
  test.each(Object.keys(WAITS_FOR_THE_DATA))(
    '%s gives EIO, whoever met the fault first',
    (name) => {
      for (const syncerSeconds of [0, 40]) {
        const machine = aboutToFail({ mode });
        machine.sleep(syncerSeconds);
        expect(machine.run((sys) => errorOf(WAITS_FOR_THE_DATA[name](sys)))).toBe('EIO');
      }
    },
  );
});

test('a volume that cannot be written stays mounted until it is forced off, and stays unclean', () => {
  const machine = aboutToFail();
  machine.run(function* (sys) {
    expect(yield* errorOf(sys.unmount({ path }))).toBe('EIO');
    expect(yield* errorOf(sys.unmount({ path }))).toBe('EIO');
    expect(yield* namesIn(sys, path)).toContain('file');
    yield* sys.unmount({ path, force: true });
    expect(yield* namesIn(sys, path)).toEqual([]);
  });
  expect(findSuperblock(machine.store(DATA)).clean).toBe(false);
});

test('once its loss is reported, a failed volume fails only a sync that names it', () => {
  const machine = aboutToFail();
  machine.sleep(40);
  machine.run(function* (sys) {
    yield* writeFile(sys, '/first');
    yield* sys.sync({ device: ROOT_DEVICE });
    yield* writeFile(sys, '/second');
    expect(yield* errorOf(sys.sync({}))).toBe('EIO');
    expect(new VolumeReader(machine.store()).lookup('/second')).toBeDefined();
    yield* sys.sync({});
    expect(yield* errorOf(sys.sync({ device: DATA }))).toBe('EIO');
  });
});

test("a failed volume does not fail another's background check", () => {
  const machine = aboutToFail({}, (crashed) => crashed.boot());
  machine.sleep(40);
  expect(machine.console).toContain(`${DATA}: write error`);
  expect(machine.run(backgroundCheck())).toBe(0);
});

test("fsck's snapshot gives ENOSPC, not EIO, once it is given up for want of room", () => {
  const machine = new TestMachine(SMALL);
  const half = new Uint8Array(MEBIBYTE).fill(1);
  machine.run(function* (sys) {
    yield* writeFile(sys, '/half', half);
    const fd = yield* sys.openSnapshot({ device: ROOT_DEVICE });
    const file = yield* sys.open({ path: '/half', flags: OpenFlag.O_WRONLY });
    yield* sys.write({ fd: file, data: half });
    yield* sys.sync({});
    expect(yield* errorOf(sys.read({ fd, length: 512 }))).toBe('ENOSPC');
    yield* sys.close({ fd });
    yield* sys.close({ fd: file });
  });
  machine.halt();
  expect(machine.check()).toEqual([]);
});
