/**
 * The controls. Each is one of the experiments with the paper's reason for its result taken away,
 * so a claim that holds for its control too has shown nothing.
 */
import { type DiskStore, OpenFlag, type Program, type System } from '../../boot';
import { newVolume } from '../../boot/disks';
import { groupMapAddress } from '../../ufs/geometry';
import { findSuperblock } from '../../ufs/probe';
import { idleCheck, traditionalCheck } from './checks';
import { createMachine, DEVICE, Load, seconds, type Setup, type Timing } from './machine';
import { type SnapshotTrial, snapshotTrial } from './snapshots';
import { emptyVolume, type VolumeSpec } from './volumes';

/** A suspension under load with nothing done in advance. */
export interface PlainSuspension {
  /** Steps 3 to 5. */
  readonly syncSeconds: number;
  /** Step 6, if it has to read every cylinder group. */
  readonly groupsSeconds: number;
}

export interface Controls {
  readonly plainSuspension: PlainSuspension;
  /** The idle tables, on a disk that does not seek. */
  readonly onFlash: Record<'takeIdle' | 'removeIdle' | 'traditional' | 'backgroundIdle', Timing>;
  /** A snapshot of a volume of the same size, with no files. */
  readonly takeEmpty: Timing;
  /** A snapshot of a volume of the same size, with the smallest blocks and UFS2's long pointers. */
  readonly smallBlocksSnapshotBytes: number;
}

export function runControls(
  spec: VolumeSpec,
  disk: DiskStore,
  crashed: System,
  setup: Setup,
): Controls {
  const idleTrial = (volume: string): SnapshotTrial =>
    snapshotTrial(newVolume(volume), setup, false, 0);
  const { take, remove } = snapshotTrial(disk, { ...setup, diskModel: 'ssd' }, false, 0);
  const crashedOnFlash = crashed.fork({ diskModel: 'ssd' });
  return {
    plainSuspension: plainSuspension(disk, setup),
    onFlash: {
      takeIdle: take,
      removeIdle: remove,
      traditional: traditionalCheck(crashedOnFlash),
      backgroundIdle: idleCheck(crashedOnFlash),
    },
    takeEmpty: idleTrial(`${emptyVolume(spec)} -U`).take,
    smallBlocksSnapshotBytes: idleTrial(`new:${spec.sizeBytes}:-U -b 4096 -f 4096`).bytes,
  };
}

function plainSuspension(disk: DiskStore, setup: Setup): PlainSuspension {
  const fs = findSuperblock(disk);
  const suspend: Program<PlainSuspension> = function* (sys, { clock, connect }) {
    const fd = yield* sys.open({ path: DEVICE, flags: OpenFlag.O_RDONLY });
    const closedMicros = clock.micros;
    yield* connect('vfs-gate').suspend({ device: DEVICE });
    yield* connect('ffs').sync({ device: DEVICE });
    const syncedMicros = clock.micros;
    for (let group = 0; group < fs.groupCount; group++) {
      const offset = groupMapAddress(fs, group) * fs.fragmentBytes;
      yield* sys.pread({ fd, offset, length: fs.blockBytes });
    }
    connect('vfs-gate').resume({ device: DEVICE });
    return {
      syncSeconds: seconds(syncedMicros - closedMicros),
      groupsSeconds: seconds(clock.micros - syncedMicros),
    };
  };
  const system = createMachine(disk, setup).boot();
  new Load(system);
  return system.run(suspend);
}
