/**
 * Which orphaned trees a preen may release.
 *
 * The paper releases them all: under soft updates, a directory without a name is one that was being
 * made or removed. But FreeBSD can take away the old name of a directory that is being renamed
 * before the new one is on the disk, and so orphan files that had long been saved. A tree is
 * therefore released only if all the data that would go with it is new, or was being removed.
 */
import type { Task } from '../../../messages/bus/task';
import { type Inode, ROOT_INODE } from '../../../ufs/inode';
import { newSince } from '../../../ufs/mount-record';
import type { Check } from '../check';
import { DirectoryScan } from '../reading/directory-scan';
import { State } from '../survey';
import type { Directory } from '../survey/directory-tree';

/** Sets `isCondemned` in the top of each tree that may go. */
export function* condemnOrphans(check: Check, directories: readonly Directory[]): Task {
  const { fs, volume, survey } = check;
  const orphans = directories.filter(({ top }) => top?.inode !== ROOT_INODE);
  for (const orphan of orphans) orphan.isCondemned = orphan.top === orphan;
  const since = newSince(fs);
  // UFS1 keeps no time of birth. No other time comes before it, unless a user has set one back.
  const isNew = ({ birthtime, atime, mtime, ctime }: Inode): boolean =>
    (fs.version === 2
      ? birthtime.seconds
      : Math.min(atime.seconds, mtime.seconds, ctime.seconds)) >= since;

  for (const [inode, holders] of yield* namesIn(check, orphans)) {
    const hasOtherName = survey.referencesTo(inode) > holders.length;
    if (hasOtherName || survey.linksOf(inode) <= 0) continue;
    const file = yield* volume.readInode(inode);
    if (file.size === 0 && file.attributeBytes === 0) continue;
    for (const { inode: holder, top } of holders) {
      const isBeingRemoved = survey.linksOf(holder) < 2;
      if (isBeingRemoved || !top?.isCondemned) continue;
      // A new file in an old directory may have been saved under that directory's old name.
      top.isCondemned = isNew(file) && isNew(yield* volume.readInode(top.inode));
    }
  }
}

/** The files that these directories name, each with the directory of each of its names. */
function* namesIn(
  { volume, survey }: Check,
  directories: readonly Directory[],
): Task<Map<number, Directory[]>> {
  const byRow = new Map(directories.map((directory) => [survey.rowOf(directory.inode), directory]));
  const files = new Map<number, Directory[]>();
  const scan = new DirectoryScan(volume, survey.table, {
    visit({ row }, inode) {
      const kind = survey.stateOf(inode) & State.kindMask;
      const holder = byRow.get(row);
      if (!holder || kind === State.free || kind === State.directory) return;
      if (!files.get(inode)?.push(holder)) files.set(inode, [holder]);
    },
  });
  if (byRow.size > 0) yield* scan.run((row) => byRow.has(row));
  return files;
}
