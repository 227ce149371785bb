import { type ByteSource, readBytes } from '../../ufs/medium';
import { listPartitions } from '../../ufs/partitions';
import { readAround, withZerosForLosses } from '../../ufs/unreadable';
import { gptDisk } from './disks';
import { withBadSectors } from './volumes';

const ones: ByteSource = { sizeBytes: 4096, read: (_, into) => into.fill(1) };

test('a read goes around bad sectors, and names them', () => {
  const bytes = new Uint8Array(2000).fill(9);
  expect(readAround(withBadSectors(ones, [0, 2, 7]), 100, bytes)).toEqual([0, 2]);
  expect(bytes).toEqual(new Uint8Array(2000).fill(1, 412, 924).fill(1, 1436));
});

test('an error that is not the disk’s is passed on', () => {
  const broken = { sizeBytes: 512, read: () => JSON.parse('') };
  expect(() => readAround(broken, 0, new Uint8Array(512))).toThrow('JSON');
});

test('what is past the end reads as zeros', () => {
  const padded = withZerosForLosses(ones, 8192);
  expect([...readBytes(padded, 4094, 4), ...readBytes(padded, 5000, 1)]).toEqual([1, 1, 0, 0, 0]);
});

test('the backup partition table stands in for one that cannot be read', () => {
  const names = listPartitions(withBadSectors(gptDisk(), [1])).map(({ name }) => name);
  expect(names).toEqual(['p1', 'p2', 'p3']);
});
