/** This system's figures beside the paper's, and which of the claims hold. It is what `--json` prints. */
import type { BootTimes, LoadedCheck } from './checks';
import {
  PUBLISHED_SLOWDOWN_PERCENT,
  PUBLISHED_SNAPSHOT_PERCENT,
  PUBLISHED_TABLES,
  TABLE_NAMES,
  type TableName,
} from './figures';
import type { LoadKind, Timing } from './machine';
import type { Results, VolumeResults } from './measure';
import type { MountCosts } from './mounts';

export interface Table {
  readonly number: number;
  readonly title: string;
  readonly rows: readonly Row[];
}

export interface Row {
  readonly volume: string;
  readonly paper: Timing;
  readonly measured: Timing;
}

export interface Claim {
  readonly name: string;
  /** Null where the paper has no figure. */
  readonly paper: number | null;
  readonly measured: number;
  readonly unit: 's' | '%' | 'times';
  readonly holds: boolean;
}

export interface Comparison {
  readonly tables: readonly Table[];
  readonly claims: readonly Claim[];
  readonly boot: readonly (BootTimes & { readonly volume: string })[];
  readonly nice: { readonly volume: string } & Record<LoadKind, readonly LoadedCheck[]>;
  readonly mounts: MountCosts;
}

/** An elapsed time agrees with the paper's if it is within this factor of it. */
export const TOLERANCE = 2;

export function compare({ volumes, nice, mounts }: Results): Comparison {
  const tables = TABLE_NAMES.map((name, index) => ({
    number: index + 1,
    title: PUBLISHED_TABLES[name].title,
    rows: volumes.map(({ size, volume, timings }) => ({
      volume: volume.name,
      paper: PUBLISHED_TABLES[name][size],
      measured: timings[name],
    })),
  }));
  const claims = [
    ...(volumes.length === 2 ? claimsAcrossSizes(volumes[0], volumes[1]) : []),
    ...volumes.flatMap(claimsOfVolume),
    ...claimsOfMounts(mounts),
    ...tables.flatMap(claimsOfTable),
  ];
  const boot = volumes.map((results) => ({ volume: results.volume.name, ...results.boot }));
  return { tables, claims, boot, nice: { volume: volumes[0].volume.name, ...nice }, mounts };
}

function claim(
  name: string,
  unit: Claim['unit'],
  [paper, measured]: readonly [number | null, number],
  test: (measured: number) => boolean,
): Claim {
  return { name, paper, measured, unit, holds: test(measured) };
}

function claimsAcrossSizes(small: VolumeResults, large: VolumeResults): Claim[] {
  const growth = (table: TableName, field: keyof Timing): [number, number] => {
    const ratio = (a: Timing, b: Timing): number =>
      a[field] === b[field] ? 1 : Number(a[field]) / Number(b[field]);
    const published = PUBLISHED_TABLES[table];
    return [
      ratio(published.large, published.small),
      ratio(large.timings[table], small.timings[table]),
    ];
  };
  return [
    claim(
      "Under load, the large volume's suspension is at most 1.5 times the small one's",
      'times',
      growth('takeLoaded', 'suspendSeconds'),
      (ratio) => ratio <= 1.5,
    ),
    claim(
      'A snapshot of the large volume takes longer than one of the small',
      'times',
      growth('takeIdle', 'elapsedSeconds'),
      (ratio) => ratio > 1,
    ),
  ];
}

function claimsOfVolume(results: VolumeResults): Claim[] {
  const { size, volume, timings } = results;
  const published = (table: TableName): Timing => PUBLISHED_TABLES[table][size];
  const longest = Math.max(...TABLE_NAMES.map((table) => published(table).suspendSeconds ?? 0));
  const overhead = (of: (table: TableName) => Timing): number =>
    of('backgroundIdle').elapsedSeconds / of('traditional').elapsedSeconds;
  return [
    claim(
      `${volume.name}: the longest suspension is under a second`,
      's',
      [longest, results.longestSuspendSeconds],
      (seconds) => seconds < 1,
    ),
    claim(
      `${volume.name}: a new snapshot takes under 0.1% of the volume`,
      '%',
      [PUBLISHED_SNAPSHOT_PERCENT[size], (100 * results.snapshotBytes) / volume.sizeBytes],
      (percent) => percent < 0.1,
    ),
    claim(
      `${volume.name}: idle, background fsck takes at most 1.4 times the traditional`,
      'times',
      [overhead(published), overhead((table) => timings[table])],
      (ratio) => ratio <= 1.4,
    ),
    claim(
      `${volume.name}: at nice 4, the load's throughput falls by less than 10%`,
      '%',
      [PUBLISHED_SLOWDOWN_PERCENT, 100 * results.slowdown],
      (percent) => percent < PUBLISHED_SLOWDOWN_PERCENT,
    ),
  ];
}

function claimsOfMounts({ 'soft updates': soft, synchronous }: MountCosts): Claim[] {
  const saving = 100 * (1 - soft.postmark.writes / synchronous.postmark.writes);
  return [
    claim(
      'Soft updates make at least 40% fewer writes than synchronous mounts on postmark',
      '%',
      [null, saving],
      (percent) => percent >= 40,
    ),
    ...(['create', 'remove'] as const).map((job) =>
      claim(
        `Soft updates ${job} small files at least twice as fast`,
        'times',
        [null, synchronous[job].seconds / soft[job].seconds],
        (ratio) => ratio >= 2,
      ),
    ),
  ];
}

function claimsOfTable({ number, rows }: Table): Claim[] {
  return rows.map(({ volume, paper: { elapsedSeconds: paper }, measured }) =>
    claim(
      `${volume}: Table ${number}'s elapsed time is within a factor of two`,
      's',
      [paper, measured.elapsedSeconds],
      (seconds) => seconds >= paper / TOLERANCE && seconds <= paper * TOLERANCE,
    ),
  );
}
