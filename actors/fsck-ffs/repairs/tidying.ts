/** What -r, -z and -Z do to a volume that has been found sound. */
import type { Task } from '../../../messages/bus/task';
import { isZero, roundUp } from '../../../ufs/bytes';
import { GroupField } from '../../../ufs/cylinder-group';
import { CHUNK_BYTES, readChunk, RECORD_HEADER_BYTES } from '../../../ufs/directory';
import type { Check } from '../check';
import { BATCH_BYTES } from '../../../ufs/medium';
import type { Disk } from '../reading/disk';
import { State } from '../survey';

/** -r: the inode blocks past a group's last file become uninitialised, so that checks skip them. */
export function* forgetUnusedInodes({ fs, volume, survey }: Check): Task {
  if (fs.version === 1) return;
  for (const [number, { states, count }] of survey.groups.entries()) {
    const used = states.findLastIndex((state) => state !== State.free) + 1;
    const needed = Math.max(roundUp(used, fs.inodesPerBlock), 2 * fs.inodesPerBlock);
    if (needed < count)
      yield* volume.editGroup(number, (group) => group.set(GroupField.initialisedInodes, needed));
  }
}

/** -z: clears the names of removed files, and the padding after the others, out of directories. */
export function* clearDirectorySlack({ fs, volume, survey: { table } }: Check): Task {
  const { count, rows, addresses, numbers } = table.blocks;
  for (const [index, row] of rows.subarray(0, count).entries()) {
    const length = Math.min(fs.blockBytes, table.sizes[row] - numbers[index] * fs.blockBytes);
    if (table.isDropped(row) || length <= 0) continue;
    yield* volume.edit(addresses[index] * fs.fragmentBytes, length, (bytes) => {
      for (let start = 0; start < length; start += CHUNK_BYTES) {
        for (const record of readChunk(fs, bytes, start) ?? []) {
          // A free record keeps only its length.
          const kept =
            record.inode === 0
              ? RECORD_HEADER_BYTES - 2
              : RECORD_HEADER_BYTES + bytes[record.at + 7];
          bytes.fill(0, record.at + kept, record.at + record.length);
        }
      }
    });
  }
}

/** -Z: overwrites the free fragments with zeros. Those that are zeros already are not written. */
export function* zeroFreeSpace({ fs, survey }: Check, disk: Disk): Task {
  const { fragmentBytes, sizeFragments } = fs;
  const isFree = (address: number): boolean =>
    address < sizeFragments && !survey.used.hasAny(address, 1);
  for (let start = 0, end = 1; start < sizeFragments; start = end++) {
    if (!isFree(start)) continue;
    while (isFree(end) && (end - start) * fragmentBytes < BATCH_BYTES) end++;
    const bytes = yield* disk.read(start * fragmentBytes, (end - start) * fragmentBytes);
    const hasData = (at: number): boolean =>
      at < bytes.length && !isZero(bytes, at, at + fragmentBytes);
    for (let from = 0, to = 0; from < bytes.length; from = to += fragmentBytes) {
      while (hasData(to)) to += fragmentBytes;
      if (to > from) yield* disk.write(start * fragmentBytes + from, new Uint8Array(to - from));
    }
  }
  yield* disk.flush();
}
