import fc from 'fast-check';
import { DiskStore } from '../../../actors/disk-driver/store';
import { PAGE_BYTES, readBytes } from '../../../ufs/medium';
import { Slabs } from '../../../ufs/slabs';

const SIZE = 4 * PAGE_BYTES;

test.each([0, 7])(
  'a store holds what an array would, and a fork keeps its past: base %i',
  (fill) => {
    const sectors = fc.nat(SIZE / 512);
    const writes = fc.array(fc.tuple(sectors, sectors, fc.constantFrom(0, 1, 7), fc.boolean()));
    const property = fc.property(writes, (list) => {
      const array = new Uint8Array(SIZE).fill(fill);
      const base = { sizeBytes: SIZE, read: (_: number, into: Uint8Array) => into.fill(fill) };
      const store = new DiskStore(SIZE, fill === 0 ? undefined : base);
      const moments = list.map(([start, end, byte, adopts]) => {
        const bytes = array.subarray(512 * start, 512 * end).fill(byte);
        if (adopts) store.adopt(512 * start, bytes.slice());
        else store.write(512 * start, bytes);
        return [store.fork(), array.slice()] as const;
      });
      return moments.every(
        ([fork, bytes]) => Buffer.compare(readBytes(fork, 0, SIZE), bytes) === 0,
      );
    });
    fc.assert(property, { seed: 1 });
  },
);

test('a page that is written as it was stays shared with the forks', () => {
  const store = new DiskStore(SIZE);
  const bytes = new Uint8Array(2 * PAGE_BYTES).fill(1);
  store.write(0, bytes);
  const fork = store.fork();
  fork.write(0, bytes.fill(2, -1));
  expect(fork.page(0)).toBe(store.page(0));
  expect(fork.page(1)).not.toBe(store.page(1));
});

test.each([undefined, new DiskStore(8 * PAGE_BYTES)])(
  'a limit on growth counts new pages, and neither zeros nor rewrites (%#)',
  (base) => {
    const store = new DiskStore(8 * PAGE_BYTES, base);
    const put = (into: DiskStore, page: number, value: number) =>
      into.write(page * PAGE_BYTES, new Uint8Array(PAGE_BYTES).fill(value));
    store.limitGrowth(2 * PAGE_BYTES, 'no room');
    for (const [page, value] of [
      [0, 1],
      [0, 2],
      [5, 0],
      [5, 0],
      [1, 1],
    ])
      put(store, page, value);
    expect(() => put(store.fork(), 2, 1)).toThrow('no room');
    put(store, 0, 0);
    put(store, 2, 1);
    expect(() => put(store, 0, 1)).toThrow('no room');
  },
);

test('pages far into a large disk are listed in order, and a fork keeps its own', () => {
  const store = new DiskStore(2 ** 40).takePagesFrom(new Slabs());
  for (const offset of [2 ** 39, 2 ** 26, 2 ** 25, 0, 2 ** 30])
    store.write(offset, Uint8Array.of(1));
  const fork = store.fork();
  store.write(2 ** 30, Uint8Array.of(2));
  expect(Array.from(fork.writtenPages(), ({ offset, bytes }) => [offset, bytes[0]])).toEqual(
    [0, 2 ** 25, 2 ** 26, 2 ** 30, 2 ** 39].map((offset) => [offset, 1]),
  );
});
