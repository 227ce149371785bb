/** Reading the frozen volume. */
import { SystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { concatBytes, roundDown, roundUp, SECTOR_BYTES } from '../../ufs/bytes';
import { isDataExtent, volumeBlocks } from '../../ufs/geometry';
import { SnapshotMark } from '../../ufs/inode';
import { isAddress, type Snapshot } from './snapshot';

export function* readFrozen(snapshot: Snapshot, offset: number, length: number): Task<Uint8Array> {
  const end = Math.min(offset + length, snapshot.storage.size);
  const parts: Uint8Array[] = [];
  for (let at = offset; at < end; at += parts[parts.length - 1].length) {
    parts.push(yield* readSome(snapshot, at, end - at));
  }
  return parts.length === 1 ? parts[0] : concatBytes(parts);
}

/** Reads as many of the bytes wanted as lie together. */
function* readSome(snapshot: Snapshot, offset: number, wanted: number): Task<Uint8Array> {
  const { volume } = snapshot;
  const { fs } = volume;
  const within = offset % fs.blockBytes;
  const first = (offset - within) / fs.blockBytes;
  const pointers = yield* snapshot.pointers(first, Math.ceil((within + wanted) / fs.blockBytes));
  if (!snapshot.isActive) throw new SystemError(snapshot.failure);
  const isInPlace = (block: number): boolean => {
    const pointer = pointers.at(block - first);
    const isOriginal =
      pointer === SnapshotMark.notCopied || pointer === block * fs.fragmentsPerBlock;
    return isOriginal && block < volumeBlocks(fs);
  };
  let blocks = 0;
  while (isInPlace(first + blocks)) blocks++;
  const length = Math.min(Math.max(blocks, 1) * fs.blockBytes - within, wanted);
  // There has been no sleep since the map was read, so any overwrite queues behind this request.
  if (blocks > 0) return yield* readInPlace(snapshot, offset, length);
  const [pointer] = pointers;
  const part = new Uint8Array(length);
  if (isAddress(pointer)) {
    if (!isDataExtent(fs, pointer, fs.fragmentsPerBlock)) throw new SystemError('EIO');
    yield* volume.borrow(snapshot.buffer(pointer), false, (bytes) => {
      part.set(bytes.subarray(within, within + length));
    });
  }
  return part;
}

function* readInPlace({ volume }: Snapshot, offset: number, length: number): Task<Uint8Array> {
  const start = roundDown(offset, SECTOR_BYTES);
  if (start >= volume.fs.sizeFragments * volume.fs.fragmentBytes) return new Uint8Array(length);
  const bytes = yield* volume.readDisk(start, roundUp(offset + length, SECTOR_BYTES) - start);
  return bytes.length === length ? bytes : bytes.slice(offset - start, offset - start + length);
}
