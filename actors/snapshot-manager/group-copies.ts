/** Steps 2 and 6: copying the cylinder groups, and learning from them which blocks are in use. */
import type { Task } from '../../messages/bus/task';
import { CylinderGroup, sealGroup } from '../../ufs/cylinder-group';
import { fragmentsFor, groupBase, groupMapAddress, groupOfAddress } from '../../ufs/geometry';
import { SnapshotMark } from '../../ufs/inode';
import { blockAt, groupBlock } from './layout';
import { isAddress, type Snapshot } from './snapshot';

/** Copies each group whose bit in the progress map is clear, once, and sets its bit. */
export function* copyGroups(snapshot: Snapshot, progress: Uint8Array, step: number): Task {
  const { cache, device, ffs, kernel } = snapshot.volume;
  const { isEstimate } = ffs.statVolume({ device });
  for (let group = 0; group < progress.length; group++) {
    if (progress[group] === 1) continue;
    if (isEstimate) yield* ffs.countGroups({ device, groups: [group] });
    yield* copyGroup(snapshot, group, progress);
    kernel.announce('snapshot.groupCopied', { device, group, step });
    // The few groups of step 6 can wait until the gate is open.
    if (step === 2) yield* cache.relieveSpared({ device });
  }
}

function* copyGroup(snapshot: Snapshot, number: number, progress: Uint8Array): Task {
  const { volume } = snapshot;
  const { device, fs } = volume;
  const address = groupMapAddress(fs, number);
  const fragments = fragmentsFor(fs, fs.groupBytes);
  const live = { device, address, fragments, kind: 'group', owner: number } as const;
  const bytes = yield* volume.borrow(live, false, (current) => {
    progress[number] = 1;
    return current.slice();
  });
  sealGroup(fs, bytes);
  snapshot.fill(yield* snapshot.pointer(groupBlock(fs, number)), bytes);

  const group = new CylinderGroup(fs, number, bytes);
  const first = blockAt(fs, groupBase(fs, number));
  // The bitmap of a damaged group is not believed, so all its blocks count as in use.
  const blocks = group.isRecognisable ? group.wholeBlocks : 0;
  yield* snapshot.edit(first, blocks, (pointer, block) => {
    if (isAddress(pointer)) return pointer;
    return group.isBlockFree(block - first) ? SnapshotMark.notUsed : SnapshotMark.notCopied;
  });
  yield* volume.compute(bytes.length + blocks * fs.pointerBytes);
}

/** Whether the snapshot's own copy of the bitmap has no free fragment in the block at `address`. */
export function* wasWhollyInUse(snapshot: Snapshot, address: number): Task<boolean> {
  const { volume } = snapshot;
  const { fs } = volume;
  const number = groupOfAddress(fs, address);
  const copy = yield* snapshot.pointer(groupBlock(fs, number));
  if (!isAddress(copy)) return false;
  const block = blockAt(fs, address - groupBase(fs, number));
  return yield* volume.borrow(
    snapshot.buffer(copy),
    false,
    (bytes) => new CylinderGroup(fs, number, bytes).freeBits(block) === 0,
  );
}
