/** The experiments on volumes with a few thousand files. */
import { checkImage } from 'bgfsck';
import { CHARTS } from '../../../tools/paper/charts';
import { crashUnderLoad, idleCheck } from '../../../tools/paper/checks';
import { compare, type Comparison } from '../../../tools/paper/comparison';
import { PUBLISHED_TABLES } from '../../../tools/paper/figures';
import { measure, type Results } from '../../../tools/paper/measure';
import { figure, textOf } from '../../../tools/paper/text';
import { buildVolume, VOLUMES } from '../../../tools/paper/volumes';

const SMALL = { ...VOLUMES.small, name: '128 MB', sizeBytes: 128 * 2 ** 20, files: 1500 };
const LARGE = { ...VOLUMES.large, name: '256 MB', sizeBytes: 256 * 2 ** 20, files: 3000 };

describe('a volume', () => {
  const disk = buildVolume(SMALL);

  test('is sound UFS1 with exactly the files asked for, and 90% full as df counts', () => {
    const { clean, markedClean, superblock, files, usedFragments } = checkImage(disk);
    expect({ clean, markedClean, files }).toEqual({ clean: true, markedClean: true, files: 1500 });
    expect(superblock).toMatchObject({ version: 1, blockBytes: 8192, fragmentBytes: 1024 });
    const outsideReserve = superblock!.dataFragments * (1 - superblock!.minFreePercent / 100);
    expect(usedFragments / outsideReserve).toBeCloseTo(0.9, 2);
  });

  test('is checked in a time that the disk model decides', () => {
    const [paper, ssd] = (['paper', 'ssd'] as const).map((diskModel) =>
      idleCheck(crashUnderLoad(disk, { seed: 1, diskModel })),
    );
    expect(ssd.elapsedSeconds).toBeLessThan(paper.elapsedSeconds / 5);
    expect(ssd.elapsedSeconds).toBeGreaterThan(ssd.cpuSeconds);
  });
});

describe('a run', () => {
  const steps: string[] = [];
  let results: Results;
  let comparison: Comparison;
  beforeAll(() => {
    const volumes = [['small', SMALL] as const, ['large', LARGE] as const];
    const plan = { volumes, seed: 1, trials: 1, nices: [0, 20], mountOperations: 200 };
    results = measure(plan, (step) => steps.push(step));
    comparison = compare(results);
  }, 120_000);

  const holding = (changed: Results, words: string): boolean[] =>
    compare(changed)
      .claims.filter(({ name }) => name.includes(words))
      .map(({ holds }) => holds);

  test('tells of its progress on each volume', () => {
    expect(steps).toEqual(expect.arrayContaining(['128 MB: snapshots', '256 MB: checks']));
  });

  test('has a figure wherever the paper has one', () => {
    const rows = comparison.tables.flatMap((table) => table.rows);
    expect(rows).toHaveLength(14);
    for (const { paper, measured } of rows) {
      expect(measured.cpuSeconds).toBeGreaterThan(0);
      expect(measured.elapsedSeconds).toBeGreaterThan(measured.cpuSeconds);
      expect(typeof measured.suspendSeconds).toBe(typeof paper.suspendSeconds);
    }
  });

  test('finds that a load slows snapshots and checks, and suspensions stay short', () => {
    for (const { timings, longestSuspendSeconds } of results.volumes) {
      const { takeIdle, takeLoaded, backgroundIdle, backgroundLoaded } = timings;
      expect(takeLoaded.elapsedSeconds).toBeGreaterThan(2 * takeIdle.elapsedSeconds);
      expect(backgroundLoaded.elapsedSeconds).toBeGreaterThan(backgroundIdle.elapsedSeconds);
      expect(longestSuspendSeconds).toBeLessThan(0.5);
    }
  });

  test('finds that background checking takes the check out of the boot', () => {
    const { boot, timings } = results.volumes[1];
    const saved = boot.traditionalSeconds - boot.backgroundSeconds;
    expect(saved / timings.traditional.elapsedSeconds).toBeCloseTo(1, 0);
  });

  test('finds that nice trades the time of a check for the throughput of a busy disk', () => {
    const [eager, nicest] = comparison.nice.postmark;
    expect(nicest.elapsedSeconds).toBeGreaterThan(1.5 * eager.elapsedSeconds);
    expect(nicest.slowdown).toBeLessThan(eager.slowdown);
  });

  test('finds that soft updates beat synchronous writes', () => {
    expect(holding(results, 'Soft updates')).toEqual([true, true, true]);
  });

  test.each([
    [0.49, false],
    [0.5, true],
    [2, true],
    [2.01, false],
  ])("judges %f times the paper's time to agree with it: %s", (factor, holds) => {
    const [small] = results.volumes;
    const elapsedSeconds = factor * PUBLISHED_TABLES.traditional.small.elapsedSeconds;
    const timings = { ...small.timings, traditional: { elapsedSeconds, cpuSeconds: 1 } };
    expect(holding({ ...results, volumes: [{ ...small, timings }] }, 'Table 5')).toEqual([holds]);
  });

  test('has a control that fails each claim about suspensions, space, idle checks and mounts', () => {
    const chosen = comparison.claims.filter(({ name }) =>
      /longest suspension|0\.1%|1\.4 times|Soft updates/.test(name),
    );
    expect(chosen).toHaveLength(9);
    expect(chosen.filter(({ control }) => control.holds)).toEqual([]);
  });

  test.each([
    [0.05, 0.3, true, 'yes'],
    [0.05, 0.05, false, 'NOT SHOWN'],
    [0.3, 0.3, false, 'NO'],
  ])('judges a loss of %f at nice 4 and %f at nice 0', (niced, eager, reproduced, verdict) => {
    const [small] = results.volumes;
    const loaded = {
      ...small.loaded,
      niced: { ...small.loaded.niced, slowdown: niced },
      eager: { ...small.loaded.eager, slowdown: eager },
    };
    const changed = compare({ ...results, volumes: [{ ...small, loaded }] });
    expect(changed.claims.find(({ name }) => name.includes('10%'))).toMatchObject({ reproduced });
    expect(textOf(changed)).toMatch(new RegExp(`less than 10%.*\\| +${verdict} \\|`));
  });

  test("has a load that meets the check at the disk, and loses more than the check's CPU time", () => {
    for (const { loaded } of results.volumes) {
      const { niced, eager, busyDisk } = loaded;
      expect(eager.slowdown).toBeGreaterThan((2 * eager.cpuSeconds) / eager.elapsedSeconds);
      // At nice 0 only the writes of the snapshot's map sleep.
      expect(niced.sleeps).toBeGreaterThan(4 * eager.sleeps);
      expect(busyDisk.sleeps).toBeGreaterThan(niced.sleeps);
    }
  });

  test('replays every block of the inodes, with a sleep for each', () => {
    for (const { volume, loaded } of results.volumes) {
      const inodeBlocks =
        (volume.sizeBytes / (4 * volume.fragmentBytes)) * (128 / volume.blockBytes);
      expect(loaded.blocks).toBeGreaterThan(inodeBlocks);
      expect(loaded.nicedReplay.elapsedSeconds).toBeGreaterThan(loaded.blocks * 0.04);
      expect(loaded.nicedReplay.slowdown).toBeLessThan(loaded.eagerReplay.slowdown);
    }
  });

  test("times a removal without the load's own writes", () => {
    for (const { timings, controls } of results.volumes) {
      const { syncSeconds } = controls.plainSuspension;
      expect(timings.removeLoaded.elapsedSeconds).toBeLessThan(syncSeconds / 4);
    }
  });

  test('compares the sizes only when it has both', () => {
    expect(holding(results, 'large volume')).toHaveLength(2);
    expect(holding({ ...results, volumes: results.volumes.slice(1) }, 'large volume')).toEqual([]);
  });

  test("prints each of the paper's figures beside its own", () => {
    const ours = figure(results.volumes[1].timings.traditional.elapsedSeconds);
    expect(textOf(comparison)).toMatch(
      new RegExp(`\\| 256 MB \\| +50.9 \\| +${ours} \\| +8.3 \\|`),
    );
  });

  test.each(Object.keys(CHARTS))('draws %s with every mark inside it', (name) => {
    const svg = CHARTS[name](comparison);
    const [, width, height] = /viewBox="0 0 (\d+) (\d+)"/.exec(svg)!.map(Number);
    const values = (pattern: RegExp): number[] => [...svg.matchAll(pattern)].map(([, n]) => +n);
    const [xs, ys] = [values(/ c?x="(.*?)"/g), values(/ cy="(.*?)"/g)];
    expect(svg).not.toMatch(/NaN|Infinity|undefined/);
    expect(xs.length).toBeGreaterThan(10);
    expect(xs.filter((x) => x < 0 || x > width)).toEqual([]);
    expect(ys.filter((y) => y < 0 || y > height)).toEqual([]);
  });
});

test('figures have three significant digits, and none past the third place', () => {
  const values = [0, 0.0254, 0.7, 5.849, 61.54, 591.4, 15_179];
  expect(values.map(figure).join(' ')).toBe('0 0.025 0.7 5.85 61.5 591 15179');
});
