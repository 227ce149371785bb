/** A suspension is short and changes nothing. `suspension.slow.ts` has the heavy loads. */
import type { SystemCalls } from '../../../messages/system-calls';
import { TestMachine } from '../../support/kernel';
import { readText, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';
import { snapshotUnder, stream } from './loads';

test('a writer that outruns the disk is slowed a little at a time, and the gate closes once', () => {
  const result = snapshotUnder([stream('/file', 65_536)], 32, 0.2);
  expect(result).toMatchObject({ steps: '12345678', findings: [] });
  expect(result.suspendedMicros).toBeLessThan(100_000);
  expect(result.longestCallMicros).toBeLessThan(500_000);
});

test('a file that is read during a suspension gets its access time afterwards', () => {
  const machine = new TestMachine({ sizeBytes: 4 * MEBIBYTE, trace: true });
  machine.run((sys) => writeFile(sys, '/file', 'text'));
  machine.sleep(5);
  const accessed = function* (sys: SystemCalls) {
    return (yield* sys.stat({ path: '/file' })).atime.seconds;
  };
  const before = machine.run(accessed);
  let during = NaN;
  machine.when('ffs.storeTotals', function* (sys) {
    yield* readText(sys, '/file');
    during = yield* accessed(sys);
  });
  machine.run((sys) => sys.snapshot({ path: '/snapshot' }));
  const steps = machine.events.filter((event) => event.type === 'snapshot.step');
  const suspended = machine.events.filter(({ seq }) => seq > steps[3].seq && seq < steps[6].seq);
  expect(suspended.some(({ type }) => type === 'ffs.read')).toBe(true);
  expect(during).toBe(before);
  machine.halt();
  machine.boot();
  expect(machine.run(accessed)).toBeGreaterThanOrEqual(before + 5);
});

test('step 8 does not read back a map that is larger than the cache', () => {
  const machine = new TestMachine({
    sizeBytes: 2 ** 30,
    newfs: '-b 8192 -f 1024',
    cacheBytes: 2 ** 18,
    trace: true,
  });
  machine.run((sys) => sys.snapshot({ path: '/snapshot' }));
  const stepEight = machine.events.findLastIndex(({ type }) => type === 'snapshot.step');
  const reads = machine.events.slice(stepEight).filter(({ type }) => type === 'disk.read');
  // The map has 128 blocks.
  expect(reads.length).toBeLessThan(64);
});
