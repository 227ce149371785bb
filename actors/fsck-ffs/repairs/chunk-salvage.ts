/** Mending a directory's chunk that has an unsound record, and keeping the names after that record. */
import type { Task } from '../../../messages/bus/task';
import { write16 } from '../../../ufs/bytes';
import {
  CHUNK_BYTES,
  clearChunk,
  type DirectoryRecord,
  insertEntry,
  salvageChunk,
} from '../../../ufs/directory';
import type { Check } from '../check';
import { State } from '../survey';
import type { Directory } from '../survey/directory-tree';

const DOT_PLACES: Readonly<Record<number, string>> = { 0: '.', 12: '..' };

/**
 * `offset` is that of the last sound record, or with `isSound` false that of the chunk. Says whether
 * any later entry was kept.
 */
export function* salvageEntries(
  check: Check,
  directory: Directory,
  offset: number,
  isSound: boolean,
): Task<boolean> {
  const { fs, volume } = check;
  const last = offset % CHUNK_BYTES;
  const isFirst = offset - last === directory.firstAddress * fs.fragmentBytes;
  const found = salvageChunk(fs, yield* volume.readPart(offset - last, CHUNK_BYTES), 0);
  const kept = found
    .filter(({ at }) => !isSound || at > last)
    .filter((record) =>
      record.name === '.' || record.name === '..'
        ? isFirst && DOT_PLACES[record.at] === record.name
        : lacksName(check, record),
    );
  yield* volume.edit(offset - last, CHUNK_BYTES, (chunk) => {
    if (isSound) write16(chunk, last + 4, CHUNK_BYTES - last, fs.littleEndian);
    else clearChunk(fs, chunk, 0);
    for (const entry of kept) insertEntry(fs, chunk, 0, entry);
  });
  return kept.length > 0;
}

/** A record that was removed long ago may still be legible, but then its inode misses no name. */
function lacksName({ survey }: Check, { inode, kind }: DirectoryRecord): boolean {
  if (kind === State.free || survey.stateOf(inode) !== kind) return false;
  if (kind === State.directory) return survey.directories.get(inode)?.lastName === undefined;
  return survey.referencesTo(inode) < survey.linksOf(inode);
}
