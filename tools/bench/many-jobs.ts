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

const KILLED = 'sleep 1000';

const JOBS: Record<string, (path: string) => string> = {
  'writing a file': (path) => `echo x > ${path}`,
  'writing and flushing a file': (path) => `echo x > ${path} && fsync ${path}`,
  'making a directory': (path) => `mkdir ${path}`,
  'a pipeline that sleeps': () => 'sleep 1 | cat',
  'a sleep that is killed': () => KILLED,
};

function secondsPerJob(command: (path: string) => string, jobs: number): number {
  const system = boot({ disks: { '/dev/ada0p2': 'new:1g:-U' }, cacheBytes: 2 ** 20 });
  const numbers = Array.from({ length: jobs }, (_, index) => index + 1);
  const lines = numbers.map((job) => `${command(`/f${job}`)} &`);
  if (command('') === KILLED) lines.push('sleep 10', `kill %${numbers.join(' %')}`);
  const seconds = secondsOf(() => system.shell.run(`${lines.join('\n')}\nwait; sync`));
  if (system.shell.failed) throw new Error(`${command('/f')} failed`);
  return seconds / jobs;
}

console.log(`Microseconds for each of ${SIZES.join(', ')} jobs, the median of ${ROUNDS} rounds:`);
for (const [name, command] of Object.entries(JOBS)) {
  const runs = SIZES.map((jobs) => () => secondsPerJob(command, jobs));
  sideBySide(1, runs);
  const micros = sideBySide(ROUNDS, runs).map((seconds) => (seconds * 1e6).toFixed(0));
  console.log(`${name}: ${micros.join(', ')}`);
}
