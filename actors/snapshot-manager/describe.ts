/** A snapshot's map as plain data, for a person who asks to see it. */
import type { Task } from '../../messages/bus/task';
import { stateOf } from '../../messages/pointer-runs';
import type { BlockRun } from '../../messages/snapshot-manager';
import { volumeBlocks } from '../../ufs/geometry';
import type { Snapshot } from './snapshot';

export function* describeMap(snapshot: Snapshot | undefined): Task<BlockRun[] | undefined> {
  if (!snapshot) return undefined;
  const { fs } = snapshot.volume;
  const blocks = Math.min(snapshot.blocks, volumeBlocks(fs));
  const runs: (BlockRun & { count: number })[] = [];
  for (let block = 0; block < blocks;) {
    if (!snapshot.isActive) return undefined;
    for (const pointer of yield* snapshot.pointers(block, blocks - block)) {
      const state = stateOf(pointer, block * fs.fragmentsPerBlock);
      const address = state === 'copied' ? pointer : undefined;
      const last = runs.at(-1);
      const follows =
        last?.address === undefined || last.address + last.count * fs.fragmentsPerBlock === address;
      if (last?.state === state && follows) last.count++;
      else runs.push({ first: block, count: 1, state, address });
      block++;
    }
  }
  return runs;
}
