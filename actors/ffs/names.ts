/** Finding, adding and removing the names of files that exist. The caller has all their locks. */
import { SystemError, tolerating } from '../../messages/errors';
import type { FileStatus } from '../../messages/files';
import type { DeferredWork } from '../../messages/soft-updates';
import type { Task } from '../../messages/bus/task';
import { kindOfMode } from '../../ufs/directory';
import { FileType, MAX_LINKS, WHITEOUT_INODE } from '../../ufs/inode';
import { printable } from '../../ufs/names';
import { indexOf, makeRoom, removeName, setName } from './directory';
import type { IndexedEntry } from './directory-index';
import type { Node } from './node';

const DIRECTORY = kindOfMode(FileType.directory);

/** The entry for a name, unless it is a whiteout or a stray, or there is none. */
export function* findEntry(directory: Node, name: string): Task<IndexedEntry | undefined> {
  if (directory.isRemoved) return undefined;
  const entry = (yield* indexOf(directory)).get(name);
  if (!entry || entry.inode === WHITEOUT_INODE) return undefined;
  return mayBeStray(directory, entry) && (yield* isStray(directory, entry)) ? undefined : entry;
}

/**
 * A stray is a name for a hollow directory, left by an rmdir that a crash cut short. Until fsck
 * removes it, users find the rmdir finished.
 */
export function* withoutStrays(
  directory: Node,
  entries: readonly IndexedEntry[],
): Task<IndexedEntry[]> {
  const kept: IndexedEntry[] = [];
  for (const entry of entries) {
    if (!mayBeStray(directory, entry) || !(yield* isStray(directory, entry))) kept.push(entry);
  }
  return kept;
}

function mayBeStray({ volume }: Node, { kind, name }: IndexedEntry): boolean {
  return kind === DIRECTORY && volume.mayHaveStrays && name !== '.' && name !== '..';
}

function* isStray({ volume }: Node, { inode }: IndexedEntry): Task<boolean> {
  return (yield* tolerating(volume.inodes.load(inode)))?.isHollow === true;
}

/** BSD's name cache: the answer with no lock, if it is all in memory and nobody is changing it. */
export function cachedLookup(directory: Node | undefined, name: string): FileStatus | undefined {
  if (!directory?.index || directory.isRemoved) return undefined;
  const { inodes, locks } = directory.volume;
  const entry = locks.isHeld(directory.number) ? undefined : directory.index.get(name);
  const node = entry && inodes.cached(entry.inode);
  return node && node.links > 0 && !node.isHollow ? node.status : undefined;
}

/** It needs only the directory's lock, since a file that has a name is not released. */
export function* lookupLocked(directory: Node, name: string): Task<FileStatus | undefined> {
  const { volume } = directory;
  const entry = yield* findEntry(directory, name);
  if (!entry) return undefined;
  const node = volume.inodes.cached(entry.inode) ?? (yield* volume.inodes.load(entry.inode));
  // A crash in a rename can leave a directory with a second name, which outlives the first.
  if (node?.isRemoved === true && node.inode.links - node.pendingDrops >= 2) {
    node.isRemoved = false;
    node.formerParent = undefined;
  }
  if (node && node.links > 0) return node.status;
  throw volume.damaged(`"${printable(name)}" in directory ${directory.number} names a free inode`);
}

/** The entry for a name that the caller believes to be `node`'s. */
export function* requireEntry(directory: Node, name: string, node: Node): Task<IndexedEntry> {
  const entry = yield* findEntry(directory, name);
  if (entry?.inode !== node.number) throw new SystemError('ESTALE');
  return entry;
}

export function* requireVacancy(directory: Node, name: string): Task {
  if (directory.isRemoved) throw new SystemError('ENOENT');
  if (yield* findEntry(directory, name)) throw new SystemError('EEXIST');
}

export function requireLinkRoom(node: Node): void {
  if (node.inode.links >= MAX_LINKS) throw new SystemError('EMLINK');
}

export function* requireRemovable(node: Node): Task {
  if (!node.isDirectory) return;
  for (const entry of (yield* indexOf(node)).children()) {
    if (yield* findEntry(node, entry.name)) throw new SystemError('ENOTEMPTY');
  }
}

export function entryFor(node: Node, name: string, chunk: number): IndexedEntry {
  return { name, inode: node.number, kind: kindOfMode(node.inode.mode), chunk };
}

export function* link(directory: Node, name: string, node: Node, asRoot: boolean): Task {
  yield* requireVacancy(directory, name);
  const isNewSnapshot = directory.volume.snapshots.has(node.number) && node.isStored;
  if (node.links <= 0 && !isNewSnapshot) throw new SystemError('ESTALE');
  requireLinkRoom(node);
  const chunk = yield* makeRoom(directory, name, asRoot);
  yield* node.raiseLinks();
  yield* setName(directory, entryFor(node, name, chunk), { isMove: false, work: [] });
}

export function* remove(directory: Node, name: string, node: Node): Task {
  const entry = yield* requireEntry(directory, name, node);
  yield* requireRemovable(node);
  yield* node.markChanged();
  yield* losingName(directory, node, (work) =>
    removeName(directory, entry, { isMove: false, work }),
  );
}

/**
 * Accounts for a name that `takeAway` removes or gives to another file. Users see the counts fall
 * now, and the inodes only once `takeAway` has had the work done.
 */
export function* losingName(
  directory: Node,
  node: Node,
  takeAway: (work: DeferredWork[]) => Task,
): Task {
  yield* takeAway([{ kind: 'dropLink', inode: node.number }]);
  node.pendingDrops++;
  if (!node.isDirectory) return;
  if (node.links <= 1) leaveParent(node, directory);
  else node.formerParent = directory.number;
  node.isRemoved = true;
}

/** A removed directory is about to be released, and its `..` with it. */
export function leaveParent(node: Node, parent: Node): void {
  node.formerParent = undefined;
  node.owed.push({ kind: 'dropLink', inode: parent.number });
  parent.pendingDrops++;
}

export function* setWhiteout(
  directory: Node,
  name: string,
  present: boolean,
  asRoot: boolean,
): Task {
  const change = { isMove: false, work: [] };
  const entry = directory.isRemoved ? undefined : (yield* indexOf(directory)).get(name);
  if (present) {
    yield* requireVacancy(directory, name);
    if (entry) throw new SystemError('EEXIST');
    const chunk = yield* makeRoom(directory, name, asRoot);
    const kind = kindOfMode(FileType.whiteout);
    yield* setName(directory, { name, inode: WHITEOUT_INODE, kind, chunk }, change);
  } else {
    if (entry?.inode !== WHITEOUT_INODE) throw new SystemError('ENOENT');
    yield* removeName(directory, entry, change);
  }
}
