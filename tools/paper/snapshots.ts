/** The paper's section 4: taking a snapshot and removing it. */
import { type DiskStore, OpenFlag, type Program, type System } from '../../boot';
import { MICROS_PER_SECOND } from '../../messages/bus/scheduler';
import { SECTOR_BYTES } from '../../ufs/bytes';
import {
  createMachine,
  Load,
  MOUNT_POINT,
  type Setup,
  time,
  timed,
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

/**
 * Soft updates free nothing until the name is gone from the disk, so `rm` alone takes no time, and
 * `rm` with `sync` takes that of the load's own writes. So the name goes first, while the snapshot
 * is open, and what is timed is the last close, which removes it.
 */
function timeRemoval(system: System, load: Load | undefined): Timing {
  return system.run(function* (sys, kernel) {
    const fd = yield* sys.open({ path: PATH, flags: OpenFlag.O_RDONLY });
    yield* sys.unlink({ path: PATH });
    yield* sys.sync({});
    yield* kernel.scheduler.sleep(SYNCER_SECONDS * MICROS_PER_SECOND);
    return yield* timed(kernel, sys.close({ fd }), load);
  });
}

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
  return { take: taking, remove: timeRemoval(system, load), bytes };
}
