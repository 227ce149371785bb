/** What is too large for the memory is refused before it has taken that memory. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import zlib from 'node:zlib';
import { gunzipWithin } from '../../../boot/host/gunzip';
import { bgfsck } from '../../support/cli';
import { scratchDirectory } from '../../support/outside';
import { MEBIBYTE } from '../../support/volumes';

/** Many members, so that the length at its end says nothing of the whole. */
const zeros = (mebibytes: number) =>
  Buffer.concat(new Array(mebibytes).fill(zlib.gzipSync(new Uint8Array(MEBIBYTE))));

test('a gzip file over the limit is found out without being unpacked that far', () => {
  const unpack = jest.spyOn(zlib, 'gunzipSync');
  expect(gunzipWithin(zeros(400), 300 * MEBIBYTE)).toBeUndefined();
  expect(unpack.mock.calls.map(([, options]) => options?.maxOutputLength)).toEqual([
    128 * MEBIBYTE,
  ]);
  expect(gunzipWithin(zeros(150), 150 * MEBIBYTE)?.length).toBe(150 * MEBIBYTE);
});

test('a gzip image of 5 GiB is refused in one line', () => {
  const cwd = scratchDirectory();
  writeFileSync(join(cwd, 'big.gz'), zeros(5120));
  expect(bgfsck(['ls', 'big.gz'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^bgfsck: big.gz: unpacks to more than 1 GiB; convert .*\n$/),
  });
});

test('a disk in memory is refused its third gibibyte of data, in one line', () => {
  const cwd = scratchDirectory();
  writeFileSync(join(cwd, 'fstab'), '/dev/ada0p2 / ufs rw 1 1\n');
  const copies = Array.from({ length: 40 }, (_, n) => `cp /0 /${n + 1}`).join('; ');
  const script = `dd if=/dev/random of=/0 bs=1m count=60 status=none; ${copies}`;
  const flags = ['--disk', '/dev/ada0p2=new:4g:-U', '--cache', '128m'];
  expect(bgfsck(['boot', 'fstab', ...flags, '-c', script], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^bgfsck: .*ada0p2: a disk in memory takes at most 2 GiB .*\n$/),
  });
});
