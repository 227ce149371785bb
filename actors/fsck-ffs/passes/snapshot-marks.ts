/**
 * A snapshot marks the blocks that the snapshots owned when it was taken. When such a block is freed,
 * the mark must become "not used": FreeBSD's kernel panics at a write to a block that still has it.
 */
import type { Task } from '../../../messages/bus/task';
import type { Check } from '../check';
import { walkFile } from '../reading/block-walk';
import { liveSnapshots } from '../repairs/snapshots';
import { FragmentMap } from '../survey/fragment-map';

export function* checkSnapshotMarks(check: Check): Task {
  const { fs, volume } = check;
  if (fs.snapshots.length === 0) return;
  const owned = new FragmentMap(fs.sizeFragments);
  const marked = new Map<number, number[]>();
  for (const inode of yield* liveSnapshots(check)) {
    const blocks: number[] = [];
    marked.set(inode, blocks);
    yield* walkFile(volume, inode, {
      visit(address, fragments) {
        owned.add(address, fragments);
        return true;
      },
      visitOwnedMark: (block) => void blocks.push(block),
    });
  }
  for (const [inode, blocks] of marked) {
    const stale = blocks.filter((block) => !owned.hasAny(block * fs.fragmentsPerBlock, 1));
    const message = `SNAPSHOT I=${inode} MARKS ${stale.length} BLOCK(S) THAT NO SNAPSHOT OWNS`;
    if (stale.length > 0 && check.mends({ kind: 'stale-snapshot-marks', message, inode })) {
      yield* check.sink.mendSnapshotMarks(inode, stale);
    }
  }
}
