/**
 * Fills a new volume with files without a kernel, at millions of files a minute, and lays them out
 * as FFS would (`space.ts`). It writes only the metadata unless it is given contents, so the image
 * of a large volume stays sparse.
 */
import { blocksUnder, firstBlockOfLevel, fragmentsOfBlock, sectorsOf } from '../../ufs/block-map';
import { concatBytes } from '../../ufs/bytes';
import { CHUNK_BYTES, clearChunk, firstChunk, insertEntry, kindOfMode } from '../../ufs/directory';
import {
  groupOfAddress,
  groupOfInode,
  inodeBlockAddress,
  inodeOffset,
  inodeOffsetInBlock,
} from '../../ufs/geometry';
import {
  decodeInode,
  DIRECT_POINTERS,
  emptyInode,
  encodeInode,
  FileType,
  INDIRECT_LEVELS,
  type Inode,
  ROOT_INODE,
  writePointer,
} from '../../ufs/inode';
import { type Medium, readBytes } from '../../ufs/medium';
import { newfs, type NewfsOptions } from '../../ufs/newfs';
import type { Superblock } from '../../ufs/superblock';
import { Space } from './space';

export interface OpenDirectory {
  readonly inode: number;
  readonly chunks: Uint8Array[];
  links: number;
  /** The fragment that it got when it was made. It moves if it outgrows that. */
  readonly address: number;
}

interface InodeBlock {
  readonly address: number;
  readonly bytes: Uint8Array;
}

export class VolumeBuilder {
  readonly fs: Superblock;
  readonly root: OpenDirectory;
  private readonly space: Space;
  private readonly open = new Set<OpenDirectory>();
  /** By group: the block of inodes that is being filled. */
  private readonly inodeBlocks = new Map<number, InodeBlock>();

  constructor(
    private readonly medium: Medium,
    options: NewfsOptions,
  ) {
    const fs = (this.fs = newfs(medium, { ...options, snapshotDirectory: false }));
    this.space = new Space(medium, fs);
    const root = decodeInode(fs, readBytes(medium, inodeOffset(fs, ROOT_INODE), fs.inodeBytes), 0);
    this.root = this.begin(ROOT_INODE, ROOT_INODE, root.pointers[0]);
  }

  /** What the files made so far take. */
  get takenFragments(): number {
    return this.space.takenFragments;
  }

  directory(parent: OpenDirectory, name: string): OpenDirectory {
    const { space, fs } = this;
    const inode = space.takeInode(parent.inode, true);
    this.name(parent, name, inode, FileType.directory);
    parent.links++;
    return this.begin(inode, parent.inode, space.takeFragments(groupOfInode(fs, inode), 1));
  }

  /** `contents` is the bytes, or just how many there are. More names are for `name` to add. */
  file(
    parent: OpenDirectory,
    name: string,
    contents: Uint8Array | number,
    fields: Partial<Inode> = {},
  ): number {
    const inode = this.space.takeInode(parent.inode, false);
    const { mode = FileType.regular | 0o644 } = fields;
    this.store(inode, contents, { links: 1, ...fields, mode });
    this.name(parent, name, inode, mode);
    return inode;
  }

  name({ chunks }: OpenDirectory, name: string, inode: number, mode: number): void {
    const entry = { name, inode, kind: kindOfMode(mode) };
    while (!insertEntry(this.fs, chunks[chunks.length - 1], 0, entry)) {
      chunks.push(new Uint8Array(CHUNK_BYTES));
      clearChunk(this.fs, chunks[chunks.length - 1], 0);
    }
  }

  /** Writes a directory that will get no more names. `finish` does so for the rest. */
  close(directory: OpenDirectory): void {
    const { inode, chunks, links, address } = directory;
    const fields = { mode: FileType.directory | 0o755, links };
    const fits = chunks.length * CHUNK_BYTES <= this.fs.fragmentBytes;
    if (!fits) this.space.giveBack(address);
    this.store(inode, concatBytes(chunks), fields, fits ? address : undefined);
    this.open.delete(directory);
  }

  finish(): void {
    for (const directory of this.open) this.close(directory);
    for (const block of this.inodeBlocks.values()) this.flush(block);
    this.space.store();
  }

  private begin(inode: number, parent: number, address: number): OpenDirectory {
    const directory = { inode, chunks: [firstChunk(this.fs, inode, parent)], links: 2, address };
    this.open.add(directory);
    return directory;
  }

  /** `held` is a fragment that the file has already, and that all of it fits in. */
  private store(
    number: number,
    contents: Uint8Array | number,
    fields: Partial<Inode>,
    held?: number,
  ): void {
    const { fs, medium, space } = this;
    const size = typeof contents === 'number' ? contents : contents.length;
    const mtime = { seconds: fs.timeSeconds, nanoseconds: 0 };
    const inode = { ...emptyInode(), size, generation: 1, mtime, ...fields };
    const blocks = Math.ceil(size / fs.blockBytes);
    const home = groupOfInode(fs, number);
    const sectionBlocks = Math.max(fs.maxBlocksPerGroup, DIRECT_POINTERS);
    let group = home;

    const place = (level: number, first: number): number => {
      if (first >= blocks) return 0;
      const fragments = level > 0 ? fs.fragmentsPerBlock : fragmentsOfBlock(fs, size, first);
      if (level === 0 && first > 0 && first % sectionBlocks === 0) {
        group = space.groupForSection(home, first / sectionBlocks);
      }
      const address = held ?? space.takeFragments(group, fragments);
      group = groupOfAddress(fs, address);
      inode.sectors += sectorsOf(fs, fragments);
      if (level > 0) {
        const bytes = new Uint8Array(fs.blockBytes);
        const span = blocksUnder(fs, level - 1);
        for (let slot = 0; slot < fs.pointersPerBlock && first + slot * span < blocks; slot++) {
          writePointer(fs, bytes, slot * fs.pointerBytes, place(level - 1, first + slot * span));
        }
        medium.write(address * fs.fragmentBytes, bytes);
      } else if (typeof contents !== 'number') {
        const start = first * fs.blockBytes;
        medium.write(address * fs.fragmentBytes, contents.subarray(start, start + fs.blockBytes));
      }
      return address;
    };
    for (let slot = 0; slot < Math.min(blocks, DIRECT_POINTERS); slot++) {
      inode.pointers[slot] = place(0, slot);
    }
    for (let level = 1; level <= INDIRECT_LEVELS; level++) {
      inode.pointers[DIRECT_POINTERS + level - 1] = place(level, firstBlockOfLevel(fs, level));
    }
    this.writeInode(number, inode);
  }

  private writeInode(number: number, inode: Inode): void {
    const { fs, medium } = this;
    const group = groupOfInode(fs, number);
    const address = inodeBlockAddress(fs, number);
    let block = this.inodeBlocks.get(group);
    if (block?.address !== address) {
      if (block) this.flush(block);
      block = { address, bytes: readBytes(medium, address * fs.fragmentBytes, fs.blockBytes) };
      this.inodeBlocks.set(group, block);
    }
    encodeInode(fs, block.bytes, inodeOffsetInBlock(fs, number), inode);
  }

  private flush({ address, bytes }: InodeBlock): void {
    this.medium.write(address * this.fs.fragmentBytes, bytes);
  }
}
