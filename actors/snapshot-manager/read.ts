/** Reading the frozen volume. */
import { SystemError } from '../../messages/errors';
import type { Task } from '../../messages/task';
import { roundDown, roundUp, SECTOR_BYTES } from '../../ufs/bytes';
import { isDataExtent, volumeBlocks } from '../../ufs/geometry';
import { SnapshotMark } from '../../ufs/inode';
import { isAddress, type Snapshot } from './snapshot';

export function* readFrozen(snapshot: Snapshot, offset: number, length: number): Task<Uint8Array> {
  const data = new Uint8Array(Math.max(Math.min(length, snapshot.storage.size - offset), 0));
  for (let done = 0; done < data.length;)
    done += yield* readSome(snapshot, offset + done, data.subarray(done));
  return data;
}

/** Fills as much of `into` as lies together, and returns how much that is. */
function* readSome(snapshot: Snapshot, offset: number, into: Uint8Array): Task<number> {
  const { volume } = snapshot;
  const { fs } = volume;
  const within = offset % fs.blockBytes;
  const first = (offset - within) / fs.blockBytes;
  const pointers = yield* snapshot.pointers(
    first,
    Math.ceil((within + into.length) / fs.blockBytes),
  );
  if (!snapshot.isActive) throw new SystemError('EIO');
  const isInPlace = (block: number): boolean => {
    const pointer = pointers.at(block - first);
    const isOriginal =
      pointer === SnapshotMark.notCopied || pointer === block * fs.fragmentsPerBlock;
    return isOriginal && block < volumeBlocks(fs);
  };
  let blocks = 0;
  while (isInPlace(first + blocks)) blocks++;
  const length = Math.min(Math.max(blocks, 1) * fs.blockBytes - within, into.length);
  const [pointer] = pointers;
  if (blocks > 0) {
    // There has been no sleep since the map was read, so any overwrite queues behind this request.
    yield* readInPlace(snapshot, offset, into.subarray(0, length));
  } else if (isAddress(pointer)) {
    if (!isDataExtent(fs, pointer, fs.fragmentsPerBlock)) throw new SystemError('EIO');
    yield* volume.borrow(snapshot.buffer(pointer), false, (bytes) => {
      into.set(bytes.subarray(within, within + length));
    });
  }
  return length;
}

function* readInPlace({ volume }: Snapshot, offset: number, into: Uint8Array): Task {
  const start = roundDown(offset, SECTOR_BYTES);
  if (start >= volume.fs.sizeFragments * volume.fs.fragmentBytes) return;
  const bytes = yield* volume.readDisk(start, roundUp(offset + into.length, SECTOR_BYTES) - start);
  into.set(bytes.subarray(offset - start, offset - start + into.length));
}
