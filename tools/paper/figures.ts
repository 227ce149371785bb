/** What the paper measured. Nothing here has any part in what this system measures. */
import type { Timing } from './machine';
import type { Size } from './volumes';

export interface PublishedTable extends Record<Size, Timing> {
  readonly title: string;
}

function timing(elapsedSeconds: number, cpuSeconds: number, suspendSeconds?: number): Timing {
  return { elapsedSeconds, cpuSeconds, suspendSeconds };
}

/** Tables 1 to 7, in order. */
export const PUBLISHED_TABLES = {
  takeIdle: {
    title: 'Taking a snapshot, idle',
    small: timing(0.7, 0.1, 0.025),
    large: timing(3.5, 0.4, 0.034),
  },
  takeLoaded: {
    title: 'Taking a snapshot, under load',
    small: timing(3.7, 0.1, 0.027),
    large: timing(12.1, 0.4, 0.036),
  },
  removeIdle: {
    title: 'Removing a snapshot, idle',
    small: timing(0.5, 0.02),
    large: timing(2.3, 0.09),
  },
  removeLoaded: {
    title: 'Removing a snapshot, under load',
    small: timing(1.4, 0.03),
    large: timing(4.9, 0.1),
  },
  traditional: {
    title: 'Traditional fsck, idle',
    small: timing(5.8, 1.1),
    large: timing(50.9, 8.3),
  },
  backgroundIdle: {
    title: 'Background fsck, idle',
    small: timing(8.1, 2.5, 0.025),
    large: timing(61.5, 14.9, 0.05),
  },
  backgroundLoaded: {
    title: 'Background fsck at nice 4, under load',
    small: timing(122, 2.9, 0.025),
    large: timing(591, 16.2, 0.05),
  },
} as const satisfies Record<string, PublishedTable>;

export type TableName = keyof typeof PUBLISHED_TABLES;
export const TABLE_NAMES = Object.keys(PUBLISHED_TABLES) as TableName[];

/** The space that a new snapshot takes, as a percentage of the volume. */
export const PUBLISHED_SNAPSHOT_PERCENT: Record<Size, number> = { small: 0.08, large: 0.03 };
/** The paper says only that the load's throughput falls by less than this. */
export const PUBLISHED_SLOWDOWN_PERCENT = 10;
