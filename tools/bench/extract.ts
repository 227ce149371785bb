/**
 * `bgfsck extract` beside The Sleuth Kit's `tsk_recover -a`, on the paper's large volume. An argument
 * scales the volume down: `0.1` is a tenth. It needs GNU time, and 15 GB in the temporary directory.
 * The files hold zeros, which both programs read and write like any other data.
 */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { saveImage } from '../../boot/host/save-image';
import { buildVolume, VOLUMES } from '../paper/volumes';

const BGFSCK = join(__dirname, '../cli/main.js');

interface Cost {
  readonly seconds: number;
  readonly processorSeconds: number;
  readonly megabytes: number;
}

function measure(directory: string, command: (out: string) => string[]): Cost {
  // Nothing is removed until the end, since ext4 is slow to reuse inodes that were just freed.
  const [out, times] = [mkdtempSync(join(directory, 'out')), join(directory, 'times')];
  const args = ['-o', times, '-f', '%e %U %S %M', ...command(out)];
  const { status, error, stdout, stderr } = spawnSync('time', args, { encoding: 'utf8' });
  if (status !== 0) throw new Error(`${args.join(' ')}: ${error?.message ?? stderr}`);
  console.log(`  ${(stdout + stderr).trim()}`);
  // Neither program should pay for the other's unwritten files.
  spawnSync('sync', ['-f', directory]);
  const [seconds, user, system, kilobytes] = readFileSync(times, 'utf8').split(' ').map(Number);
  return { seconds, processorSeconds: user + system, megabytes: kilobytes / 1024 };
}

const scale = Number(process.argv.at(2) ?? 1);
const directory = mkdtempSync(join(tmpdir(), 'bgfsck-bench-'));
try {
  const image = join(directory, 'large.img');
  const { large } = VOLUMES;
  const sizeBytes = Math.round((scale * large.sizeBytes) / 2 ** 20) * 2 ** 20;
  saveImage(image, buildVolume({ ...large, sizeBytes, files: Math.round(scale * large.files) }));
  // Both should find the image in the host's cache.
  spawnSync('cat', [image], { stdio: 'ignore' });
  const theirs = measure(directory, (out) => ['tsk_recover', '-a', image, out]);
  const ours = measure(directory, (out) => [process.execPath, BGFSCK, 'extract', image, out]);
  for (const figure of ['seconds', 'processorSeconds', 'megabytes'] as const) {
    const both = `bgfsck ${ours[figure].toFixed(1)}, tsk_recover ${theirs[figure].toFixed(1)}`;
    console.log(`${figure}: ${both}, ratio ${(ours[figure] / theirs[figure]).toFixed(2)}`);
  }
} finally {
  rmSync(directory, { recursive: true });
}
