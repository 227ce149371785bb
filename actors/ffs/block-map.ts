/** Following a file's pointers. Each is checked before it is used. The caller has the file's lock. */
import type { BufferRequest } from '../../messages/buffer-cache';
import { Finished, type Task, thenGive } from '../../messages/bus/task';
import { blockPath, blocksUnder, firstBlockOfLevel, fragmentsOfBlock } from '../../ufs/block-map';
import { isDataExtent } from '../../ufs/geometry';
import { DIRECT_POINTERS, readPointer } from '../../ufs/inode';
import type { Node } from './node';
import type { MountedVolume } from './volume';

export function checkPointer(
  volume: MountedVolume,
  inode: number,
  address: number,
  fragments: number,
): void {
  if (!isDataExtent(volume.fs, address, fragments)) {
    throw volume.damaged(`inode ${inode} points at a bad block`);
  }
}

/** One of the pointers in the inode itself. */
function ownPointer({ volume, number, inode }: Node, slot: number): number {
  const fragments = fragmentsOfBlock(volume.fs, inode.size, slot);
  // Whatever a damaged inode holds past its size is not part of the file.
  const address = fragments === 0 ? 0 : inode.pointers[slot];
  if (address !== 0) checkPointer(volume, number, address, fragments);
  return address;
}

/** The pointers met on the way along a `blockPath`, up to the first that is 0. */
export function* pointersAlong(node: Node, path: readonly number[]): Task<number[]> {
  const { volume, number } = node;
  const { buffers, fs } = volume;
  const found: number[] = [];
  let address = ownPointer(node, path[0]);
  while (address !== 0 && found.push(address) < path.length) {
    const at = path[found.length] * fs.pointerBytes;
    address = yield* buffers.view(buffers.indirect(number, address), (bytes) =>
      readPointer(fs, bytes, at),
    );
    if (address !== 0) checkPointer(volume, number, address, fs.fragmentsPerBlock);
  }
  return found;
}

/** The address of one of a file's blocks, or 0 for a hole. */
export function addressOf(node: Node, block: number): Task<number> {
  if (block < DIRECT_POINTERS) return new Finished(ownPointer(node, block));
  const path = blockPath(node.volume.fs, block);
  return thenGive(pointersAlong(node, path), (found) => found.at(path.length - 1) ?? 0);
}

/** The buffer for one of a file's blocks, as long as it is in a file of `size` bytes. */
export function bufferOf(
  node: Node,
  block: number,
  address: number,
  size = node.inode.size,
): BufferRequest {
  const { buffers, fs } = node.volume;
  const kind = node.isDirectory ? 'directory' : 'data';
  return buffers.extent(kind, node.number, address, fragmentsOfBlock(fs, size, block));
}

/** The first block from `start` on that is not a hole. Past the end of the file if there is none. */
export function* nextAllocatedBlock(node: Node, start: number): Task<number> {
  const { fs } = node.volume;
  let block = start;
  while (block * fs.blockBytes < node.inode.size) {
    const path = blockPath(fs, block);
    const levelsMissing = path.length - (yield* pointersAlong(node, path)).length;
    if (levelsMissing === 0) break;
    const span = blocksUnder(fs, levelsMissing - 1);
    const first = block < DIRECT_POINTERS ? 0 : firstBlockOfLevel(fs, path.length - 1);
    block += span - ((block - first) % span);
  }
  return block;
}
