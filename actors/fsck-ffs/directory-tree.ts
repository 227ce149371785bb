/**
 * The shape of the tree. Entries may give a directory any number of names, and may form loops. This
 * chooses at most one name for each, so that what is left is a forest, with the root's tree as large
 * as it can be. Nothing here recurses: a tree may be of any depth.
 */

import { ROOT_INODE } from '../../ufs/inode';

/** A longer path keeps only its end. */
const MAX_PATH_LENGTH = 1024;

/** An entry, other than `.` and `..`, that names a directory. */
export interface DirectoryName {
  readonly parent: Directory;
  readonly child: Directory;
  readonly name: string;
  /** Where its chunk is, in bytes from the start of the volume. */
  readonly chunk: number;
}

export class Directory {
  /** How many blocks it has before its first hole. */
  blocks = 0;
  firstAddress = 0;
  hasDot = false;
  /** What its `..` names; 0 if it has none. */
  dotdot = 0;
  subdirectories: DirectoryName[] | undefined;
  /** The last of its names that pass 2 met. */
  someName: DirectoryName | undefined;
  /** The name that it keeps. The top of a tree has none. */
  name: DirectoryName | undefined;
  /** The top of its tree: the root, or an orphan. */
  top: Directory | undefined;
  /** Set if it is to be released: how many rounds of orphans must go before it. */
  releaseRound: number | undefined;

  constructor(
    readonly inode: number,
    public size: number,
  ) {}
}

export function addName(name: DirectoryName): void {
  (name.parent.subdirectories ??= []).push(name);
  name.child.someName = name;
}

/** Gives every directory its `top`, and all but the tops their `name`. */
export function chooseNames(root: Directory, directories: ReadonlyMap<number, Directory>): void {
  if (growTree(root) === directories.size) return;
  for (const directory of directories.values()) {
    if (!directory.top && !directory.someName) growTree(directory);
  }
  for (const directory of directories.values()) {
    if (!directory.top) growTree(loopAbove(directory));
  }
}

/** A name that `..` agrees with is preferred: that is the side on which a rename came to rest. */
function growTree(top: Directory): number {
  const agreed: DirectoryName[] = [];
  const disputed: DirectoryName[] = [];
  let size = 0;
  const join = (directory: Directory, chosen: DirectoryName | undefined): void => {
    directory.top = top;
    directory.name = chosen;
    size++;
    if (!directory.subdirectories) return;
    for (const name of directory.subdirectories) {
      (name.child.dotdot === directory.inode ? agreed : disputed).push(name);
    }
  };
  join(top, undefined);
  for (let a = 0, d = 0; a < agreed.length || d < disputed.length;) {
    const name = a < agreed.length ? agreed[a++] : disputed[d++];
    if (!name.child.top) join(name.child, name);
  }
  return size;
}

function loopAbove(start: Directory): Directory {
  const passed = new Set<Directory>();
  let directory = start;
  while (directory.someName && !passed.has(directory)) {
    passed.add(directory);
    directory = directory.someName.parent;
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
    for (const { child } of parents.flatMap(({ subdirectories }) => subdirectories ?? [])) {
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
