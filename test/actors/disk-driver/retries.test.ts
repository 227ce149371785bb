import { boot, OpenFlag } from 'bgfsck';

const DEVICE = '/dev/ada0p2';
const SPARE = '/dev/ada1p1';
const { O_CREAT, O_RDWR, O_WRONLY } = OpenFlag;

test('the retry of a deleted file does not land on the fsynced file that took its block', () => {
  let struckRuns = 0;
  for (let seed = 1; seed <= 6; seed++) {
    for (const strike of [1, 2, 3]) {
      const disks = { [DEVICE]: 'new:4m:-U -b 8192' };
      const system = boot({ disks, seed, faults: [`flaky-writes:${strike}`] });
      system.fs.writeFileSync('/deleted', 'd'.repeat(8192));
      const replace = system.spawn(function* (sys, { scheduler }) {
        yield* scheduler.sleep(400);
        yield* sys.unlink({ path: '/deleted' });
        const fd = yield* sys.open({ path: '/kept', flags: O_WRONLY | O_CREAT, mode: 0o644 });
        yield* sys.write({ fd, data: Buffer.alloc(8192, 'k') });
        yield* sys.fsync({ fd });
      });
      try {
        system.sync();
        system.wait(replace);
      } catch (error) {
        // Three failures in a row: the disk has promised nothing.
        expect(system.console).toContain('read-only');
        expect(error).toHaveProperty('code');
        continue;
      }
      if (system.console.includes('[WRITE(')) struckRuns++;
      system.halt();
      const kept = system.fork({ faults: [] }).boot().fs.readFileSync('/kept', 'utf8');
      expect([seed, strike, ...new Set(kept)]).toEqual([seed, strike, 'k']);
    }
  }
  expect(struckRuns).toBeGreaterThan(10);
});

test.each([
  ['a plain disk', []],
  ['a disk with a write cache', ['write-cache:1']],
] as const)('on %s, overlapping writes land in the order of their arrival', (_, more) => {
  for (let seed = 1; seed <= 10; seed++) {
    const system = boot({
      fstab: `${DEVICE} / ufs ro 1 1\n${SPARE} /mnt ufs rw,noauto 0 0`,
      disks: { [DEVICE]: 'new:4m', [SPARE]: 'new:4m' },
      faults: ['flaky-writes:1', ...more],
      seed,
    });
    const expected = new Uint8Array(4 * 512);
    const writers = [1, 2, 3, 4, 5, 6].map((letter) =>
      system.spawn(function* (sys, { scheduler }) {
        const fd = yield* sys.open({ path: SPARE, flags: O_RDWR });
        yield* scheduler.sleep(letter * 1000);
        const offset = (letter % 3) * 512;
        yield* sys.pwrite({ fd, offset, data: new Uint8Array(1024).fill(letter) });
        return offset;
      }),
    );
    let written = 0;
    for (const [index, writer] of writers.entries()) {
      try {
        const offset = system.wait(writer);
        expected.fill(index + 1, offset, offset + 1024);
        written++;
      } catch (error) {
        expect(error).toHaveProperty('code', 'EIO');
      }
    }
    system.halt();
    const found = new Uint8Array(expected.length);
    system.disks[SPARE].read(0, found);
    expect(written).toBeGreaterThan(4);
    expect(found).toEqual(expected);
  }
});

test('a write is tried three times in all', () => {
  const system = boot({ disks: { [DEVICE]: 'new:4m' }, faults: ['write-errors:1'] });
  expect(() => system.fs.mkdirSync('/d')).toThrow('EIO');
  const [first] = /WRITE\(.*\)/.exec(system.console) ?? [''];
  expect(system.console.split(first)).toHaveLength(1 + 3);
});
