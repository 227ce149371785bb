/**
 * Changes to directories: how each is undone, and which rules it obeys.
 *
 * An undo finds its entry by name, so it does not mind that compaction has moved it. Later changes
 * to the chunk are undone first, so a name that is put back always fits.
 */
import type { Changes, Chunk } from '../../messages/soft-updates';
import {
  type DirectoryEntry,
  insertEntry,
  kindOfMode,
  removeEntry,
  retargetEntry,
} from '../../ufs/directory';
import { FileType, WHITEOUT_INODE } from '../../ufs/inode';
import { defer } from './defer';
import type { Ledger } from './ledger';
import { parentCountBeforeChild } from './rules/body-before-directory';
import { inDirectory, inTree, treeBeforeMove } from './rules/directory-before-names';
import { emptyBeforeRmdir } from './rules/empty-before-rmdir';
import { inodeBeforeName } from './rules/inode-before-name';
import {
  newNameBeforeOld,
  oneMoveAtATime,
  parentBeforeTakeover,
} from './rules/new-name-before-old';
import { noteRemoval, removalBeforeReuse } from './rules/removal-before-reuse';
import type { Update } from './update';

const DIRECTORY = kindOfMode(FileType.directory);

export function nameAdded(ledger: Ledger, change: Changes['nameAdded']): void {
  const { fs } = ledger;
  const { directory, offset, entry, replaced, isMove } = change;
  const kind = replaced ? 'changed' : isMove ? 'moved' : 'added';
  const name = ledger.changeChunk(change, { kind, directory, name: entry.name }, (copy) => {
    if (replaced) retargetEntry(fs, copy, offset, replaced);
    else removeEntry(fs, copy, offset, entry.name);
  });
  removalBeforeReuse(ledger, directory, entry.name, name);
  if (entry.inode === WHITEOUT_INODE) return;
  if (isMove) ledger.remember(ledger.newNames, entry.inode, name);
  inodeBeforeName(ledger, entry.inode, name);
  if (replaced?.kind === DIRECTORY) {
    emptyBeforeRmdir(ledger, replaced.inode, name);
    parentBeforeTakeover(ledger, entry.inode, name);
  }
  if (isMove && entry.kind === DIRECTORY) beginDirectoryMove(ledger, directory, name);
  const reachable = inTree(ledger, directory, name);
  noteName(ledger, entry.inode, reachable);
  defer(ledger, reachable, change.work);
}

export function parentChanged(ledger: Ledger, change: Changes['parentChanged']): void {
  const { directory, offset, previous } = change;
  const parent = ledger.changeChunk(change, { kind: 'changed', directory, name: '..' }, (copy) => {
    retargetEntry(ledger.fs, copy, offset, { name: '..', inode: previous, kind: DIRECTORY });
  });
  newNameBeforeOld(ledger, directory, parent);
  if (change.isFirstStep) beginDirectoryMove(ledger, change.parent, parent);
  noteName(ledger, directory, inDirectory(ledger, directory, parent));
}

export function nameRemoved(ledger: Ledger, change: Changes['nameRemoved']): void {
  const { directory, offset, entry, isMove } = change;
  const addition = isMove ? undefined : unwrittenAddition(ledger, change, entry);
  if (addition) {
    ledger.graph.cancel(addition);
    defer(ledger, undefined, change.work);
    return;
  }
  const subject = { kind: 'removed', directory, name: entry.name } as const;
  const removal = ledger.changeChunk(change, subject, (copy) => {
    insertEntry(ledger.fs, copy, offset, entry);
  });
  if (isMove) newNameBeforeOld(ledger, entry.inode, removal);
  else if (entry.kind === DIRECTORY) emptyBeforeRmdir(ledger, entry.inode, removal);
  const gone = inDirectory(ledger, directory, removal);
  if (isMove && entry.kind === DIRECTORY) ledger.lastDirectoryMove = gone;
  noteRemoval(ledger, directory, entry.name, gone);
  defer(ledger, gone, change.work);
}

/** `step` is a change that puts a directory under `parent`. */
function beginDirectoryMove(ledger: Ledger, parent: number, step: Update): void {
  oneMoveAtATime(ledger, step);
  treeBeforeMove(ledger, parent, step);
  parentCountBeforeChild(ledger, parent, step);
}

function noteName(ledger: Ledger, inode: number, written: Update): void {
  const all = ledger.graph.both('directory-before-names', written, ledger.names.get(inode));
  ledger.remember(ledger.names, inode, all);
}

/**
 * A name that is made and removed between two writes of its chunk need never be written at all.
 * That is not so for a directory's name or a rename's, on which other changes rely.
 */
function unwrittenAddition(
  ledger: Ledger,
  chunk: Chunk,
  entry: DirectoryEntry,
): Update | undefined {
  if (entry.kind === DIRECTORY) return undefined;
  const last = ledger.graph
    .pending(chunk.address, chunk.offset)
    .findLast(({ subject }) => 'name' in subject && subject.name === entry.name);
  return last?.subject.kind === 'added' && last.state === 'pending' ? last : undefined;
}
