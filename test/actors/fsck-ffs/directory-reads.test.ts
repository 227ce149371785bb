import { DirectoryReads } from '../../../actors/fsck-ffs/reading/directory-reads';
import { DirectoryTable } from '../../../actors/fsck-ffs/survey/directory-table';

/** Directories of one chunk, on a volume whose fragments are 1 KiB. */
function readsOf(addresses: number[]): DirectoryReads {
  const table = new DirectoryTable(8192);
  for (const address of addresses) table.addBlock(table.add(2 + table.rows, 512), 0, address);
  return new DirectoryReads(table, 1024, () => true);
}

const partsOf = ({ batches }: DirectoryReads) =>
  batches.map(({ parts }) => Array.from(parts, (bytes) => bytes / 1024));

test('neighbours are read together, in the order of the disk', () => {
  const reads = readsOf([500, 109, 100, 119]);
  expect(partsOf(reads)).toEqual([[100, 10, 119, 1, 500, 1]]);
  expect([...reads.blocks]).toEqual([2, 1, 3, 0]);
  expect([...reads.starts]).toEqual([0, 9 * 1024, 10 * 1024, 11 * 1024]);
});

test('a read moves whole to the next batch, and is split only if no batch could hold it', () => {
  const reads = readsOf([1, ...Array.from({ length: 300 }, (_, at) => 1000 + at)]);
  expect(partsOf(reads)).toEqual([
    [1, 1],
    [1000, 256],
    [1256, 44],
  ]);
  expect([...reads.ends.subarray(0, 3)]).toEqual([1, 257, 301]);
});

test('addresses too large to share a number with their places are still sorted', () => {
  expect([...readsOf([2 ** 52 + 2000, 2 ** 52, 7, 2 ** 52 + 1000]).blocks]).toEqual([2, 1, 3, 0]);
});
