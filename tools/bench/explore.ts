/**
 * How fast the crash explorer is on 8 MB volumes, and how much memory it takes. Each case is a
 * process of its own, timed whole. An argument, or BGFSCK_REFERENCE_FSCK, names a native fsck_ffs
 * to start on some of the same states.
 *
 * The rate in the second half leaves out most of the time that Node spends compiling. It does that on
 * threads of its own, so even one thread of ours keeps more than one processor busy. Two separate
 * runs, which share nothing, show what this machine allows two jobs.
 */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { explore, type ExploreOptions, type ModelName } from '../explore';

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
const NATIVE_STATES = 200;
const SCALING_CASES = ['random, 100,000 states', 'random, 100,000 states, 2 jobs'] as const;
const SCALING_ROUNDS = 3;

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

async function timeNative(program: string): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), 'bgfsck-bench-'));
  try {
    await explore({ ...CHURN, limit: NATIVE_STATES, save: directory });
    const start = performance.now();
    for (const number of readdirSync(directory)) {
      const { error } = spawnSync(program, ['-fn', join(directory, number, 'ada0p2.img')]);
      if (error) throw error;
    }
    const rate = Math.round(NATIVE_STATES / ((performance.now() - start) / 1000));
    console.log(`churn, starting ${program} -fn on saved states: ${rate} a second`);
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/** In seconds, for these cases all started at once. */
async function timeTogether(...names: string[]): Promise<number> {
  const start = performance.now();
  const children = names.map((name) =>
    spawn(process.execPath, [__filename, name], { stdio: ['ignore', 'ignore', 'inherit'] }),
  );
  await Promise.all(children.map((child) => once(child, 'exit')));
  if (children.some(({ exitCode }) => exitCode !== 0)) throw new Error(`${names[0]} failed`);
  return (performance.now() - start) / 1000;
}

async function timeScaling(): Promise<void> {
  const [one, two] = SCALING_CASES;
  for (let round = 0; round < SCALING_ROUNDS; round++) {
    const alone = await timeTogether(one);
    const jobs = alone / (await timeTogether(two));
    const processes = (2 * alone) / (await timeTogether(one, one));
    console.log(
      `${one}: two jobs give ${jobs.toFixed(2)} times one, two separate runs ${processes.toFixed(2)}`,
    );
  }
}

async function main(argument: string | undefined): Promise<void> {
  if (argument !== undefined && Object.hasOwn(CASES, argument)) return runCase(argument);
  console.log(`load average at the start: ${loadavg()[0].toFixed(1)}`);
  for (const name of Object.keys(CASES)) {
    const { status } = spawnSync(process.execPath, [__filename, name], { stdio: 'inherit' });
    if (status !== 0) process.exitCode = 1;
  }
  await timeScaling();
  const native = argument ?? process.env.BGFSCK_REFERENCE_FSCK;
  if (native !== undefined) await timeNative(native);
}

void main(process.argv.at(2));
