/** A comparison as text. Its tables line up on a terminal, and are Markdown too. */
import type { LoadedRun } from './checks';
import type { Claim } from './claims';
import type { Comparison, Row } from './comparison';
import type { Timing } from './machine';
import type { LoadedChecks } from './measure';
import { JOBS, ORDERINGS } from './mounts';

export function textOf(comparison: Comparison): string {
  const sections = [paperTables, loadedTable, bootTable, niceTable, mountTable, claimTable];
  return sections.map((section) => `${section(comparison)}\n`).join('\n');
}

/** Three significant digits, but none past the third place. */
export function figure(value: number): string {
  const rounded = Math.abs(value) >= 100 ? value.toFixed(0) : value.toPrecision(3);
  return String(Number(Math.abs(value) < 0.1 ? value.toFixed(3) : rounded));
}

function paperTables({ tables }: Comparison): string {
  const pair = ({ paper, measured }: Row, field: keyof Timing): string[] =>
    [paper[field], measured[field]].map((value) => (value === undefined ? '' : figure(value)));
  const rows = tables.flatMap(({ number, title, rows: volumes }) =>
    volumes.map((row, index) => [
      index === 0 ? `${number}. ${title}` : '',
      row.volume,
      ...pair(row, 'elapsedSeconds'),
      ...pair(row, 'cpuSeconds'),
      ...pair(row, 'suspendSeconds'),
    ]),
  );
  const columns = ['Elapsed', 'CPU', 'Suspend'].flatMap((name) => [name, 'here']);
  const title = "The paper's tables, in seconds. Each of its figures is followed by this system's.";
  return table(title, ['Table', 'Volume', ...columns], rows);
}

const LOADED_ROWS: Record<string, (checks: LoadedChecks) => readonly [LoadedRun, sleeps: number]> =
  {
    'andrew, nice 4': ({ niced }) => [niced, niced.sleeps],
    'andrew, nice 0': ({ eager }) => [eager, eager.sleeps],
    'postmark, nice 4': ({ busyDisk }) => [busyDisk, busyDisk.sleeps],
    'andrew, nice 4, a sleep for every block': ({ nicedReplay, blocks }) => [nicedReplay, blocks],
    'andrew, nice 0, a request for every block': ({ eagerReplay }) => [eagerReplay, 0],
  };

function loadedTable({ loaded }: Comparison): string {
  const rows = Object.entries(LOADED_ROWS).map(([name, pick]) => [
    name,
    ...loaded.map(pick).flatMap(([run, sleeps]) => [...timeAndLoss(run), String(sleeps)]),
  ]);
  const header = [
    'Run',
    ...loaded.flatMap(({ volume }) => [`${volume}: seconds`, 'lost', 'sleeps']),
  ];
  const title =
    "Table 7's check, and the throughput that the load loses. The last two rows replay its reads.";
  return table(title, header, rows);
}

function timeAndLoss({ elapsedSeconds, slowdown }: LoadedRun): string[] {
  return [elapsedSeconds.toFixed(1), `${(100 * slowdown).toFixed(1)}%`];
}

function bootTable({ boot }: Comparison): string {
  const rows = boot.map(({ volume, traditionalSeconds, backgroundSeconds }) => [
    volume,
    figure(traditionalSeconds),
    figure(backgroundSeconds),
  ]);
  const header = ['Volume', 'Traditional fsck', 'Background fsck'];
  return table('Seconds from power-on to multiuser, after a crash.', header, rows);
}

function niceTable({ nice: { volume, andrew, postmark } }: Comparison): string {
  const rows = andrew.map((check, index) => [
    String(check.nice),
    ...[check, postmark[index]].flatMap(timeAndLoss),
  ]);
  const header = ['nice', 'andrew: seconds', 'lost', 'postmark: seconds', 'lost'];
  const title = `Background fsck of ${volume}: how long it takes, and the throughput that the load loses.`;
  return table(title, header, rows);
}

function mountTable({ mounts }: Comparison): string {
  const rows = ORDERINGS.map((ordering) => [
    ordering,
    ...JOBS.flatMap((job) => [mounts[ordering][job].seconds, mounts[ordering][job].writes]).map(
      figure,
    ),
  ]);
  const header = ['Mount', ...JOBS.flatMap((job) => [`${job}: seconds`, 'writes'])];
  return table('The three ways to mount.', header, rows);
}

function claimTable({ claims }: Comparison): string {
  const amount = (value: number | null, unit: Claim['unit']): string =>
    value === null ? '' : `${figure(value)}${unit === '%' ? '' : ' '}${unit}`;
  const rows = claims.map(({ name, paper, measured, unit, holds, control, reproduced }) => [
    name,
    amount(paper, unit),
    amount(measured, unit),
    `${control.name}: ${amount(control.measured, unit)}`,
    reproduced ? 'yes' : holds ? 'NOT SHOWN' : 'NO',
  ]);
  const count = claims.filter(({ reproduced }) => reproduced).length;
  const header = ['Claim', 'Paper', 'Here', 'Control', 'Reproduced'];
  const title = `${count} of ${claims.length} claims are reproduced: they hold, and their controls fail them.`;
  return table(title, header, rows);
}

/** The first column is set to the left, and the rest to the right. */
function table(title: string, header: readonly string[], rows: readonly string[][]): string {
  const widths = header.map((_, column) =>
    Math.max(...[header, ...rows].map((row) => row[column].length)),
  );
  const line = (cells: readonly string[]): string => {
    const padded = cells.map((cell, at) => cell[at === 0 ? 'padEnd' : 'padStart'](widths[at]));
    return `| ${padded.join(' | ')} |`;
  };
  const rule = widths.map((width, at) => '-'.repeat(width - 1) + (at === 0 ? '-' : ':'));
  return [title, '', ...[header, rule, ...rows].map(line)].join('\n');
}
