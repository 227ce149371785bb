/**
 * `bgfsck mount -w` beside fuse2fs, which serves ext4 through FUSE from C. It needs root, and
 * Debian's fuse2fs, e2fsprogs and sqlite3. Each job has a mount of its own, so Linux has cached
 * nothing of it, and the time includes the unmount that puts the changes in the image. The
 * arguments are the number of rounds, and the size of the large file in megabytes.
 */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { median, secondsOf } from './support/stopwatch';

const ROUNDS = Number(process.argv.at(2) ?? 3);
const LARGE_MEGABYTES = Number(process.argv.at(3) ?? 1024);
const BGFSCK = join(__dirname, '../cli/main.js');
const SERVERS = {
  bgfsck: {
    make: `"${process.execPath}" "${BGFSCK}" newfs -U --size 3g bgfsck.img`,
    serve: [process.execPath, BGFSCK, 'mount', '-w', 'bgfsck.img', 'mnt'],
  },
  fuse2fs: {
    make: 'mke2fs -q -F -t ext4 fuse2fs.img 3g',
    serve: ['fuse2fs', 'fuse2fs.img', 'mnt', '-f'],
  },
};
const JOBS = {
  'unpack a tree of 5,000 files': 'tar -xf tree.tar -C mnt',
  '300 SQLite commits': 'sqlite3 mnt/test.db < commits.sql',
  [`write ${LARGE_MEGABYTES} MB`]: 'dd if=pattern of=mnt/large bs=1M status=none',
  [`read ${LARGE_MEGABYTES} MB`]: 'dd if=mnt/large of=/dev/null bs=1M status=none',
};

const cwd = mkdtempSync(join(tmpdir(), 'bgfsck-bench-'));

function sh(command: string): void {
  execFileSync('sh', ['-c', command], { cwd, stdio: ['ignore', 'ignore', 'inherit'] });
}

function prepare(): void {
  mkdirSync(join(cwd, 'mnt'));
  for (let file = 0; file < 5000; file++) {
    const directory = join(cwd, 'tree', String(Math.floor(file / 20)));
    mkdirSync(directory, { recursive: true });
    writeFileSync(join(directory, `${file}.c`), 'x'.repeat((file * 7919) % 20_000));
  }
  const inserts = 'insert into t values (randomblob(100));\n'.repeat(300);
  writeFileSync(join(cwd, 'commits.sql'), `create table t (a);\n${inserts}`);
  sh(`tar -cf tree.tar tree && yes | head -c ${LARGE_MEGABYTES}M > pattern && sync pattern`);
}

async function measure(
  [program, ...args]: readonly string[],
  job: string,
): Promise<{ seconds: number; megabytes: number }> {
  const server = spawn(program, args, { cwd, stdio: 'ignore' });
  const ended = once(server, 'exit');
  while (!readFileSync('/proc/self/mounts', 'utf8').includes(join(cwd, 'mnt'))) {
    if (server.exitCode !== null) throw new Error(`${program} could not mount`);
    await setTimeout(20);
  }
  let [seconds, status] = [0, ''];
  try {
    seconds = secondsOf(() => sh(job));
    status = readFileSync(`/proc/${server.pid ?? 0}/status`, 'utf8');
  } finally {
    const start = performance.now();
    sh('umount mnt');
    await ended;
    seconds += (performance.now() - start) / 1000;
  }
  return { seconds, megabytes: Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]) / 1024 };
}

async function main(): Promise<void> {
  prepare();
  const results = Object.keys(JOBS).map(() => ({ ours: [] as number[], theirs: [] as number[] }));
  let peakMegabytes = 0;
  for (let round = 0; round < ROUNDS; round++) {
    for (const { make } of Object.values(SERVERS)) sh(make);
    for (const [index, job] of Object.values(JOBS).entries()) {
      const { seconds, megabytes } = await measure(SERVERS.bgfsck.serve, job);
      peakMegabytes = Math.max(peakMegabytes, megabytes);
      results[index].ours.push(seconds);
      results[index].theirs.push((await measure(SERVERS.fuse2fs.serve, job)).seconds);
    }
  }
  Object.keys(JOBS).forEach((name, index) => {
    const { ours, theirs } = results[index];
    const ratio = median(ours.map((seconds, round) => seconds / theirs[round]));
    const times = `bgfsck ${median(ours).toFixed(2)} s, fuse2fs ${median(theirs).toFixed(2)} s`;
    console.log(`${name}: ${times}, ratio ${ratio.toFixed(2)}`);
  });
  console.log(`bgfsck's peak memory: ${Math.round(peakMegabytes)} MB`);
}

void main().finally(() => rmSync(cwd, { recursive: true }));
