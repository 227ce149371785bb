/** The paper's section 4: taking a snapshot and removing it. */
import type { DiskStore, Program } from '../../boot';
import { SECTOR_BYTES } from '../../ufs/bytes';
import {
  createMachine,
  Load,
  MOUNT_POINT,
  type Setup,
  time,
  type Timing,
  withSuspension,
} from './machine';

const PATH = `${MOUNT_POINT}/snapshot`;
/** The syncer comes round to each buffer in this time, and the trials are spread over it. */
const SYNCER_SECONDS = 30;

export interface SnapshotTrial {
  readonly take: Timing;
  readonly remove: Timing;
  /** What the snapshot held when it was new. */
  readonly bytes: number;
}

const take: Program = (sys) => sys.snapshot({ path: PATH });

/** Soft updates free nothing until the name is gone from the disk, so `rm` alone takes no time. */
const remove: Program = function* (sys) {
  yield* sys.unlink({ path: PATH });
  yield* sys.sync({});
};

/** Each trial is on a machine that has just booted. `phase`, from 0 to 1, says when it begins. */
export function snapshotTrial(
  volume: DiskStore,
  setup: Setup,
  isLoaded: boolean,
  phase: number,
): SnapshotTrial {
  const system = createMachine(volume, setup).boot();
  const load = isLoaded ? new Load(system) : undefined;
  system.advance(phase * SYNCER_SECONDS);
  const taking = withSuspension(system, () => time(system, take, load));
  const bytes = system.fs.statSync(PATH).blocks * SECTOR_BYTES;
  system.advance(SYNCER_SECONDS);
  return { take: taking, remove: time(system, remove, load), bytes };
}
