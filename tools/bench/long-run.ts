/** Whether ten times the operations cost ten times the time, and no more memory. */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { andrew, boot, postmark, type Workload } from '../../boot';
import { secondsOf } from './support/stopwatch';

const PARTS = 10;

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

function liveMegabytes(): number {
  // Byte arrays are freed after a collection, and the next one waits for that.
  collectGarbage();
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return Math.round((heapUsed + arrayBuffers) / 2 ** 20);
}

/** One process makes all the operations, and is watched after each part of them. */
function measure(name: string, workload: Workload, operations: number): void {
  // The first run pays for compiling, which would flatter the ratio.
  boot().run(workload('/work', { operations }));

  const system = boot();
  let made = 0;
  const until = (): boolean => ++made > PARTS * operations;
  system.spawn(workload('/work', { operations: Infinity, until }));
  const parts = Array.from({ length: PARTS }, (_, part) => ({
    seconds: secondsOf(() => system.runUntil(() => made >= (part + 1) * operations)),
    megabytes: liveMegabytes(),
  }));
  const total = parts.reduce((sum, { seconds }) => sum + seconds, 0);
  console.log(
    `${name}: ${operations} operations in ${parts[0].seconds.toFixed(2)} s, ` +
      `${PARTS * operations} in ${total.toFixed(1)} s: ${(total / parts[0].seconds).toFixed(1)} times`,
  );
  console.log(`  live MB after each tenth: ${parts.map(({ megabytes }) => megabytes).join(' ')}`);
}

measure('andrew', andrew, 40_000);
measure('postmark', postmark, 20_000);
