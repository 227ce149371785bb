/**
 * What one of the shell's `&` jobs costs when thousands run at once, with a cache of 1 MiB.
 *
 * The sizes take turns, after a round that is not counted. Node compiles a function only once it has
 * run often, so whichever large run came first would be charged for that.
 */
import { boot } from '../../boot';
import { secondsOf, sideBySide } from './support/stopwatch';

const SIZES = [500, 2000, 8000];
const ROUNDS = 3;

interface Load {
  readonly job: (number: number) => string;
  /** What the shell does once it has started them all. */
  readonly afterwards?: (numbers: readonly number[]) => string;
}

const LOADS: Record<string, Load> = {
  'writing a file': { job: (number) => `echo x > /f${number}` },
  'writing and flushing a file': { job: (number) => `echo x > /f${number} && fsync /f${number}` },
  'making a directory': { job: (number) => `mkdir /f${number}` },
  'a pipeline that sleeps': { job: () => 'sleep 1 | cat' },
  'a sleep that is killed': {
    job: () => 'sleep 1000',
    afterwards: (numbers) => `sleep 10; kill %${numbers.join(' %')}`,
  },
};

function secondsPerJob({ job, afterwards }: Load, jobs: number): number {
  const system = boot({ disks: { '/dev/ada0p2': 'new:1g:-U' }, cacheBytes: 2 ** 20 });
  const numbers = Array.from({ length: jobs }, (_, index) => index + 1);
  const lines = [
    ...numbers.map((number) => `${job(number)} &`),
    afterwards?.(numbers),
    'wait; sync',
  ];
  const seconds = secondsOf(() => system.shell.run(lines.join('\n')));
  if (system.shell.failed) throw new Error(`${job(1)} failed`);
  return seconds / jobs;
}

console.log(`Microseconds for each of ${SIZES.join(', ')} jobs, the median of ${ROUNDS} rounds:`);
for (const [name, load] of Object.entries(LOADS)) {
  const runs = SIZES.map((jobs) => () => secondsPerJob(load, jobs));
  sideBySide(1, runs);
  const micros = sideBySide(ROUNDS, runs).map((seconds) => (seconds * 1e6).toFixed(0));
  console.log(`${name}: ${micros.join(', ')}`);
}
