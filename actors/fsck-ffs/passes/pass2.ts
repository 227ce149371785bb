/**
 * Pass 2: pathnames. Reads every directory, counts the names of each inode, and sees to it that each
 * directory has at most one name, which its `..` agrees with.
 */
import type { Task } from '../../../messages/bus/task';
import { roundDown, roundUp } from '../../../ufs/bytes';
import { CHUNK_BYTES, firstChunk, insertEntry, readChunk } from '../../../ufs/directory';
import { ROOT_INODE } from '../../../ufs/inode';
import { printable } from '../../../ufs/names';
import { hasFlag, VolumeFlag } from '../../../ufs/superblock';
import type { Check } from '../check';
import { DirectoryScan } from '../reading/directory-scan';
import {
  chooseNames,
  type Directory,
  type DirectoryName,
  isWithin,
  namesOf,
  pathOf,
} from '../survey/directory-tree';
import { DirectoryWriter, makeDirectory } from '../repairs/directory-writer';
import { Tally } from './brake';
import { describe } from './describe';
import { EntryCensus, mendEntries } from './entries';
import { condemnOrphans } from './orphans';
import { mendRepeatedNames } from './repeated-names';
import { truncateFile } from '../repairs/file-editing';
import { CheckStopped, type Problem } from '../findings';
import { State } from '../survey';

/** Says whether it got to its end. If not, it has added names, and the check must start again. */
export function* checkPathnames(check: Check): Task<boolean> {
  const { volume, survey } = check;
  const { table } = survey;
  if (survey.stateOf(ROOT_INODE) !== State.directory) yield* replaceRoot(check);
  const census = new EntryCensus(check);
  const scan = new DirectoryScan(volume, table, census);
  yield* scan.run((row) => !table.isDropped(row), check.settings.onProgress);
  survey.hasSoundTree =
    census.flaws.length + census.names.suspects.size === 0 && table.isSoundTree();
  if (survey.hasSoundTree) {
    for (let row = 0; row < table.rows; row++) survey.addReferences(table.dotdots[row], 1);
    return true;
  }

  const directories = [...survey.directories.values()];
  applyBrake(check, census, directories);
  chooseNames(survey.root, directories);
  if (check.settings.releasesOrphans) yield* condemnOrphans(check, directories);
  if (yield* mendEntries(check, census.flaws)) return false;
  if (yield* mendRepeatedNames(check, census.names.suspects)) return false;
  // Names go first, because restoring `.` and `..` may move them to another chunk.
  for (const directory of directories) yield* checkSizeAndNames(check, directory);
  for (const directory of directories) yield* checkDots(check, directory);
  return true;
}

function applyBrake(
  check: Check,
  { flaws, nameCount }: EntryCensus,
  directories: readonly Directory[],
): void {
  const rootStart = check.survey.root.firstAddress * check.fs.fragmentBytes;
  const wrongNames = new Tally(check, 'names');
  const unreadable = new Set(directories.filter(({ hasDot }) => !hasDot).map(({ inode }) => inode));
  for (const { directory, entry, offset } of flaws) {
    // A crash may leave the root's newer chunks unwritten, but not its first.
    const isNewer = directory === ROOT_INODE && roundDown(offset, CHUNK_BYTES) !== rootStart;
    if (entry) wrongNames.addWrong(directory);
    else if (!isNewer || check.fs.clean) unreadable.add(directory);
  }
  const wrongDirectories = new Tally(check, 'directories');
  for (const inode of unreadable) wrongDirectories.addWrong(inode);
  wrongDirectories.judge(directories.length);
  wrongNames.judge(nameCount);
}

function* checkSizeAndNames(check: Check, directory: Directory): Task {
  if (directory.size > directory.blocks * check.fs.blockBytes) yield* endAtHole(check, directory);
  if (directory.size % CHUNK_BYTES !== 0) yield* roundLength(check, directory);
  // A name for the top of an orphaned tree closes a loop, which pass 3 opens.
  if (!directory.name && directory.inode !== ROOT_INODE) return;
  for (const name of namesOf(directory)) {
    if (name === directory.name || check.willRelease(name.parent)) continue;
    yield* removeExtraName(check, name);
  }
}

function* checkDots(check: Check, directory: Directory): Task {
  const { survey } = check;
  const parent = directory.inode === ROOT_INODE ? directory : directory.name?.parent;
  if (!directory.hasDot || directory.dotdot === 0) yield* restoreDots(check, directory, parent);
  // An orphan's `..` says only where it once was. Pass 3 deals with that.
  if (!parent || check.willRelease(directory)) return;
  if (directory.dotdot !== parent.inode) yield* correctParent(check, directory, parent);
  const counted = directory.dotdot || parent.inode;
  if (survey.directories.has(counted)) survey.addReferences(counted, 1);
}

function* replaceRoot(check: Check): Task {
  const state = check.survey.stateOf(ROOT_INODE);
  const trouble = state & State.damaged ? 'DUPS/BAD IN ROOT INODE' : 'ROOT INODE NOT DIRECTORY';
  const problem: Problem =
    state === State.free
      ? { kind: 'no-root', message: 'ROOT INODE UNALLOCATED', inode: ROOT_INODE }
      : { kind: 'bad-root', message: trouble, inode: ROOT_INODE };
  if (!check.mends(problem)) throw new CheckStopped();
  if (yield* makeDirectory(check, ROOT_INODE, ROOT_INODE, 0o755)) return;
  check.report({ kind: 'no-room', message: 'CANNOT ALLOCATE ROOT INODE' });
  throw new CheckStopped();
}

function* endAtHole(check: Check, directory: Directory): Task {
  const { inode } = directory;
  const path = pathOf(directory);
  const message = `DIRECTORY ${printable(path)}: CONTAINS EMPTY BLOCKS`;
  if (!check.mends({ kind: 'directory-hole', message, inode, path })) return;
  directory.size = directory.blocks * check.fs.blockBytes;
  yield* truncateFile(check, inode, directory.blocks);
}

function* roundLength(check: Check, directory: Directory): Task {
  const { inode, size } = directory;
  const path = pathOf(directory);
  const message = `DIRECTORY ${printable(path)}: LENGTH ${size} NOT MULTIPLE OF ${CHUNK_BYTES}`;
  const preened = hasFlag(check.fs, VolumeFlag.softUpdates) ? undefined : 'ADJUSTED';
  if (!check.mends({ kind: 'directory-length', message, inode, path, preened })) return;
  directory.size = roundUp(size, CHUNK_BYTES);
  yield* check.volume.editInode(inode, (file) => (file.size = directory.size));
}

function* removeExtraName(check: Check, extra: DirectoryName): Task {
  const { inode } = extra.child;
  const path = pathOf(extra.parent, extra.name);
  const kept = printable(pathOf(extra.child));
  const message = `${printable(path)} IS AN EXTRANEOUS HARD LINK TO DIRECTORY ${kept}`;
  const kind = inode === ROOT_INODE ? 'name-of-root' : 'extra-directory-name';
  if (check.mends({ kind, message, inode, path })) {
    yield* check.sink.removeExtraName(extra);
    check.survey.addReferences(inode, -1);
  } else if (check.settings.isAttended) {
    yield* offerToKeep(check, extra);
  }
}

/** Whoever will not part with a name may want it in place of the other. The next look asks about that one. */
function* offerToKeep(check: Check, extra: DirectoryName): Task {
  const { parent, child } = extra;
  if (child.dotdot === parent.inode || parent.top !== child.top || isWithin(parent, child)) return;
  const kept = child.name;
  child.name = extra;
  yield* correctParent(check, child, parent);
  if (child.dotdot === parent.inode) check.needsAnotherLook = true;
  else child.name = kept;
}

/** Lays the first chunk out afresh. Entries that no longer fit move to another. */
function* restoreDots(check: Check, directory: Directory, parent: Directory | undefined): Task {
  const { fs, volume } = check;
  const missing = [...(directory.hasDot ? [] : ['.']), ...(directory.dotdot ? [] : ['..'])];
  for (const name of missing) {
    const report = yield* describe(check, `MISSING '${name}'`, directory);
    if (!check.mends({ kind: 'bad-dot', ...report })) return;
  }
  const old = yield* volume.readPart(directory.firstAddress * fs.fragmentBytes, CHUNK_BYTES);
  const records = readChunk(fs, old, 0);
  if (!records) return;
  directory.dotdot ||= parent?.inode ?? ROOT_INODE;
  const chunk = firstChunk(fs, directory.inode, directory.dotdot);
  const displaced = records
    .filter(({ inode, name }) => inode !== 0 && name !== '.' && name !== '..')
    .filter((entry) => !insertEntry(fs, chunk, 0, entry));
  yield* volume.write(directory.firstAddress, chunk);
  if (displaced.length === 0) return;
  const writer = yield* DirectoryWriter.open(check, directory);
  for (const entry of displaced) yield* writer.add(entry);
}

function* correctParent(check: Check, directory: Directory, parent: Directory): Task {
  const { inode, dotdot } = directory;
  if (dotdot === 0) return;
  const path = pathOf(directory);
  const old = check.survey.directories.get(dotdot);
  const message =
    `BAD INODE NUMBER FOR '..' in DIR I=${inode} (${printable(path)})\n` +
    `CURRENTLY POINTS TO I=${dotdot} (${old ? printable(pathOf(old)) : '?'}), ` +
    `SHOULD POINT TO I=${parent.inode} (${printable(pathOf(parent))})`;
  const kind = inode === ROOT_INODE ? 'bad-dot' : 'wrong-parent';
  if (!check.mends({ kind, message, inode, path })) return;
  yield* check.sink.setParent(directory, parent);
  directory.dotdot = parent.inode;
}
