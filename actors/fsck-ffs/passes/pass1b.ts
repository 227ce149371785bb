/** Pass 1b. Pass 1 meets a duplicate at its second owner. This goes back to find the first. */
import type { Task } from '../../../messages/bus/task';
import { DIRECT_POINTERS } from '../../../ufs/inode';
import { BlockWalker } from '../reading/block-walk';
import type { Check } from '../check';
import { inodeRuns, readInodeRun } from '../reading/inode-runs';
import { State } from '../survey';

export function* findFirstOwners(check: Check): Task {
  const { fs, volume, survey } = check;
  let inode = 0;
  const walker = new BlockWalker(volume, {
    visit(first, fragments) {
      for (let address = first; address < first + fragments; address++) {
        if (!survey.duplicates.has(address)) continue;
        const message = `${address} DUP I=${inode}`;
        check.report({ kind: 'duplicate-block', message, inode, address });
        survey.markDamaged(inode);
      }
      return true;
    },
  });

  for (const [group, { count }] of survey.groups.entries()) {
    for (const run of inodeRuns(fs, group, count)) {
      const view = yield* readInodeRun(volume, run);
      for (inode = run.first; inode < run.first + run.count; inode++) {
        const state = survey.stateOf(inode);
        if (state === State.free || state & State.damaged) continue;
        view.moveTo((inode - run.first) * fs.inodeBytes);
        walker.walkDirect(view);
        if (view.blocks > DIRECT_POINTERS) yield* walker.walkIndirect(view);
      }
      yield* volume.source.charge(run.count, view.raw.bytes.length);
    }
    check.settings.onProgress?.((group + 1) / fs.groupCount);
  }
}
