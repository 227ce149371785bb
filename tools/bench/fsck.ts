/**
 * `fsck_ffs -fn` as a whole process on the paper's large volume and on one ten times its size, and
 * `checkVolume` on a small one. An argument, or BGFSCK_REFERENCE_FSCK, names another fsck_ffs to
 * time beside it. The volumes are sparse files in the temporary directory, and take about 3 GB.
 */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DiskStore } from '../../actors/disk-driver/store';
import { checkVolume } from '../../actors/fsck-ffs/offline';
import { ImageFile } from '../../boot/host/image-file';
import { FULLNESS, VOLUMES } from '../paper/volumes';
import { median } from './support/stopwatch';
import { VolumeBuilder } from '../volumes/builder';
import { fillWithSourceTree } from '../volumes/source-tree';

const MEBIBYTE = 2 ** 20;
const PAPER = VOLUMES.large;
/** By the size of the volume, in multiples of the paper's. */
const ROUNDS: Readonly<Record<number, number>> = { 1: 21, 10: 7 };
const COLD_ROUNDS = 3;
const BGFSCK = join(__dirname, '../cli/main.js');

function buildImage(path: string, scale: number): void {
  const { sizeBytes, files, blockBytes, fragmentBytes } = PAPER;
  const image = ImageFile.create(path, scale * sizeBytes);
  const builder = new VolumeBuilder(image, { softUpdates: true, blockBytes, fragmentBytes });
  // With the directories strewn among the files, no checker can read many of them at once.
  fillWithSourceTree(builder, { files: scale * files, fullness: FULLNESS, order: 'copied' });
  image.flush();
  image.close();
}

interface Timing {
  /** One for each round. */
  readonly seconds: number[];
  lastLine: string;
}

/** The commands take turns, so that a busy moment slows them alike. */
function race(
  commands: readonly (readonly string[])[],
  rounds: number,
  prepare?: () => void,
): Timing[] {
  const timings = commands.map((): Timing => ({ seconds: [], lastLine: '' }));
  for (let round = 0; round < rounds; round++) {
    commands.forEach(([program, ...args], index) => {
      prepare?.();
      const start = performance.now();
      const { status, stdout, error } = spawnSync(program, args, { encoding: 'utf8' });
      if (status !== 0) throw new Error(`${program} failed: ${error?.message ?? status}`);
      timings[index].seconds.push((performance.now() - start) / 1000);
      timings[index].lastLine = stdout.trim().split('\n').at(-1) ?? '';
    });
  }
  return timings;
}

/** GNU dd can ask the host to forget one file's pages. Says whether that worked. */
function dropFromCache(image: string): boolean {
  return spawnSync('dd', [`if=${image}`, 'iflag=nocache', 'count=0']).status === 0;
}

function compared(ours: Timing, theirs: Timing | undefined): string {
  const shown = ({ seconds }: Timing): string => `${median(seconds).toFixed(3)} s`;
  if (!theirs) return shown(ours);
  if (theirs.lastLine !== ours.lastLine) throw new Error(`the reference says ${theirs.lastLine}`);
  const ratio = median(ours.seconds.map((seconds, round) => seconds / theirs.seconds[round]));
  return `${shown(ours)}, ${ratio.toFixed(2)} times the reference's ${shown(theirs)}`;
}

function peakMegabytes(image: string): number {
  const report = "process.on('exit', () => console.error(process.resourceUsage().maxRSS))";
  const script = `${report}; require(process.argv[1])`;
  const { stderr } = spawnSync(process.execPath, ['-e', script, BGFSCK, 'fsck_ffs', '-fn', image]);
  return Math.round(Number(stderr) / 1024);
}

function measureLarge(image: string, scale: number, reference: string | undefined): number {
  buildImage(image, scale);
  const checks = [
    [process.execPath, BGFSCK, 'fsck_ffs', '-fn', image],
    ...(reference ? [[reference, '-fn', image]] : []),
  ];
  race(checks, 1);
  const [idle, ours, theirs] = race([[process.execPath, '-e', '0'], ...checks], ROUNDS[scale]);
  console.log(`${((scale * PAPER.sizeBytes) / 2 ** 30).toFixed(1)} GB: ${ours.lastLine}`);
  console.log(`  node -e 0   ${compared(idle, undefined)}`);
  console.log(`  cached      ${compared(ours, theirs)}; ${peakMegabytes(image)} MB`);
  if (dropFromCache(image)) {
    const [cold, theirsCold] = race(checks, COLD_ROUNDS, () => dropFromCache(image));
    console.log(`  not cached  ${compared(cold, theirsCold)}`);
  }
  return median(ours.seconds);
}

function measureSmall(): void {
  const store = new DiskStore(8 * MEBIBYTE);
  const builder = new VolumeBuilder(store, { softUpdates: true });
  fillWithSourceTree(builder, { files: 20, fullness: 0.05, order: 'copied' });
  const checkMany = (count: number): number => {
    const start = performance.now();
    for (let done = 0; done < count; done++) {
      if (!checkVolume(store).clean) throw new Error('the small volume is not clean');
    }
    return (performance.now() - start) / count;
  };
  checkMany(2000);
  console.log(`checkVolume, 8 MB and 20 files in memory: ${checkMany(5000).toFixed(3)} ms`);
}

const reference = process.argv.at(2) ?? process.env.BGFSCK_REFERENCE_FSCK;
const directory = mkdtempSync(join(tmpdir(), 'bgfsck-bench-'));
try {
  measureSmall();
  const image = join(directory, 'large.img');
  const [once, tenfold] = [1, 10].map((scale) => measureLarge(image, scale, reference));
  console.log(`ten times the files take ${(tenfold / once).toFixed(1)} times as long`);
} finally {
  rmSync(directory, { recursive: true });
}
