/** Who waits for room among the dirty buffers, and for how long. */
import { PAPER_DISK } from '../../../actors/disk-driver/timing';
import type { BufferKind } from '../../../messages/buffer-cache';
import { ROOT_DEVICE, TestMachine } from '../../support/kernel';
import { MEBIBYTE } from '../../support/volumes';

const device = ROOT_DEVICE;
/** Half of the cache, in blocks of 8 KiB. */
const LIMIT = 64;
const REQUEST_SECONDS = 10;

/** A cache over a disk so slow that no write ends while a writer may still be let go. */
function stalled() {
  const machine = new TestMachine({
    cacheBytes: MEBIBYTE,
    newfs: '-b 8192 -f 8192',
    syncerDelayMicros: 3600e6,
    diskModel: { ...PAPER_DISK, commandMicros: REQUEST_SECONDS * 1e6 },
  });
  let address = 1000;
  /** Says whether the cache then asks to be relieved. */
  const dirty = (blocks: number, kind: BufferKind) =>
    machine.run(function* (_, { connect }) {
      let isCrowded = false;
      for (const end = address + blocks; address < end; address++) {
        connect('buffer-cache').create({ device, address, fragments: 1, kind, owner: 9 });
        isCrowded = connect('buffer-cache').release({ device, address, dirty: true });
      }
      return isCrowded;
    });
  const secondsToRelieve = (isUrgent = false) =>
    machine.run(function* (_, { connect, clock }) {
      const startMicros = clock.micros;
      yield* connect('buffer-cache').relieve({ device, isUrgent });
      return (clock.micros - startMicros) / 1e6;
    });
  return { machine, dirty, secondsToRelieve };
}

test('a little over the limit, a writer pauses and goes on', () => {
  const { dirty, secondsToRelieve } = stalled();
  expect(dirty(LIMIT + 4, 'data')).toBe(true);
  expect(secondsToRelieve()).toBe(0.25);
});

test('far over the limit, a writer waits for the disk', () => {
  const { dirty, secondsToRelieve } = stalled();
  dirty(LIMIT + 24, 'data');
  expect(secondsToRelieve()).toBeGreaterThan(REQUEST_SECONDS);
});

test('deferred work goes on where writers wait, but not without bound', () => {
  const { dirty, secondsToRelieve } = stalled();
  dirty(LIMIT + 24, 'data');
  expect(secondsToRelieve(true)).toBe(0);
  dirty(16, 'data');
  expect(secondsToRelieve(true)).toBeGreaterThan(REQUEST_SECONDS);
});

test("the map of a snapshot that is being made takes none of the writers' room", () => {
  const { machine, dirty } = stalled();
  machine.run(function* (_, { connect }) {
    connect('buffer-cache').spare({ device, owner: 9 });
  });
  dirty(LIMIT / 4, 'snapshot');
  expect(dirty(LIMIT - 4, 'data')).toBe(false);
  expect(dirty(8, 'data')).toBe(true);
});
