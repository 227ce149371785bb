import type { DiskWrite } from '../../../messages/disk-driver';
import { Random } from '../../../messages/bus/random';
import { type MachineOptions, TestMachine } from '../../support/kernel';
import { readFile, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';

function watched(options: MachineOptions) {
  const writes: (DiskWrite & { seconds: number })[] = [];
  const machine: TestMachine = new TestMachine({
    ...options,
    watcher: {
      queued(write) {
        if (write.kind !== 'superblock')
          writes.push({ ...write, seconds: machine.bus.clock.micros / 1e6 });
      },
      completed: () => {},
    },
  });
  return { machine, writes };
}

test('the syncer writes metadata after 28 seconds and data after 30, and then falls silent', () => {
  const { machine, writes } = watched({ mode: 'async' });
  machine.run((sys) => writeFile(sys, '/file', 'text'));
  machine.sleep(3600);
  const times = Object.fromEntries(
    writes.map(({ kind, seconds }) => [kind, Math.floor(seconds) - 1]),
  );
  expect(writes).toHaveLength(4);
  expect(times.group).toBeLessThanOrEqual(28);
  expect(times.inodes).toBeLessThanOrEqual(28);
  expect(times.data).toBeGreaterThan(times.inodes);
  expect(times.data).toBeLessThanOrEqual(30);
  expect(times.group).toBeGreaterThanOrEqual(27);
});

test('a writer is slowed to keep what is dirty within half of the cache', () => {
  const { machine, writes } = watched({ cacheBytes: MEBIBYTE });
  machine.run((sys) => writeFile(sys, '/file', new Uint8Array(8 * MEBIBYTE).fill(1)));
  const written = writes.reduce(
    (bytes, { kind, data }) => bytes + (kind === 'data' ? data.length : 0),
    0,
  );
  expect(written).toBeGreaterThanOrEqual(7.5 * MEBIBYTE);
});

test.each([
  [32 * MEBIBYTE, false],
  [MEBIBYTE, true],
])(
  'with a cache of %i bytes, whether 4 MiB are read from the disk again is %s',
  (cacheBytes, isReadAgain) => {
    const machine = new TestMachine({ cacheBytes, trace: true });
    const data = new Random(1).bytes(4 * MEBIBYTE);
    machine.run((sys) => writeFile(sys, '/file', data));
    machine.events.length = 0;
    expect(Buffer.from(machine.run((sys) => readFile(sys, '/file'))).equals(data)).toBe(true);
    expect(machine.events.some(({ type }) => type === 'disk.read')).toBe(isReadAgain);
  },
);

test("a file's adjacent blocks go to the disk in clusters", () => {
  const { machine, writes } = watched({ newfs: '-b 8192 -f 1024' });
  machine.run((sys) => writeFile(sys, '/file', new Uint8Array(MEBIBYTE).fill(1)));
  machine.halt();
  expect(writes.filter(({ kind }) => kind === 'data').length).toBeLessThan(MEBIBYTE / 8192 / 8);
});

test('two readers of one block cause one read', () => {
  const machine = new TestMachine({ trace: true });
  machine.run((sys) => writeFile(sys, '/.snap/file', 'text'));
  machine.halt();
  const readsBy = (readers: number) => {
    machine.boot();
    machine.events.length = 0;
    machine.runAll(Array.from({ length: readers }, () => (sys) => readFile(sys, '/.snap/file')));
    return machine.events.filter(({ type }) => type === 'disk.read').length;
  };
  expect(readsBy(3)).toBe(readsBy(1));
});

test('four times as many writers waiting for room are woken nothing like sixteen times as often', () => {
  const [few, many] = [150, 600].map((writers) => {
    const machine = new TestMachine({ cacheBytes: MEBIBYTE / 4 });
    const wake = jest.spyOn(machine.bus.scheduler, 'wake');
    machine.runAll(
      Array.from({ length: writers }, (_, n) => (sys) => writeFile(sys, `/${n}`, 'x')),
    );
    return wake.mock.calls.length;
  });
  expect(many / few).toBeLessThan(8);
});

test('a read is not starved by a long flush', () => {
  const machine = new TestMachine({ newfs: '-b 4096 -f 4096' });
  machine.run((sys) => writeFile(sys, '/first', 'text'));
  machine.halt();
  machine.boot();
  machine.run(function* (sys) {
    for (let n = 0; n < 300; n++) yield* writeFile(sys, `/${n}`, 'x');
  });
  machine.spawn((sys) => sys.sync({}));
  machine.sleep(0.3);
  const start = machine.bus.clock.micros;
  machine.run((sys) => readFile(sys, '/first'));
  expect(machine.bus.clock.micros - start).toBeLessThan(200_000);
});
