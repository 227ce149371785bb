/** Reading and changing cylinder groups, with the summary and the totals kept in step. */
import { tolerating } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { sameBytes } from '../../ufs/bytes';
import { CylinderGroup } from '../../ufs/cylinder-group';
import { addCounts } from '../../ufs/superblock';
import type { MountedVolume } from './volume';

/** A buffer is checked once, when first seen. After that its check-hash is stale until written. */
const checked = new WeakMap<Uint8Array, CylinderGroup>();

function groupIn(
  volume: MountedVolume,
  number: number,
  bytes: Uint8Array,
  trustHash = false,
): CylinderGroup {
  let group = checked.get(bytes);
  if (!group) {
    group = new CylinderGroup(volume.fs, number, bytes);
    if (!group.isRecognisable) throw volume.damaged(`cylinder group ${number} is not recognisable`);
    if (!trustHash && !group.hashHolds) {
      throw volume.damaged(`cylinder group ${number} fails its check-hash`);
    }
    checked.set(bytes, group);
  }
  return group;
}

export function viewGroup<Result>(
  volume: MountedVolume,
  number: number,
  look: (group: CylinderGroup) => Result,
): Task<Result> {
  const { buffers } = volume;
  const use = (bytes: Uint8Array): Result => look(groupIn(volume, number, bytes));
  return onceCounted(volume, number, () => buffers.view(buffers.group(number), use));
}

/** `change` returns undefined to say that it has changed nothing. */
export function changeGroup<Result>(
  volume: MountedVolume,
  number: number,
  change: (group: CylinderGroup) => Result | undefined,
): Task<Result | undefined> {
  const { buffers, device } = volume;
  const use = (bytes: Uint8Array): Result | undefined => {
    const group = groupIn(volume, number, bytes);
    const result = change(group);
    copyCounts(volume, group);
    if (result === undefined) return undefined;
    group.setTime(volume.kernel.clock.seconds);
    if (volume.snapshots.size > 0) volume.snapshotManager.groupChanged({ device, group: number });
    return result;
  };
  return onceCounted(volume, number, () =>
    buffers.access(buffers.group(number), use, (result) => result !== undefined),
  );
}

/** Counts those of the groups that are still uncounted. One that cannot be read is passed over. */
export function* countGroups(
  volume: MountedVolume,
  numbers: Iterable<number> = volume.uncounted.all,
): Task {
  for (const number of numbers) {
    if (volume.uncounted.has(number)) yield* tolerating(recountAfterCrash(volume, number));
  }
}

function onceCounted<Result>(
  volume: MountedVolume,
  number: number,
  use: () => Task<Result>,
): Task<Result> {
  return volume.uncounted.has(number) ? countThenUse(volume, number, use) : use();
}

function* countThenUse<Result>(
  volume: MountedVolume,
  number: number,
  use: () => Task<Result>,
): Task<Result> {
  yield* recountAfterCrash(volume, number);
  return yield* use();
}

/**
 * After a crash the summary is stale, and a group may have been torn in mid-write. Each bit of a
 * torn group is still safe to believe, so its counts are derived again from its bitmaps.
 */
function* recountAfterCrash(volume: MountedVolume, number: number): Task {
  const { buffers, uncounted } = volume;
  const wasTorn = (bytes: Uint8Array): boolean => {
    if (!uncounted.has(number)) return false;
    uncounted.delete(number);
    const group = groupIn(volume, number, bytes, true);
    const hashHeld = group.hashHolds;
    const before = bytes.slice();
    group.recount();
    copyCounts(volume, group);
    return !hashHeld || !sameBytes(before, bytes);
  };
  yield* buffers.access(buffers.group(number), wasTorn, Boolean);
}

function copyCounts({ fs, groups }: MountedVolume, group: CylinderGroup): void {
  addCounts(fs.totals, groups[group.number], -1);
  addCounts(fs.totals, (groups[group.number] = group.counts));
}
