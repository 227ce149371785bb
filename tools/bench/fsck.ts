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
import { VolumeBuilder } from '../volumes/builder';
import { fillWithSourceTree } from '../volumes/source-tree';

const MEBIBYTE = 2 ** 20;
const PAPER = VOLUMES.large;
const ROUNDS = 21;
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
function race(commands: readonly (readonly string[])[]): Timing[] {
  const timings = commands.map((): Timing => ({ seconds: [], lastLine: '' }));
  for (let round = 0; round < ROUNDS; round++) {
    commands.forEach(([program, ...args], index) => {
      const start = performance.now();
      const { status, stdout, error } = spawnSync(program, args, { encoding: 'utf8' });
      if (status !== 0) throw new Error(`${program} failed: ${error?.message ?? status}`);
      timings[index].seconds.push((performance.now() - start) / 1000);
      timings[index].lastLine = stdout.trim().split('\n').at(-1) ?? '';
    });
  }
  return timings;
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

function peakMegabytes(image: string): number {
  const report = "process.on('exit', () => console.error(process.resourceUsage().maxRSS))";
  const script = `${report}; require(process.argv[1])`;
  const { stderr } = spawnSync(process.execPath, ['-e', script, BGFSCK, 'fsck_ffs', '-fn', image]);
  return Math.round(Number(stderr) / 1024);
}

function measureLarge(image: string, scale: number, reference: string | undefined): number {
  buildImage(image, scale);
  const [idle, ours, theirs] = race([
    [process.execPath, '-e', '0'],
    [process.execPath, BGFSCK, 'fsck_ffs', '-fn', image],
    ...(reference ? [[reference, '-fn', image]] : []),
  ]);
  console.log(`${((scale * PAPER.sizeBytes) / 2 ** 30).toFixed(1)} GB: ${ours.lastLine}`);
  const shown = ({ seconds }: Timing): string => `${median(seconds).toFixed(3)} s`;
  console.log(`  node -e 0            ${shown(idle)}`);
  console.log(`  bgfsck fsck_ffs -fn  ${shown(ours)}, ${peakMegabytes(image)} MB`);
  if (reference) {
    const ratio = median(ours.seconds.map((seconds, round) => seconds / theirs.seconds[round]));
    console.log(
      `  the reference        ${shown(theirs)}; ours takes ${ratio.toFixed(2)} times that`,
    );
    if (theirs.lastLine !== ours.lastLine) throw new Error(`the reference says ${theirs.lastLine}`);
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
