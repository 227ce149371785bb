/** Under heavy loads a suspension is short, and the wait has not merely moved to some other call. */
import { postmark } from '../../../actors/userland/workloads';
import type { Program } from '../../../messages/bus/process';
import { MEBIBYTE } from '../../support/volumes';
import { longestCallWithNoSnapshot, snapshotUnder, stream } from './loads';

const four = (make: (path: string, seed: number) => Program<unknown>) =>
  [1, 2, 3, 4].map((seed) => make(`/${seed}`, seed));

test.each([
  ['four streams', 256, () => four((path) => stream(path, 65_536))],
  ['four streams', 1, () => four((path) => stream(path, 65_536))],
  ['four postmarks', 8, () => four((path, seed) => postmark(path, { operations: Infinity, seed }))],
])('under %s with a cache of %i MiB', (_, cacheMebibytes, load) => {
  const { suspendedMicros, longestCallMicros, findings } = snapshotUnder(load(), cacheMebibytes);
  expect(suspendedMicros).toBeLessThan(1e6);
  expect(longestCallMicros).toBeLessThan(1e6);
  expect(findings).toEqual([]);
});

test('forty streams, which wait for the disk anyway, wait less than a second longer', () => {
  const load = Array.from({ length: 40 }, (_, n) => stream(`/${n}`, 8192));
  const { suspendedMicros, longestCallMicros, findings } = snapshotUnder(load, 32);
  expect(suspendedMicros).toBeLessThan(1e6);
  expect(longestCallMicros - longestCallWithNoSnapshot(load, 32)).toBeLessThan(1e6);
  expect(findings).toEqual([]);
});

test('a suspension that a long write holds up is called off, and tried again', () => {
  const result = snapshotUnder([stream('/file', 32 * MEBIBYTE, 1)], 0.125, 0.01);
  expect(result.steps).toMatch(/^12(3(45)?7)+345678$/);
  expect(result.suspendedMicros).toBeLessThan(700_000);
  expect(result.findings).toEqual([]);
});
