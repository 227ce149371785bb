/**
 * This build beside another, such as the last release. BGFSCK_BASELINE names the other's checkout,
 * which must have been built. Both do the same work through the public API, taking turns, each in a
 * process of its own. The measure is real time, with Node's compiling included.
 */
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import type * as Api from '..';
import { median } from './support/stopwatch';

const ROUNDS = 5;

async function explored(api: typeof Api, options: Api.ExploreOptions): Promise<number> {
  return (await api.explore({ ...options, jobs: 1 })).states;
}

function andrewLoad({ andrew, boot }: typeof Api, operations: number): number {
  const system = boot({ disks: { '/dev/ada0p2': 'new:512m:-U' } });
  const loads = [1, 2, 3, 4].map((seed) => system.spawn(andrew('/w', { seed, operations })));
  return loads.reduce((sum, load) => sum + system.wait(load).operations, 0);
}

/** Each gives the number of things that it has done. */
const CASES: Record<string, (api: typeof Api) => number | Promise<number>> = {
  'operations of four Andrew benchmarks, 8,000 each': (api) => andrewLoad(api, 8000),
  'operations of four Andrew benchmarks, 40,000 each': (api) => andrewLoad(api, 40_000),
  'operations of postmark': ({ boot, postmark }) =>
    boot().run(postmark('/w', { operations: 20_000 })).operations,
  'crash states of the random suite': (api) => explored(api, { suite: 'random', limit: 30_000 }),
  // With a fault, every version explores only the order in which the run wrote.
  'crash states of the random suite, in one order': (api) =>
    explored(api, { suite: 'random', limit: 30_000, faults: ['read-errors'] }),
  'crash states of seq2': (api) => explored(api, { suite: 'seq2', limit: 30_000 }),
  'crash states of seq2, with recovery': (api) =>
    explored(api, { suite: 'seq2', limit: 600, recover: true }),
};

async function runCase(checkout: string, name: string): Promise<void> {
  const api = createRequire(__filename)(checkout) as typeof Api;
  const start = performance.now();
  const count = await CASES[name](api);
  console.log(count / ((performance.now() - start) / 1000));
}

function compare(baseline: string): void {
  const rateOf = (checkout: string, name: string): number =>
    Number(execFileSync(process.execPath, [__filename, checkout, name], { encoding: 'utf8' }));
  console.log(`For each second, the median of ${ROUNDS} pairs:`);
  for (const name of Object.keys(CASES)) {
    const pairs = Array.from({ length: ROUNDS }, () => ({
      ours: rateOf(join(__dirname, '../../..'), name),
      theirs: rateOf(baseline, name),
    }));
    const rate = median(pairs.map(({ ours }) => ours)).toFixed(0);
    const ratio = median(pairs.map(({ ours, theirs }) => ours / theirs)).toFixed(2);
    console.log(`${rate} ${name}: ${ratio} times the baseline's`);
  }
}

const [checkout, name] = process.argv.slice(2) as (string | undefined)[];
const baseline = process.env.BGFSCK_BASELINE;
if (checkout !== undefined && name !== undefined) void runCase(checkout, name);
else if (baseline !== undefined) compare(resolve(baseline));
else console.log('skipped: set BGFSCK_BASELINE to another checkout that has been built');
