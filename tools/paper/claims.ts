/** The paper's claims, each tried on this system's figure and on a control that should fail it. */
import {
  PUBLISHED_SLOWDOWN_PERCENT,
  PUBLISHED_SNAPSHOT_PERCENT,
  PUBLISHED_TABLES,
  TABLE_NAMES,
  type TableName,
} from './figures';
import type { Timing } from './machine';
import type { Results, VolumeResults } from './measure';
import type { JobCosts } from './mounts';

export interface Claim {
  readonly name: string;
  /** Null where the paper has no figure. */
  readonly paper: number | null;
  readonly measured: number;
  readonly unit: 's' | '%' | 'times';
  readonly holds: boolean;
  readonly control: { readonly name: string; readonly measured: number; readonly holds: boolean };
  /** It holds, and its control fails it. */
  readonly reproduced: boolean;
}

interface Trial extends Pick<Claim, 'name' | 'paper' | 'measured' | 'unit'> {
  readonly control: readonly [name: string, measured: number];
  readonly test: (measured: number) => boolean;
}

/** An elapsed time agrees with the paper's if it is within this factor of it. */
export const TOLERANCE = 2;

/** The paper puts the time of a table under load down to the load, and any other to the disk. */
const WITHOUT_LOAD = {
  takeLoaded: 'takeIdle',
  removeLoaded: 'removeIdle',
  backgroundLoaded: 'backgroundIdle',
} as const;

export function judgeClaims(results: Results): Claim[] {
  const { volumes } = results;
  return [
    ...(volumes.length === 2 ? acrossSizes(volumes[0], volumes[1]) : []),
    ...volumes.flatMap(ofVolume),
    ...ofMounts(results),
    ...TABLE_NAMES.flatMap((table) => volumes.map((volume) => ofTable(table, volume))),
  ].map(judge);
}

function judge({ control: [name, measured], test, ...claim }: Trial): Claim {
  const holds = test(claim.measured);
  const control = { name, measured, holds: test(measured) };
  return { ...claim, holds, control, reproduced: holds && !control.holds };
}

function acrossSizes(small: VolumeResults, large: VolumeResults): Trial[] {
  const growth = (table: TableName, field: keyof Timing): Pick<Trial, 'paper' | 'measured'> => {
    const ratio = (a: Timing, b: Timing): number =>
      a[field] === b[field] ? 1 : Number(a[field]) / Number(b[field]);
    const published = PUBLISHED_TABLES[table];
    return {
      paper: ratio(published.large, published.small),
      measured: ratio(large.timings[table], small.timings[table]),
    };
  };
  const onePass = ({ controls }: VolumeResults): number => controls.plainSuspension.groupsSeconds;
  const { takeEmpty } = small.controls;
  return [
    {
      name: "Under load, the large volume's suspension is at most 1.5 times the small one's",
      unit: 'times',
      ...growth('takeLoaded', 'suspendSeconds'),
      control: ['no first pass', onePass(large) / onePass(small)],
      test: (ratio) => ratio <= 1.5,
    },
    {
      name: 'A snapshot of the large volume takes at least twice as long as one of the small',
      unit: 'times',
      ...growth('takeIdle', 'elapsedSeconds'),
      control: [
        'more files, same size',
        small.timings.takeIdle.elapsedSeconds / takeEmpty.elapsedSeconds,
      ],
      test: (ratio) => ratio >= 2,
    },
  ];
}

function ofVolume(results: VolumeResults): Trial[] {
  const { size, volume, timings, controls, loaded } = results;
  const published = (table: TableName): Timing => PUBLISHED_TABLES[table][size];
  const percentOfVolume = (bytes: number): number => (100 * bytes) / volume.sizeBytes;
  const overTraditional = ({ elapsedSeconds }: Timing): number =>
    elapsedSeconds / timings.traditional.elapsedSeconds;
  const { syncSeconds, groupsSeconds } = controls.plainSuspension;
  return [
    {
      name: `${volume.name}: the longest suspension is under a second`,
      unit: 's',
      paper: Math.max(...TABLE_NAMES.map((table) => published(table).suspendSeconds ?? 0)),
      measured: results.longestSuspendSeconds,
      control: ['nothing done in advance', syncSeconds + groupsSeconds],
      test: (seconds) => seconds < 1,
    },
    {
      name: `${volume.name}: a new snapshot takes under 0.1% of the volume`,
      unit: '%',
      paper: PUBLISHED_SNAPSHOT_PERCENT[size],
      measured: percentOfVolume(results.snapshotBytes),
      control: ['UFS2, 4 KB blocks', percentOfVolume(controls.smallBlocksSnapshotBytes)],
      test: (percent) => percent < 0.1,
    },
    {
      name: `${volume.name}: idle, background fsck takes at most 1.4 times the traditional`,
      unit: 'times',
      paper: published('backgroundIdle').elapsedSeconds / published('traditional').elapsedSeconds,
      measured: overTraditional(timings.backgroundIdle),
      control: ['a busy disk', overTraditional(loaded.busyDisk)],
      test: (ratio) => ratio <= 1.4,
    },
    {
      name: `${volume.name}: at nice 4, the load's throughput falls by less than 10%`,
      unit: '%',
      paper: PUBLISHED_SLOWDOWN_PERCENT,
      measured: 100 * loaded.niced.slowdown,
      control: ['nice 0', 100 * loaded.eager.slowdown],
      test: (percent) => percent < PUBLISHED_SLOWDOWN_PERCENT,
    },
  ];
}

function ofMounts({ mounts, mountControl }: Results): Trial[] {
  const against = (
    figure: (costs: JobCosts) => number,
  ): Pick<Trial, 'paper' | 'measured' | 'control'> => ({
    paper: null,
    measured: figure(mounts['soft updates']),
    control: ['synchronous, another seed', figure(mountControl)],
  });
  const { synchronous } = mounts;
  return [
    {
      name: 'Soft updates make at least 40% fewer writes than synchronous mounts on postmark',
      unit: '%',
      ...against(({ postmark }) => 100 * (1 - postmark.writes / synchronous.postmark.writes)),
      test: (percent) => percent >= 40,
    },
    ...(['create', 'remove'] as const).map((job): Trial => ({
      name: `Soft updates ${job} small files at least twice as fast`,
      unit: 'times',
      ...against((costs) => synchronous[job].seconds / costs[job].seconds),
      test: (ratio) => ratio >= 2,
    })),
  ];
}

function ofTable(table: TableName, { size, volume, timings, controls }: VolumeResults): Trial {
  const paper = PUBLISHED_TABLES[table][size].elapsedSeconds;
  const number = TABLE_NAMES.indexOf(table) + 1;
  return {
    name: `${volume.name}: Table ${number}'s elapsed time is within a factor of two`,
    unit: 's',
    paper,
    measured: timings[table].elapsedSeconds,
    control: isUnderLoad(table)
      ? ['no load', timings[WITHOUT_LOAD[table]].elapsedSeconds]
      : ['flash', controls.onFlash[table].elapsedSeconds],
    test: (seconds) => seconds >= paper / TOLERANCE && seconds <= paper * TOLERANCE,
  };
}

function isUnderLoad(table: TableName): table is keyof typeof WITHOUT_LOAD {
  return table in WITHOUT_LOAD;
}
