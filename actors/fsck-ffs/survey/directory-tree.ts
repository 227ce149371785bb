/**
 * The shape of the tree. Entries may give a directory any number of names, and may form loops. This
 * chooses at most one name for each, so that what is left is a forest, with the root's tree as large
 * as it can be. Nothing here recurses: a tree may be of any depth.
 */

import { ROOT_INODE } from '../../../ufs/inode';

/** A longer path keeps only its end. */
const MAX_PATH_LENGTH = 1024;

/** An entry, other than `.` and `..`, that names a directory. Each is on two lists, with no arrays. */
export interface DirectoryName {
  readonly parent: Directory;
  readonly child: Directory;
  readonly name: string;
  /** The sector of the volume that holds it. */
  readonly sector: number;
  /** The one that pass 2 met before it in the same parent. */
  readonly earlierSibling: DirectoryName | undefined;
  /** The one that pass 2 met before it for the same child. */
  readonly earlierName: DirectoryName | undefined;
}

export class Directory {
  /** How many blocks it has before its first hole. */
  blocks = 0;
  firstAddress = 0;

  hasDot = false;
  /** What its `..` names; 0 if it has none. */
  dotdot = 0;
  lastSubdirectory: DirectoryName | undefined;
  lastName: DirectoryName | undefined;
  /** The name that it keeps. The top of a tree has none. */
  name: DirectoryName | undefined;
  /** The top of its tree: the root, or an orphan. */
  top: Directory | undefined;
  /** It is the top of an orphaned tree that is to be released whole. */
  isCondemned = false;
  /** Set if it is to be released: how many rounds of orphans must go before it. */
  releaseRound: number | undefined;

  constructor(
    readonly inode: number,
    public size: number,
  ) {}
}

export function addName(parent: Directory, child: Directory, name: string, sector: number): void {
  const earlierSibling = parent.lastSubdirectory;
  const earlierName = child.lastName;
  parent.lastSubdirectory = child.lastName = {
    parent,
    child,
    name,
    sector,
    earlierSibling,
    earlierName,
  };
}

export function namesOf(directory: Directory): DirectoryName[] {
  const names: DirectoryName[] = [];
  for (let name = directory.lastName; name; name = name.earlierName) names.push(name);
  return names.reverse();
}

function subdirectoriesOf(directory: Directory): Directory[] {
  const children: Directory[] = [];
  for (let name = directory.lastSubdirectory; name; name = name.earlierSibling)
    children.push(name.child);
  return children;
}

/** Gives every directory its `top`, and all but the tops their `name`. */
export function chooseNames(root: Directory, directories: readonly Directory[]): void {
  if (growTree(root) === directories.length) return;
  for (const directory of directories) {
    if (!directory.top && !directory.lastName) growTree(directory);
  }
  for (const directory of directories) {
    if (!directory.top) growTree(loopAbove(directory));
  }
}

/** A name that `..` agrees with is preferred: that is the side on which a rename came to rest. */
function growTree(top: Directory): number {
  const members = [top];
  const disputed: DirectoryName[] = [];
  const join = (name: DirectoryName): void => {
    if (name.child.top) return;
    name.child.top = top;
    name.child.name = name;
    members.push(name.child);
  };
  top.top = top;
  for (let visited = 0; visited < members.length; visited++) {
    const { inode, lastSubdirectory } = members[visited];
    for (let name = lastSubdirectory; name; name = name.earlierSibling) {
      if (name.child.dotdot === inode) join(name);
      else disputed.push(name);
    }
    while (visited === members.length - 1) {
      const name = disputed.pop();
      if (!name) break;
      join(name);
    }
  }
  return members.length;
}

function loopAbove(start: Directory): Directory {
  const passed = new Set<Directory>();
  let directory = start;
  while (directory.lastName && !passed.has(directory)) {
    passed.add(directory);
    directory = directory.lastName.parent;
  }
  return directory;
}

/**
 * Numbers orphans so that each comes after every orphan that names it. Released in that order, no
 * entry is ever left naming a free inode. Those in a loop have no such order, and go together.
 */
export function orderForRelease(orphans: readonly Directory[]): void {
  const namesLeft = new Map(orphans.map((orphan) => [orphan, 0]));
  const countNames = (parents: readonly Directory[], change: number): Directory[] => {
    const unnamed: Directory[] = [];
    for (const child of parents.flatMap(subdirectoriesOf)) {
      const names = namesLeft.get(child);
      if (names === undefined) continue;
      namesLeft.set(child, names + change);
      if (names + change === 0) unnamed.push(child);
    }
    return unnamed;
  };
  countNames(orphans, 1);
  let round = 0;
  let ready = orphans.filter((orphan) => namesLeft.get(orphan) === 0);
  for (; ready.length > 0; ready = countNames(ready, -1), round++) {
    for (const orphan of ready) orphan.releaseRound = round;
  }
  for (const orphan of orphans) orphan.releaseRound ??= round;
}

export function isWithin(directory: Directory, ancestor: Directory): boolean {
  let above = directory;
  while (above !== ancestor && above.name) above = above.name.parent;
  return above === ancestor;
}

/** The path of a directory, or of a name in it. */
export function pathOf(directory: Directory, name?: string): string {
  let path = name === undefined ? '' : `/${name}`;
  let above = directory;
  for (; above.name; above = above.name.parent) {
    if (path.length > MAX_PATH_LENGTH) return `...${path}`;
    path = `/${above.name.name}${path}`;
  }
  return above.inode === ROOT_INODE ? path || '/' : `?${path}`;
}
