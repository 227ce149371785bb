/** Pass 3: connectivity. A directory that the root does not lead to is released or reconnected. */
import type { Task } from '../../../messages/bus/task';
import { ROOT_INODE } from '../../../ufs/inode';
import type { Check } from '../check';
import { DirectoryScan } from '../reading/directory-scan';
import { type Directory, namesOf, orderForRelease } from '../survey/directory-tree';
import { DirectoryWriter } from '../repairs/directory-writer';
import type { Problem } from '../findings';
import { State } from '../survey';
import { describeInode } from '../wording';

export function* checkConnectivity(check: Check): Task {
  if (check.survey.hasSoundTree) return;
  const orphans = [...check.survey.directories.values()].filter(
    ({ top }) => top?.inode !== ROOT_INODE,
  );
  const condemned = orphans.filter((orphan) => check.willRelease(orphan));
  if (condemned.length > 0) yield* giveUp(check, condemned);
  const kept = orphans.filter((orphan) => orphan.top === orphan && !orphan.isCondemned);
  if (kept.length === 0 || !(yield* check.sink.canReconnect())) return;
  for (const top of kept) yield* reconnect(check, top);
}

/** Leaves directories for pass 4 to release. The names in them no longer count. */
function* giveUp({ volume, survey }: Check, orphans: readonly Directory[]): Task {
  orderForRelease(orphans);
  const rows = new Set(orphans.map(({ inode }) => survey.rowOf(inode)));
  const discount = new DirectoryScan(volume, survey.table, {
    visit({ dots }, inode) {
      if (dots === 0 && survey.stateOf(inode) !== State.free) survey.addReferences(inode, -1);
    },
  });
  yield* discount.run((row) => rows.has(row));
}

function* reconnect(check: Check, top: Directory): Task {
  const { survey } = check;
  const { inode, dotdot } = top;
  const found = yield* check.volume.readInode(inode);
  // A removal that had got as far as the link count has only to be finished.
  if (found.links <= 0 && !top.lastName && (yield* isEmpty(check, top))) {
    top.releaseRound = 0;
    return;
  }
  const problem: Problem = top.lastName
    ? { kind: 'directory-loop', message: `ORPHANED DIRECTORY LOOP DETECTED I=${inode}`, inode }
    : { kind: 'orphan', message: `UNREF DIR  ${describeInode(inode, found)}`, inode };
  if (!check.mends(problem)) {
    // Its parent may or may not still count its `..`, and either is to be expected.
    const isCounted =
      survey.directories.has(dotdot) && survey.referencesTo(dotdot) < survey.linksOf(dotdot);
    if (isCounted) survey.addReferences(dotdot, 1);
    return;
  }
  if (top.lastName) yield* openLoop(check, top);
  if (yield* check.sink.reconnect(top)) {
    check.settings.judge.say(`DIR I=${inode} CONNECTED. PARENT WAS I=${dotdot}`);
  } else {
    check.hasUnmendable = true;
  }
}

function* isEmpty(check: Check, directory: Directory): Task<boolean> {
  const { names } = yield* DirectoryWriter.open(check, directory);
  return [...names.keys()].every((name) => name === '.' || name === '..');
}

function* openLoop(check: Check, top: Directory): Task {
  for (const name of namesOf(top)) {
    yield* check.sink.removeExtraName(name);
    check.survey.addReferences(top.inode, -1);
  }
}
