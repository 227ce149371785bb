/** This system's figures beside the paper's, and which of the claims hold. It is what `--json` prints. */
import type { BootTimes, LoadedCheck } from './checks';
import { type Claim, judgeClaims } from './claims';
import { PUBLISHED_TABLES, TABLE_NAMES } from './figures';
import type { LoadKind, Timing } from './machine';
import type { LoadedChecks, Results } from './measure';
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

export interface Comparison {
  readonly tables: readonly Table[];
  readonly claims: readonly Claim[];
  readonly loaded: readonly (LoadedChecks & { readonly volume: string })[];
  readonly boot: readonly (BootTimes & { readonly volume: string })[];
  readonly nice: { readonly volume: string } & Record<LoadKind, readonly LoadedCheck[]>;
  readonly mounts: MountCosts;
}

export function compare(results: Results): Comparison {
  const { volumes, nice, mounts } = results;
  const tables = TABLE_NAMES.map((name, index) => ({
    number: index + 1,
    title: PUBLISHED_TABLES[name].title,
    rows: volumes.map(({ size, volume, timings }) => ({
      volume: volume.name,
      paper: PUBLISHED_TABLES[name][size],
      measured: timings[name],
    })),
  }));
  const claims = judgeClaims(results);
  const loaded = volumes.map(({ volume, loaded: checks }) => ({ volume: volume.name, ...checks }));
  const boot = volumes.map(({ volume, boot: times }) => ({ volume: volume.name, ...times }));
  return {
    tables,
    claims,
    loaded,
    boot,
    nice: { volume: volumes[0].volume.name, ...nice },
    mounts,
  };
}
