import type { Program } from '../../../messages/bus/process';
import { Random } from '../../../messages/bus/random';
import { OpenFlag } from '../../../messages/system-calls';
import { freeFragmentTotal, volumeBlocks } from '../../../ufs/geometry';
import { decodeText } from '../../../ufs/names';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeReader } from '../../../ufs/reader';
import { type MachineOptions, MODES, TestMachine } from '../../support/kernel';
import { mayhem } from '../../support/mayhem';
import { imageFileOf, referenceFsck, testWith } from '../../support/outside';
import { errorOf, namesIn, readFile, writeFile } from '../../support/programs';
import { digest, findingsOf, MEBIBYTE } from '../../support/volumes';
import { viewOf, viewsOn } from './frozen';

const SMALL = { sizeBytes: 4 * MEBIBYTE, newfs: '-b 8192 -f 1024' };
const BLOCK = 8192;

function machineWith(options: MachineOptions = {}): TestMachine {
  return new TestMachine({ ...SMALL, ...options });
}

function take(machine: TestMachine, path: string): string {
  return machine.run(function* (sys) {
    yield* sys.snapshot({ path });
    return digest(yield* viewOf(sys, path));
  });
}

function remove(machine: TestMachine, path: string): void {
  machine.run(function* (sys) {
    yield* sys.unlink({ path });
    yield* sys.sync({});
  });
}

const digestOf = (machine: TestMachine, path: string) =>
  digest(machine.run((sys) => viewOf(sys, path)));
const freeNow = (machine: TestMachine) =>
  machine.run((sys) => sys.statfs({ path: '/' })).freeFragments;
const announced = (machine: TestMachine, type: string) =>
  machine.events.filter((event) => event.type === type);

describe.each(MODES)('on a %s mount', (mode) => {
  test('snapshots stay frozen under four writers, whatever the order of their coming and going', () => {
    const machine = machineWith({ mode, sizeBytes: 8 * MEBIBYTE, syncerDelayMicros: 1_000_000 });
    const random = new Random(5);
    const frozen = new Map<string, string>();
    let busy = true;
    const writer = (seed: number): Program =>
      function* (sys, kernel) {
        for (let round = 0; busy; round++) yield* mayhem(seed * 1000 + round, 10)(sys, kernel);
      };
    const writers = [1, 2, 3, 4].map((seed) => machine.spawn(writer(seed)));
    for (let turn = 0; turn < 10; turn++) {
      const path = `/.snap/${random.below(4)}`;
      if (frozen.has(path)) expect(digestOf(machine, path)).toBe(frozen.get(path));
      if (frozen.delete(path)) remove(machine, path);
      else frozen.set(path, take(machine, path));
    }
    busy = false;
    machine.finish(writers);
    machine.halt();
    expect(machine.check()).toEqual([]);
    const views = viewsOn(machine.store());
    expect(new Map([...views].map(([path, view]) => [path, digest(view)]))).toEqual(frozen);
    for (const view of views.values()) expect(findingsOf(view)).toEqual([]);

    machine.boot();
    for (const path of frozen.keys()) remove(machine, path);
    const free = freeNow(machine);
    machine.halt();
    expect(machine.check()).toEqual([]);
    expect(freeFragmentTotal(findSuperblock(machine.store()))).toBe(free);
  });
});

test('a snapshot keeps a file that is overwritten and one that is removed, across a crash', () => {
  const machine = machineWith();
  machine.run(function* (sys) {
    yield* writeFile(sys, '/changed', 'before');
    yield* writeFile(sys, '/removed', 'x'.repeat(3 * BLOCK));
    yield* sys.snapshot({ path: '/snap' });
    yield* writeFile(sys, '/changed', 'after');
    yield* sys.unlink({ path: '/removed' });
    yield* sys.sync({});
  });
  machine.boot();
  const reader = new VolumeReader(machine.run((sys) => viewOf(sys, '/snap')));
  const textOf = (path: string) => decodeText(reader.contents(reader.lookup(path)!));
  expect([textOf('/changed'), textOf('/removed')]).toEqual(['before', 'x'.repeat(3 * BLOCK)]);
});

test('twenty outlive a reboot, the next gets ENOSPC, and a removal makes room for it', () => {
  const machine = machineWith({ sizeBytes: 8 * MEBIBYTE });
  const tryOne = (path: string) => machine.run((sys) => errorOf(sys.snapshot({ path })));
  for (let number = 0; number < 20; number++) expect(tryOne(`/.snap/${number}`)).toBe('ok');
  machine.boot();
  expect(machine.run((sys) => sys.statfs({ path: '/' })).snapshots).toHaveLength(20);
  expect(tryOne('/.snap/extra')).toBe('ENOSPC');
  machine.run((sys) => sys.unlink({ path: '/.snap/7' }));
  expect(tryOne('/.snap/extra')).toBe('ok');
});

test('a snapshot refuses writes, and its removal suspends nothing', () => {
  const machine = machineWith({ trace: true });
  take(machine, '/snap');
  expect(machine.run((sys) => errorOf(sys.open({ path: '/snap', flags: OpenFlag.O_WRONLY })))).toBe(
    'EPERM',
  );
  expect(machine.run((sys) => errorOf(sys.truncate({ path: '/snap', size: 0 })))).toBe('EPERM');
  machine.events.length = 0;
  remove(machine, '/snap');
  expect(announced(machine, 'snapshot.remove')).toHaveLength(1);
  expect(announced(machine, 'transition')).toEqual([]);
});

test('an overwritten block is copied for each; a freed one is claimed by one, then by the next', () => {
  const machine = machineWith({ trace: true });
  machine.run(function* (sys) {
    yield* writeFile(sys, '/padding', new Uint8Array(12 * BLOCK));
    yield* writeFile(sys, '/file', new Uint8Array(2 * BLOCK).fill(9));
  });
  const digests = ['/a', '/b'].map((path) => take(machine, path));
  const reader = new VolumeReader(machine.store());
  const [a, b] = ['/a', '/b'].map((path) => reader.lookup(path)!.number);
  const [first, second] = reader.lookup('/file')!.pointers;
  const owners = (type: string, address: number) =>
    announced(machine, type).flatMap((event) => (event.address === address ? [event.inode] : []));

  machine.run(function* (sys) {
    const fd = yield* sys.open({ path: '/file', flags: OpenFlag.O_WRONLY });
    yield* sys.write({ fd, data: new Uint8Array(10) });
    yield* sys.fsync({ fd });
  });
  remove(machine, '/file');
  expect(owners('snapshot.copied', first)).toEqual([a, b]);
  expect(owners('snapshot.claimed', second)).toEqual([b]);
  expect(digestOf(machine, '/b')).toBe(digests[1]);
  remove(machine, '/b');
  expect(owners('snapshot.claimed', second)).toEqual([b, a]);
  expect(digestOf(machine, '/a')).toBe(digests[0]);
});

test('an earlier snapshot is an empty file in a later one, so its removal gives its space back', () => {
  const machine = machineWith();
  const before = freeNow(machine);
  take(machine, '/early');
  take(machine, '/late');
  const view = new VolumeReader(machine.run((sys) => viewOf(sys, '/late')));
  expect(view.lookup('/early')).toMatchObject({ size: 0, sectors: 0 });
  remove(machine, '/early');
  const { sectors } = machine.run((sys) => sys.stat({ path: '/late' }));
  expect(before - freeNow(machine)).toBe(sectors / 2);
});

test('step 6 copies only the groups that changed after step 2', () => {
  const machine = new TestMachine({
    sizeBytes: 256 * MEBIBYTE,
    newfs: '-b 4096 -f 512',
    trace: true,
  });
  const writer = machine.spawn(function* (sys, { scheduler }) {
    for (let file = 0; file < 200; file++) {
      yield* writeFile(sys, `/file${file}`, 'text');
      yield* scheduler.sleep(10_000);
    }
  });
  machine.run((sys) => sys.snapshot({ path: '/snap' }));
  machine.finish([writer]);

  const copies = announced(machine, 'snapshot.groupCopied');
  const [first, again] = [2, 6].map((step) => copies.filter((copy) => copy.step === step));
  const stepSix = announced(machine, 'snapshot.step').find(({ step }) => step === 6)!;
  const changes = announced(machine, 'snapshot.groupChanged').filter(
    ({ seq }) => seq < stepSix.seq,
  );
  const changed = first.filter((copy) =>
    changes.some(({ group, seq }) => group === copy.group && seq > copy.seq),
  );
  expect(first).toHaveLength(findSuperblock(machine.store()).groupCount);
  expect(again.map(({ group }) => group)).toEqual(changed.map(({ group }) => group));
  expect(again.length).toBeGreaterThan(0);
  expect(again.length).toBeLessThan(first.length / 4);
  expect(announced(machine, 'snapshot.step').map(({ step }) => step)).toEqual([
    1, 2, 3, 4, 5, 6, 7, 8,
  ]);
});

test("a snapshot is taken while an older one owns the volume's last block", () => {
  const machine = machineWith({ newfs: '-b 8192 -f 1024 -m 0' });
  const fs = findSuperblock(machine.store());
  const last = (volumeBlocks(fs) - 1) * fs.fragmentsPerBlock;
  const names = machine.run(function* (sys) {
    let count = 0;
    while (
      (yield* errorOf(writeFile(sys, `/${count}`, new Uint8Array(4 * BLOCK).fill(1)))) === 'ok'
    )
      count++;
    yield* sys.sync({});
    return (yield* namesIn(sys, '/')).filter((name) => name !== '.snap');
  });
  const reader = new VolumeReader(machine.store());
  const holder = names.find((name) => reader.lookup(name)!.pointers.includes(last));
  for (const name of names.filter((other) => other !== holder).slice(0, 40))
    remove(machine, `/${name}`);

  const digests = [take(machine, '/a')];
  remove(machine, `/${holder}`);
  const onDisk = new VolumeReader(machine.store());
  expect([...onDisk.storedBlocks(onDisk.lookup('/a')!)].map(({ address }) => address)).toContain(
    last,
  );
  digests.push(take(machine, '/b'));
  expect(findingsOf(machine.run((sys) => viewOf(sys, '/b')))).toEqual([]);
  expect([digestOf(machine, '/a'), digestOf(machine, '/b')]).toEqual(digests);
  remove(machine, '/a');
  expect(digestOf(machine, '/b')).toBe(digests[1]);
  machine.halt();
  expect(machine.check()).toEqual([]);
});

describe('when the volume fills', () => {
  const fill: Program<string> = (sys) =>
    errorOf(writeFile(sys, '/filler', new Uint8Array(4 * MEBIBYTE)));

  test('writers get ENOSPC, and the reserve keeps the snapshot right', () => {
    const machine = machineWith();
    const frozen = take(machine, '/snap');
    expect(machine.run(fill)).toBe('ENOSPC');
    machine.run((sys) => sys.sync({}));
    expect(digestOf(machine, '/snap')).toBe(frozen);
  });

  test('a snapshot that cannot copy is given up aloud and for good, and the write goes through', () => {
    const machine = machineWith();
    const fresh = new Uint8Array(MEBIBYTE).fill(2);
    machine.run((sys) => writeFile(sys, '/data', new Uint8Array(MEBIBYTE).fill(1)));
    take(machine, '/snap');
    machine.run(fill);
    machine.run(function* (sys) {
      const fd = yield* sys.open({ path: '/data', flags: OpenFlag.O_WRONLY });
      yield* sys.write({ fd, data: fresh });
      yield* sys.fsync({ fd });
    });
    expect(machine.console).toMatch(/snapshot inode \d+ is given up: No space left on device/);
    const readSnapshot = () => machine.run((sys) => errorOf(readFile(sys, '/snap')));
    expect(readSnapshot()).toBe('EIO');
    machine.halt();
    machine.boot();
    expect(readSnapshot()).toBe('EIO');
    expect(Buffer.from(machine.run((sys) => readFile(sys, '/data'))).equals(fresh)).toBe(true);
    remove(machine, '/snap');
    machine.halt();
    expect(machine.check()).toEqual([]);
  });

  test('a new snapshot gets ENOSPC and leaves nothing behind', () => {
    const machine = machineWith();
    machine.run(fill);
    expect(machine.run((sys) => errorOf(sys.snapshot({ path: '/snap' })))).toBe('ENOSPC');
    machine.halt();
    expect(machine.check()).toEqual([]);
  });
});

describe('nothing deadlocks', () => {
  test.each([MEBIBYTE, 4 * BLOCK])(
    'with a cache of %i bytes, while others stat and list',
    (cacheBytes) => {
      const machine = machineWith({ cacheBytes, sizeBytes: 64 * MEBIBYTE });
      const taker = machine.spawn((sys) => sys.snapshot({ path: '/.snap/s' }));
      const onlooker: Program<number> = function* (sys, { scheduler }) {
        let looks = 0;
        for (; !taker.finished; looks++) {
          yield* errorOf(sys.stat({ path: '/.snap/s' }));
          yield* sys.readdir({ path: '/.snap' });
          yield* scheduler.sleep(5000);
        }
        return looks;
      };
      const [looks] = machine.runAll<unknown>([onlooker, onlooker, mayhem(1, 100)]);
      expect(looks).toBeGreaterThan(1);
      machine.halt();
      expect(machine.check()).toEqual([]);
      expect(findingsOf(viewsOn(machine.store()).get('/.snap/s')!)).toEqual([]);
    },
  );

  test('when two are asked for at once', () => {
    const machine = machineWith();
    machine.runAll([
      mayhem(1, 50),
      ...['/a', '/b'].map(
        (path): Program =>
          (sys) =>
            sys.snapshot({ path }),
      ),
    ]);
    machine.halt();
    expect([...viewsOn(machine.store()).values()].map((view) => findingsOf(view))).toEqual([
      [],
      [],
    ]);
  });

  test('when the volume is unmounted during a suspension', () => {
    const machine = machineWith({ others: { '/mnt': SMALL }, trace: true });
    machine.when('suspend', (sys) => sys.unmount({ path: '/mnt' }));
    const taker = machine.spawn((sys) => sys.snapshot({ path: '/mnt/s' }));
    // With something to write in step 5, the suspension lasts long enough for the unmount to arrive.
    machine.run(function* (sys, { scheduler }) {
      while (!taker.finished) {
        yield* sys.chmod({ path: '/mnt', mode: 0o755 });
        yield* scheduler.sleep(1000);
      }
    });
    machine.sleep(5);
    const order = machine.events.filter(({ type }) =>
      /^(suspend|unmount|resume|ffs.unmount)$/.test(type),
    );
    expect(order.map(({ type }) => type)).toEqual(['suspend', 'unmount', 'resume', 'ffs.unmount']);
    expect(machine.run((sys) => sys.getfsstat({}))).toHaveLength(1);
    machine.halt();
    expect(machine.check()).toEqual([]);
    expect([...viewsOn(machine.store('/dev/ada1')).keys()]).toEqual(['/s']);
  });
});

testWith(
  'referenceFsck',
  'FreeBSD finds a volume with snapshots clean, and each snapshot too',
  () => {
    const machine = machineWith({ sizeBytes: 16 * MEBIBYTE });
    for (const seed of [1, 2, 3]) {
      machine.run(mayhem(seed, 150));
      take(machine, `/.snap/${seed}`);
    }
    machine.run(mayhem(4, 150));
    machine.halt();
    const volumes = [machine.store(), ...viewsOn(machine.store()).values()];
    expect(volumes.map((volume) => referenceFsck(imageFileOf(volume)).complaints)).toEqual([
      [],
      [],
      [],
      [],
    ]);
  },
);
