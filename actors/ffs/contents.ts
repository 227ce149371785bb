/** Reading and writing the bytes of files. The caller has the file's lock. */
import { isSystemError, SystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { maxFileBytes } from '../../ufs/block-map';
import { addressOf, bufferOf } from './block-map';
import type { Node } from './node';
import { storeBlock } from './store-block';
import { undoGrowth } from './truncate';

export function* readBytes(node: Node, offset: number, length: number): Task<Uint8Array> {
  const { buffers, fs } = node.volume;
  const data = new Uint8Array(Math.max(Math.min(length, node.inode.size - offset), 0));
  for (let done = 0; done < data.length;) {
    const within = (offset + done) % fs.blockBytes;
    const block = (offset + done - within) / fs.blockBytes;
    const end = Math.min(fs.blockBytes, within + data.length - done);
    const address = yield* addressOf(node, block);
    if (address !== 0) {
      yield* buffers.view(bufferOf(node, block, address), (bytes) => {
        data.set(bytes.subarray(within, end), done);
      });
    }
    done += end - within;
  }
  return data;
}

/** Returns how much was written, which is less than all only if space ran out part-way. */
export function* writeBytes(
  node: Node,
  offset: number,
  data: Uint8Array,
  asRoot: boolean,
): Task<number> {
  const { buffers, fs } = node.volume;
  if (offset + data.length > maxFileBytes(fs)) throw new SystemError('EFBIG');
  const oldSize = node.inode.size;
  let done = 0;
  try {
    while (done < data.length) {
      const within = (offset + done) % fs.blockBytes;
      const room = fs.blockBytes - within;
      const piece = done === 0 && data.length <= room ? data : data.subarray(done, done + room);
      yield* storeBlock(node, {
        block: (offset + done - within) / fs.blockBytes,
        endBytes: within + piece.length,
        asRoot,
        change: (bytes) => bytes.set(piece, within),
        replacesAll: piece.length === fs.blockBytes,
      });
      done += piece.length;
      // The next call waits for room before it takes a lock, so the last block need not.
      if (buffers.isCrowded && done < data.length) yield* buffers.relieve();
    }
  } catch (error) {
    if (!isSystemError(error, 'ENOSPC', 'EDQUOT')) throw error;
    if (done === 0) {
      yield* undoGrowth(node, oldSize);
      throw error;
    }
  }
  if (done > 0) yield* node.markModified();
  return done;
}
