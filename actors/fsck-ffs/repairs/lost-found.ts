/** Giving orphans a name in lost+found, which is made when it is first needed. */
import type { Task } from '../../../messages/bus/task';
import { inodeCount } from '../../../ufs/geometry';
import { MAX_LINKS, ROOT_INODE } from '../../../ufs/inode';
import { findFreeInode } from './allocation';
import type { Check } from '../check';
import type { Problem } from '../findings';
import type { Directory } from '../survey/directory-tree';
import { DirectoryWriter, makeDirectory } from './directory-writer';
import { State } from '../survey';

export const LOST_FOUND = 'lost+found';
export const LOST_FOUND_MODE = 0o700;

/** An orphan is named after its inode number. */
export function orphanName(
  { fs }: Check,
  inode: number,
  taken: ReadonlyMap<string, number>,
): string {
  const plain = `#${String(inode).padStart(String(inodeCount(fs)).length, '0')}`;
  let name = plain;
  for (let suffix = 1; taken.has(name); suffix++) name = `${plain}.${suffix}`;
  return name;
}

/** `inode` is the file that has the name, if one does. */
export function lackOfLostFound(inode: number | undefined): Problem {
  return inode === undefined
    ? { kind: 'no-lost-found', message: `NO ${LOST_FOUND} DIRECTORY` }
    : { kind: 'bad-lost-found', message: `${LOST_FOUND} IS NOT A DIRECTORY`, inode };
}

export class LostFound {
  private writer: DirectoryWriter | undefined;

  constructor(private readonly check: Check) {}

  /** Says whether there was room. */
  *adopt(inode: number): Task<boolean> {
    const { check } = this;
    const { survey } = check;
    const writer = (this.writer ??= yield* this.open());
    if (!writer) return false;
    const home = writer.directory;
    const directory = survey.directories.get(inode);
    const isFull = directory !== undefined && survey.linksOf(home.inode) >= MAX_LINKS;

    // Link counts rise before names appear, so that a repair cut short leaves none too low.
    const shortfall = survey.referencesTo(inode) + 1 - survey.linksOf(inode);
    if (shortfall > 0 && !isFull) yield* check.adjustLinkCount(inode, shortfall);
    if (directory && !isFull) yield* check.adjustLinkCount(home.inode, 1);
    const kind = survey.stateOf(inode) & State.kindMask;
    if (
      isFull ||
      !(yield* writer.add({ name: orphanName(check, inode, writer.names), inode, kind }))
    ) {
      check.report({
        kind: 'no-room',
        message: `SORRY. NO SPACE IN ${LOST_FOUND} DIRECTORY`,
        inode,
      });
      if (directory && !isFull) yield* check.adjustLinkCount(home.inode, -1);
      return false;
    }
    survey.addReferences(inode, 1);
    if (directory) {
      yield* check.sink.setParent(directory, home);
      survey.addReferences(home.inode, 1);
    } else if (shortfall < 0) {
      yield* check.adjustLinkCount(inode, shortfall);
    }
    return true;
  }

  /** On a volume too full for another directory, the root itself takes the orphans in. */
  private *open(): Task<DirectoryWriter | undefined> {
    const { check } = this;
    const { survey } = check;
    const root = yield* DirectoryWriter.open(check, survey.root);
    const inode = root.names.get(LOST_FOUND);
    const existing = survey.directories.get(inode ?? 0);
    if (existing) return yield* DirectoryWriter.open(check, existing);

    if (!check.mends(lackOfLostFound(inode))) return undefined;
    // What had the name is an orphan now, which the next look will find.
    if (inode !== undefined) yield* root.remove(LOST_FOUND);
    const made = yield* this.create(root);
    if (made) return yield* DirectoryWriter.open(check, made);
    check.settings.judge.say(
      `SORRY. CANNOT CREATE ${LOST_FOUND} DIRECTORY; USING THE ROOT DIRECTORY`,
    );
    return root;
  }

  private *create(root: DirectoryWriter): Task<Directory | undefined> {
    const { check } = this;
    const { survey } = check;
    const inode = findFreeInode(check);
    if (inode === undefined || survey.linksOf(ROOT_INODE) >= MAX_LINKS) return undefined;
    const mode = check.settings.lostFoundMode ?? LOST_FOUND_MODE;
    if (!(yield* makeDirectory(check, inode, ROOT_INODE, mode))) return undefined;
    yield* check.adjustLinkCount(ROOT_INODE, 1);
    if (!(yield* root.add({ name: LOST_FOUND, inode, kind: State.directory }))) {
      // It is an orphan itself, and with no links the next look will clear it.
      yield* check.adjustLinkCount(inode, -2);
      check.needsAnotherLook = true;
      return undefined;
    }
    survey.addReferences(inode, 1);
    survey.addReferences(ROOT_INODE, 1);
    return survey.directories.get(inode);
  }
}
