/** Whether a crashed volume has its snapshots, and each still shows the files that it froze. */
import { checkVolume } from '../../../actors/fsck-ffs/offline';
import type { ByteSource } from '../../../ufs/medium';
import { VolumeReader } from '../../../ufs/reader';
import type { Superblock } from '../../../ufs/superblock';
import { unlessDamaged } from '../promises';
import { fileKey } from '../promises/file-history';
import { History, type SnapshotHistory } from '../promises/history';
import type { Problem } from '../results';
import { checkFiles } from './files';
import type { PageLog, Reading } from './page-log';

interface Frozen {
  /** A history in which nothing happens. Undefined if the snapshot was never readable. */
  readonly files: History | undefined;
  passed?: { readonly pointers: string; readonly reading: Reading<unknown> };
}

const frozen = new WeakMap<SnapshotHistory, Frozen>();

export function checkSnapshots(
  disk: PageLog,
  fs: Superblock,
  history: History,
  moments: readonly number[],
  lacksCopies: boolean,
): Problem[] {
  if (history.snapshots.size === 0) return [];
  const problems: Problem[] = [];
  for (const [key, snapshot] of history.snapshots) {
    const { inode, unlisted } = snapshot;
    // Each has a reader of its own, which has yet to remember any page.
    const reader = new VolumeReader(disk, fs);
    const isThere =
      reader.fs.snapshots.includes(inode) && fileKey(inode, reader.inode(inode).generation) === key;
    const file = history.files.get(key);
    const name = `the snapshot ${file?.path || `in inode ${inode}`}`;
    if (isThere) {
      const change = lacksCopies ? undefined : changeIn(disk, reader, snapshot);
      if (change) problems.push({ kind: 'changed-snapshot', detail: `in ${name}, ${change}` });
    } else if (
      file &&
      moments.some((moment) => moment < unlisted && history.promiseOfName(file, moment))
    ) {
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
  if (passed?.pointers === pointers && disk.stillHas(passed.reading)) return undefined;
  const { files } = reference;
  const view = reader.snapshot(inode);
  const reading = disk.noting(() => firstChange(view, files));
  if (reading.result === undefined) reference.passed = { pointers, reading };
  return reading.result;
}

function firstChange(view: ByteSource, files: History): string | undefined {
  const { findings, superblock } = checkVolume(view);
  const damage = findings.find(({ severity }) => severity === 'worse');
  if (damage || !superblock) return damage?.message;
  return checkFiles(view, superblock, files, [0]).at(0)?.detail;
}
