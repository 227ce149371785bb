/**
 * How fast the crash explorer is on 8 MB volumes, and how much memory it takes. Each case is a
 * process of its own, timed whole. An argument, or BGFSCK_REFERENCE_FSCK, names a native fsck_ffs
 * to start on some of the same states.
 *
 * The rate in the second half leaves out most of the time that Node spends compiling. It does that on
 * threads of its own, so even one thread of ours keeps more than one processor busy. Each job
 * compiles for itself, which is why a second job gains more on a long run than on a short one.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { explore, type ExploreOptions, type ModelName } from '../explore';
import { secondsOf } from './support/stopwatch';

const BGFSCK = join(__dirname, '../cli/main.js');
const CHURN: ExploreOptions = {
  disks: { '/dev/ada0p2': 'new:8m:-U' },
  workload: 'workload churn /w --ops 200',
};

const RECORD = 'r'.repeat(200);
const CALLS_PER_SAVE = 10;

/** Each save replaces one of 25 files, safely, in ten calls. The check reads all the files. */
function saving(calls: number, model: ModelName): ExploreOptions {
  return {
    model,
    setup: ({ fs }) => fs.mkdirSync('/data'),
    workload({ fs }, mark) {
      for (let save = 0; save < calls / CALLS_PER_SAVE; save++) {
        const file = fs.openSync('/draft', 'w');
        for (let record = 0; record < 3; record++) fs.writeSync(file, RECORD);
        fs.fsyncSync(file);
        fs.closeSync(file);
        fs.renameSync('/draft', `/data/${save % 25}`);
        const directory = fs.openSync('/data', 'r');
        fs.fsyncSync(directory);
        fs.closeSync(directory);
        mark('saved');
      }
    },
    checks: {
      whole({ fs, marks }) {
        const names = fs.readdirSync('/data');
        const isWhole = (name: string): boolean =>
          fs.readFileSync(`/data/${name}`, 'utf8') === RECORD.repeat(3);
        return names.length >= Math.min(marks.length, 25) && names.every(isWhole);
      },
    },
  };
}

const CASES: Record<string, ExploreOptions> = {
  'a save of 10 calls': saving(10, 'ffs'),
  'a save of 10 calls, posix': saving(10, 'posix'),
  'saves of 1,000 calls': saving(1000, 'ffs'),
  'saves of 1,000 calls, posix': saving(1000, 'posix'),
  'churn, 1 job': CHURN,
  'churn, recovering': { ...CHURN, recover: true, limit: 4000 },
  seq1: { suite: 'seq1' },
  'seq2, 1 job': { suite: 'seq2', limit: 100_000 },
  'seq2, 2 jobs': { suite: 'seq2', limit: 100_000, jobs: 2 },
  'seq2, recovering': { suite: 'seq2', recover: true, limit: 4000 },
  'random, 10,000 states': { suite: 'random', limit: 10_000 },
  'random, 100,000 states': { suite: 'random', limit: 100_000 },
  'random, 100,000 states, 2 jobs': { suite: 'random', limit: 100_000, jobs: 2 },
};
const NATIVE_STATES = 500;
const LONG_RUN_STATES = 300_000;
const LONG_RUN_ROUNDS = 3;

async function runCase(name: string): Promise<void> {
  const times: number[] = [];
  const onState = (): void => void times.push(process.uptime());
  const start = performance.now();
  const { states, exhaustive, violations } = await explore({ ...CASES[name], onState });
  const seconds = process.uptime();
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  const lateRate = states / 2 / (seconds - times[Math.floor(states / 2)]);
  const figures = [
    `${states} states (${exhaustive ? 'exhaustive' : 'a sample'}) in ${seconds.toFixed(1)} s`,
    `${((performance.now() - start) / 1000).toFixed(2)} s of that in explore`,
    `${Math.round(states / seconds)} a second (${Math.round(lateRate)} in the second half)`,
    `${((userCPUTime + systemCPUTime) / 1e6 / seconds).toFixed(2)} processors`,
    `${Math.round(maxRSS / 1024)} MB`,
  ];
  console.log(`${name}: ${figures.join(', ')}`);
  if (violations.length > 0) throw new Error(`${violations[0].kind}: ${violations[0].detail}`);
}

/** States a second, for a whole run of the command. */
function longRunRate(jobs: number): number {
  const flags = ['--suite', 'random', '--limit', `${LONG_RUN_STATES}`, '--jobs', `${jobs}`];
  const run = (): unknown =>
    execFileSync(process.execPath, [BGFSCK, 'explore', ...flags], { stdio: 'pipe' });
  return LONG_RUN_STATES / secondsOf(run);
}

/** xargs starts a process much sooner than Node does. */
function nativeRate(program: string, images: readonly string[]): number {
  const input = images.join('\0');
  const seconds = secondsOf(() => {
    const { stdout } = spawnSync('xargs', ['-0', '-n1', program, '-fn'], {
      input,
      encoding: 'utf8',
    });
    if (!stdout.includes('Phase 5')) throw new Error(`${program} checked nothing`);
  });
  return images.length / seconds;
}

async function compareLongRuns(native: string | undefined): Promise<void> {
  const save = mkdtempSync(join(tmpdir(), 'bgfsck-bench-'));
  try {
    await explore({ suite: 'random', limit: NATIVE_STATES, save });
    const images = readdirSync(save).map((state) => join(save, state, 'ada0p2.img'));
    const timeNative = (): number => (native === undefined ? NaN : nativeRate(native, images));
    timeNative();
    for (let round = 0; round < LONG_RUN_ROUNDS; round++) {
      const [before, one, after, two] = [
        timeNative(),
        longRunRate(1),
        timeNative(),
        longRunRate(2),
      ];
      const theirs = (before + after) / 2;
      const figures = [
        `${one.toFixed(0)} a second with one job`,
        ...(native
          ? [`${(one / theirs).toFixed(1)} times the reference's ${theirs.toFixed(0)}`]
          : []),
        `two jobs give ${(two / one).toFixed(2)} times one`,
      ];
      console.log(`random, ${LONG_RUN_STATES} states: ${figures.join(', ')}`);
    }
  } finally {
    rmSync(save, { recursive: true });
  }
}

async function main(argument: string | undefined): Promise<void> {
  if (argument !== undefined && Object.hasOwn(CASES, argument)) return runCase(argument);
  console.log(`load average at the start: ${loadavg()[0].toFixed(1)}`);
  for (const name of Object.keys(CASES)) {
    const { status } = spawnSync(process.execPath, [__filename, name], { stdio: 'inherit' });
    if (status !== 0) process.exitCode = 1;
  }
  await compareLongRuns(argument ?? process.env.BGFSCK_REFERENCE_FSCK);
}

void main(process.argv.at(2));
