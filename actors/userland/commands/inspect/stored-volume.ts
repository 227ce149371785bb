/** Reads inodes and directories from a raw device, which bypasses the cache. */
import type { Task } from '../../../../messages/bus/task';
import { OpenFlag, type SystemCalls } from '../../../../messages/system-calls';
import { blockPath, fragmentsOfBlock } from '../../../../ufs/block-map';
import { type DirectoryEntry, readChunk } from '../../../../ufs/directory';
import {
  inodeBlockAddress,
  inodeOffsetInBlock,
  isDataExtent,
  volumeBlocks,
} from '../../../../ufs/geometry';
import {
  decodeInode,
  type Inode,
  isDirectory,
  readPointer,
  WHITEOUT_INODE,
} from '../../../../ufs/inode';
import type { Superblock } from '../../../../ufs/superblock';
import { readAt, withFile } from '../../libc/io';

export class StoredVolume {
  constructor(
    readonly sys: SystemCalls,
    private readonly device: string,
    private readonly fs: Superblock,
  ) {}

  *inode(number: number): Task<Inode> {
    const { fs } = this;
    const bytes = yield* this.read(inodeBlockAddress(fs, number), fs.fragmentsPerBlock);
    return decodeInode(fs, bytes, inodeOffsetInBlock(fs, number));
  }

  /** The names other than `.` and `..`. Whatever cannot be made out is passed over. */
  *entries(directory: Inode): Task<DirectoryEntry[]> {
    const { fs } = this;
    const entries: DirectoryEntry[] = [];
    const size = isDirectory(directory)
      ? Math.min(directory.size, volumeBlocks(fs) * fs.blockBytes)
      : 0;
    for (let block = 0; block * fs.blockBytes < size; block++) {
      const address = yield* this.addressOf(directory, block);
      const fragments = fragmentsOfBlock(fs, size, block);
      if (!isDataExtent(fs, address, fragments)) continue;
      const bytes = yield* this.read(address, fragments);
      const end = Math.min(bytes.length, size - block * fs.blockBytes);
      for (let at = 0; at < end; at += fs.chunkBytes)
        entries.push(...(readChunk(fs, bytes, at) ?? []));
    }
    return entries.filter(
      ({ name, inode }) => inode > WHITEOUT_INODE && name !== '.' && name !== '..',
    );
  }

  private *addressOf({ pointers }: Inode, block: number): Task<number> {
    const { fs } = this;
    const [first, ...slots] = blockPath(fs, block);
    let address = pointers[first];
    for (const slot of slots) {
      if (!isDataExtent(fs, address, fs.fragmentsPerBlock)) return 0;
      address = readPointer(
        fs,
        yield* this.read(address, fs.fragmentsPerBlock),
        slot * fs.pointerBytes,
      );
    }
    return address;
  }

  private read(address: number, fragments: number): Task<Uint8Array> {
    const { sys, device, fs } = this;
    return withFile(sys, { path: device, flags: OpenFlag.O_RDONLY }, (fd) =>
      readAt(sys, fd, address * fs.fragmentBytes, fragments * fs.fragmentBytes),
    );
  }
}
