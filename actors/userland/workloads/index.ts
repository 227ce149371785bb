/** Loads to put on a volume. Each is a program: `system.run(churn('/usr/work', { seed: 7 }))`. */
import { andrew } from './andrew';
import { churn } from './churn';
import { postmark } from './postmark';
import type { Workload } from './run';

export type { Workload, WorkloadOptions, WorkloadResult } from './run';
export { andrew, churn, postmark };

export const WORKLOADS: Readonly<Record<string, Workload>> = { andrew, churn, postmark };
