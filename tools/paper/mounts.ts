/** What soft updates gain over the other two ways to mount, on an empty volume. */
import { boot, fileCalls, postmark, type Program, type System } from '../../boot';
import { DEVICE, MEMORY_BYTES, seconds, type Setup } from './machine';
import { emptyVolume, type VolumeSpec } from './volumes';

/** Each ordering's options in the fstab. `synchronous` is classic FFS, not `mount -o sync`. */
const MOUNT_OPTIONS = { 'soft updates': 'rw,softdep', synchronous: 'rw', async: 'rw,async' };
export type Ordering = keyof typeof MOUNT_OPTIONS;
export const ORDERINGS = Object.keys(MOUNT_OPTIONS) as Ordering[];

export const JOBS = ['postmark', 'create', 'remove'] as const;
export type Job = (typeof JOBS)[number];

const SMALL_FILE = new Uint8Array(1024).fill(1);

/** Both run to the end of a `sync`, so that no ordering gains by leaving work undone. */
export interface Cost {
  readonly seconds: number;
  readonly writes: number;
}

export type JobCosts = Record<Job, Cost>;
export type MountCosts = Record<Ordering, JobCosts>;

/** `operations` is the number of postmark's transactions, and of the small files. */
export function compareMounts(spec: VolumeSpec, setup: Setup, operations: number): MountCosts {
  const costs = ORDERINGS.map((ordering) => [ordering, runJobs(spec, setup, ordering, operations)]);
  return Object.fromEntries(costs) as MountCosts;
}

export function runJobs(
  spec: VolumeSpec,
  { seed, diskModel }: Setup,
  ordering: Ordering,
  operations: number,
): JobCosts {
  let writes = 0;
  const system: System = boot({
    fstab: `${DEVICE} / ufs ${MOUNT_OPTIONS[ordering]} 1 1`,
    disks: { [DEVICE]: emptyVolume(spec) },
    cacheBytes: MEMORY_BYTES,
    watcher: { queued: () => undefined, completed: () => writes++ },
    seed,
    diskModel,
  });
  const costOf = (program: Program<unknown>): Cost => {
    const [startMicros, writesBefore] = [system.micros, writes];
    system.run(program);
    system.sync();
    return { seconds: seconds(system.micros - startMicros), writes: writes - writesBefore };
  };
  const paths = Array.from({ length: operations }, (_, number) => `/file${number}`);
  return {
    postmark: costOf(postmark('/mail', { operations, seed })),
    create: costOf(function* (sys) {
      const { writeFile } = fileCalls(sys);
      for (const path of paths) yield* writeFile(path, SMALL_FILE);
    }),
    remove: costOf(function* (sys) {
      for (const path of paths) yield* sys.unlink({ path });
    }),
  };
}
