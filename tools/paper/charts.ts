/** The four charts of a comparison. */
import type { LoadedCheck } from './checks';
import { TOLERANCE } from './claims';
import type { Comparison } from './comparison';
import { type Cost, JOBS, ORDERINGS } from './mounts';
import { bars, chart, type Group, lines, ratios } from './svg';

/** What draws each, by the name of its file. */
export const CHARTS: Readonly<Record<string, (comparison: Comparison) => string>> = {
  'tables.svg': tablesChart,
  'boot.svg': bootChart,
  'nice.svg': niceChart,
  'mounts.svg': mountsChart,
};

function tablesChart({ tables }: Comparison): string {
  const groups = tables.map(({ number, title, rows }) => ({
    label: `${number}. ${title}`,
    values: rows.map(({ paper, measured }) => measured.elapsedSeconds / paper.elapsedSeconds),
  }));
  const volumes = tables[0].rows.map(({ volume }) => volume);
  const panel = ratios('The shaded band is a factor of two', groups, TOLERANCE);
  return chart("Elapsed time here, divided by the paper's", volumes, [panel]);
}

function bootChart({ boot }: Comparison): string {
  const groups = boot.map(({ volume, backgroundSeconds, traditionalSeconds }) => ({
    label: volume,
    values: [backgroundSeconds, traditionalSeconds],
  }));
  const series = ['background fsck', 'traditional fsck'];
  return chart('From power-on to multiuser, after a crash', series, [bars('Seconds', groups)]);
}

function niceChart({ nice: { volume, andrew, postmark } }: Comparison): string {
  const nices = andrew.map(({ nice }) => nice);
  const of = (value: (check: LoadedCheck) => number): number[][] =>
    [andrew, postmark].map((checks) => checks.map(value));
  const seconds = of(({ elapsedSeconds }) => elapsedSeconds);
  const percents = of(({ slowdown }) => 100 * slowdown);
  return chart(
    `Background fsck of ${volume} at each nice`,
    ['under andrew', 'under postmark'],
    [
      lines('Seconds that it takes', 'nice', nices, seconds),
      lines('Throughput that the load loses, in %', 'nice', nices, percents),
    ],
  );
}

function mountsChart({ mounts }: Comparison): string {
  const groups = (field: keyof Cost): Group[] =>
    JOBS.map((job) => ({
      label: job,
      values: ORDERINGS.map((ordering) => mounts[ordering][job][field]),
    }));
  const panels = [bars('Seconds', groups('seconds')), bars('Disk writes', groups('writes'))];
  return chart('The three ways to mount', ORDERINGS, panels);
}
