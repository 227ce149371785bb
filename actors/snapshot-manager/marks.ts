/**
 * The mark `ownedBySnapshot` may stay on a block only while some snapshot owns that block. FreeBSD
 * panics when it comes to overwrite a file's block that still has the mark. `notUsed` is always a
 * safe mark to put in its place.
 */
import type { Task } from '../../messages/bus/task';
import { SnapshotMark } from '../../ufs/inode';
import type { Snapshot } from './snapshot';

/** Takes the mark off those of these blocks that have it, on the disk too. */
export function* unmark(snapshot: Snapshot, blocks: Iterable<number>): Task {
  const { cache, device } = snapshot.volume;
  const leaves = new Set<number>();
  for (const block of blocks) {
    if ((yield* snapshot.pointer(block)) !== SnapshotMark.ownedBySnapshot) continue;
    yield* snapshot.edit(block, 1, () => SnapshotMark.notUsed);
    const leaf = snapshot.leafOf(block);
    if (leaf === undefined) yield* snapshot.store();
    else leaves.add(leaf);
  }
  if (leaves.size > 0 && snapshot.isDurable) yield* cache.write({ device, addresses: [...leaves] });
}
