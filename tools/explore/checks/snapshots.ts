/** Whether a crashed volume has its snapshots, and each still shows the files that it froze. */
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { DamageError, VolumeReader } from '../../../ufs/reader';
import { unlessDamaged } from '../promises';
import { fileKey } from '../promises/file-history';
import { History, type SnapshotHistory } from '../promises/history';
import type { Problem } from '../results';
import { checkFiles } from './files';
import type { PageLog, Pages } from './page-log';

interface Frozen {
  /** A history in which nothing happens. Undefined if the snapshot was never readable. */
  readonly files: History | undefined;
  passed?: { readonly pointers: string; readonly pages: Pages };
}

const frozen = new WeakMap<SnapshotHistory, Frozen>();

export function checkSnapshots(
  disk: PageLog,
  history: History,
  moments: readonly number[],
): Problem[] {
  if (history.snapshots.size === 0) return [];
  const problems: Problem[] = [];
  for (const [key, snapshot] of history.snapshots) {
    const { inode, listed, unlisted } = snapshot;
    // Each has a reader of its own, which has yet to remember any page.
    const reader = new VolumeReader(disk);
    const isThere =
      reader.fs.snapshots.includes(inode) && fileKey(inode, reader.inode(inode).generation) === key;
    const name = `the snapshot ${history.files.get(key)?.path || `in inode ${inode}`}`;
    if (isThere) {
      const change = changeIn(disk, reader, snapshot);
      if (change) problems.push({ kind: 'changed-snapshot', detail: `in ${name}, ${change}` });
    } else if (moments.some((moment) => moment >= listed && moment < unlisted)) {
      problems.push({ kind: 'lost-snapshot', detail: `${name} is not in the superblock's list` });
    }
  }
  return problems;
}

function changeIn(
  disk: PageLog,
  reader: VolumeReader,
  snapshot: SnapshotHistory,
): string | undefined {
  const { inode } = snapshot;
  const reference = frozen.get(snapshot) ?? {
    files: unlessDamaged(() => new History(new VolumeReader(snapshot.disk).snapshot(inode), [])),
  };
  frozen.set(snapshot, reference);
  if (!reference.files) return 'the files could not be read when it was taken';

  const pointers = reader.inode(inode).pointers.join();
  const { passed } = reference;
  if (passed?.pointers === pointers && disk.stillHas(passed.pages)) return undefined;
  try {
    const view = reader.snapshot(inode);
    const pages = disk.begin();
    const change =
      checkVolume(view).findings.find(({ severity }) => severity === 'worse')?.message ??
      checkFiles(view, reference.files, [0]).at(0)?.detail;
    if (change === undefined) reference.passed = { pointers, pages };
    return change;
  } catch (error) {
    if (error instanceof DamageError) return error.message;
    throw error;
  } finally {
    disk.end();
  }
}
