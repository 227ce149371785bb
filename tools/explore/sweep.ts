/**
 * `npm run sweep:crash -- [full|share] [STAGE...] [--seed N] [--jobs N]`: the long search for faults
 * in soft updates, snapshots and recovery. `share` is the part of it that every change must pass.
 */
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { explore, type ExploreOptions } from '.';

/** The faults that the kernel is told of. It must keep every promise in spite of them. */
const REPORTED_FAULTS = ['read-errors', 'write-errors', 'flaky-writes', 'bad-sector'] as const;

type Stage = readonly [
  options: ExploreOptions,
  full: number | undefined,
  share: number | undefined,
];

/** The machine outlives these. fsck_ffs runs only in the workloads that crash and boot. */
const DEATHS = ['disk-driver@write:20', 'disk-driver@write:60', 'fsck-ffs@message:snapshot.step:5'];

/** With no limit, a suite is covered in every order, as far as its breadth allows. */
const STAGES: Record<string, Stage> = {
  orders: [{ suite: 'seq1' }, undefined, undefined],
  seq1: [{ suite: 'seq1', recover: true }, undefined, 300],
  seq2: [{ suite: 'seq2' }, undefined, 8000],
  seq3: [{ suite: 'seq3' }, 100_000, 4000],
  random: [{ suite: 'random' }, 1_000_000, 15_000],
  recover: [{ suite: 'random', recover: true }, 20_000, 400],
  ...Object.fromEntries(
    REPORTED_FAULTS.map((fault) => [fault, [{ suite: 'random', faults: [fault] }, 20_000, 500]]),
  ),
  kills: [{ suite: 'random', kills: DEATHS }, 20_000, 500],
  panic: [{ suite: 'random', kills: ['ffs@write:80'] }, 20_000, 500],
};

async function sweep(): Promise<void> {
  const { values, positionals } = parseArgs({
    options: { seed: { type: 'string' }, jobs: { type: 'string' } },
    allowPositionals: true,
  });
  const seed = Number(values.seed ?? 1);
  const jobs = Number(values.jobs ?? availableParallelism());
  const named = positionals.filter((word) => word !== 'full' && word !== 'share');
  for (const name of named.length > 0 ? named : Object.keys(STAGES)) {
    if (!Object.hasOwn(STAGES, name)) {
      throw new Error(`unknown stage '${name}': use ${Object.keys(STAGES).join(', ')}`);
    }
    const [options, full, share] = STAGES[name];
    const limit = positionals.includes('share') ? share : full;
    const start = performance.now();
    const { workloads, states, exhaustive, violations } = await explore({
      ...options,
      limit,
      seed,
      jobs,
    });
    const seconds = ((performance.now() - start) / 1000).toFixed(0);
    console.log(
      `${name}: ${workloads} workloads, ${states} states${exhaustive ? ' (exhaustive)' : ''}, ${violations.length} violations, ${seconds} s`,
    );
    for (const { kind, detail, explanation, replay } of violations) {
      console.log([`${kind}: ${detail}`, ...explanation, replay].join('\n  '));
      process.exitCode = 1;
    }
  }
}

sweep().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 2;
});
