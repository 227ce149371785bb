/** Pass 4: reference counts. Each link count is made to match the names, and the nameless are dealt with. */
import type { Task } from '../../../messages/bus/task';
import { type Inode, isDirectory, isSnapshot, MAX_STORED_LINKS } from '../../../ufs/inode';
import { storageOf } from '../reading/block-walk';
import type { Check } from '../check';
import { plainLinkCounts } from '../plain/groups';
import { LostFound } from '../repairs/lost-found';
import { type GroupInodes, State } from '../survey';
import { describeInode, fileOrDirectory } from '../wording';

export function* checkReferenceCounts(check: Check): Task {
  const { survey, volume } = check;
  const lostFound = new LostFound(check);
  for (const inode of check.fs.hiddenInodes) {
    if (survey.stateOf(inode) !== State.free && survey.referencesTo(inode) === 0)
      survey.addReferences(inode, 1);
  }
  const suspects: number[] = [];
  for (const group of survey.groups) addSuspects(group, suspects);
  // From the top down, so that a repair which is cut short leaves no name for a free inode.
  const leaving = (survey.hasSoundTree ? [] : [...survey.directories.values()])
    .filter(({ releaseRound }) => releaseRound !== undefined)
    .sort((a, b) => Number(a.releaseRound) - Number(b.releaseRound));
  for (const { inode } of leaving) yield* release(check, inode, yield* volume.readInode(inode));

  const settled = new Set(leaving.map(({ inode }) => inode));
  for (const inode of suspects) {
    const state = survey.stateOf(inode);
    if (state === State.senseless || state === State.free || settled.has(inode)) continue;
    const found = yield* volume.readInode(inode);
    const references = survey.referencesTo(inode);
    if (state & State.damaged) yield* clearDamaged(check, inode, found);
    else if (references === 0) yield* settleOrphan(check, lostFound, inode, found);
    else if (!(state & State.emptied)) yield* correctLinkCount(check, inode, found, references);
  }
}

function addSuspects(group: GroupInodes, suspects: number[]): void {
  const { first, end, states, links, references } = group;
  for (let index = plainLinkCounts(group); index < end; index++) {
    const state = states[index];
    if (state === State.free) continue;
    const agree = links[index] === references[index] && links[index] > 0;
    if (!agree || state > State.kindMask) suspects.push(first + index);
  }
}

/** Its fragments stay marked: some may be another's too. The next look sorts that out. */
function* clearDamaged(check: Check, inode: number, found: Inode): Task {
  const message = `BAD/DUP ${fileOrDirectory(found)} ${describeInode(inode, found)}`;
  if (!check.mends({ kind: 'damaged-inode', message, inode })) return;
  yield* check.volume.clearInode(inode);
  check.survey.removeFile(inode);
}

function* settleOrphan(check: Check, lostFound: LostFound, inode: number, found: Inode): Task {
  const { releasesOrphans, isAttended } = check.settings;
  // An empty file holds nothing, and a snapshot that never got its name would only grow.
  const isWorthless = found.size === 0 || isSnapshot(found);
  const isWanted = found.links > 0 && !isDirectory(found) && (isAttended || !isWorthless);
  if (isWanted && !releasesOrphans) {
    const message = `UNREF FILE  ${describeInode(inode, found)}`;
    if (check.mends({ kind: 'orphan', message, inode })) {
      if (!(yield* lostFound.adopt(inode))) check.hasUnmendable = true;
      return;
    }
  }
  yield* release(check, inode, found);
}

function* release(check: Check, inode: number, found: Inode): Task {
  const { survey } = check;
  const heading = survey.stateOf(inode) & State.emptied ? 'ZERO LENGTH' : 'UNREF';
  const message = `${heading} ${fileOrDirectory(found)} ${describeInode(inode, found)}`;
  if (!check.mends({ kind: 'unreferenced', message, inode })) return;
  const storage = yield* storageOf(check.volume, inode);
  const directory = isDirectory(found) ? survey.directories.get(inode) : undefined;
  yield* check.sink.release(inode, storage, directory?.releaseRound);
  survey.setUsed(storage, false);
  survey.removeFile(inode);
  // Only when all orphans go together has pass 3 discounted the names in this one.
  if (directory && !check.settings.releasesOrphans) check.needsAnotherLook = true;
}

function* correctLinkCount(check: Check, inode: number, found: Inode, references: number): Task {
  const { links } = found;
  if (links === references) return;
  const what = `LINK COUNT ${fileOrDirectory(found)} ${describeInode(inode, found)}`;
  const message = `${what} COUNT ${links} SHOULD BE ${references}`;
  if (references > MAX_STORED_LINKS) {
    check.report({ kind: 'no-room', message: `${message}\nSORRY. TOO MANY LINKS`, inode });
    check.hasUnmendable = true;
    return;
  }
  const mends = check.mends(
    links > references
      ? { kind: 'link-count-high', message, inode }
      : { kind: 'link-count-low', message: `${message}\nLINK COUNT INCREASING`, inode },
  );
  if (mends) yield* check.adjustLinkCount(inode, references - links);
}
