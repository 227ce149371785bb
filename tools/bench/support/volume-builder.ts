/**
 * Fills a new volume with files without a kernel, at millions of files a minute. It writes only the
 * metadata unless it is given contents, so the image of a large volume stays sparse.
 */
import { invariant } from '../../../messages/bus/task';
import {
  blocksUnder,
  firstBlockOfLevel,
  fragmentsOfBlock,
  sectorsOf,
} from '../../../ufs/block-map';
import { concatBytes, roundUp } from '../../../ufs/bytes';
import { type CylinderGroup, GroupField, readGroup, sealGroup } from '../../../ufs/cylinder-group';
import {
  CHUNK_BYTES,
  clearChunk,
  firstChunk,
  insertEntry,
  kindOfMode,
} from '../../../ufs/directory';
import {
  groupBase,
  groupMapAddress,
  groupOfInode,
  inodeBlockAddress,
  inodeOffset,
  inodeOffsetInBlock,
} from '../../../ufs/geometry';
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
} from '../../../ufs/inode';
import { type Medium, readBytes } from '../../../ufs/medium';
import { newfs, type NewfsOptions } from '../../../ufs/newfs';
import {
  addCounts,
  encodeSummary,
  encodeSuperblock,
  type Superblock,
  zeroCounts,
} from '../../../ufs/superblock';

export interface OpenDirectory {
  readonly inode: number;
  readonly chunks: Uint8Array[];
  links: number;
}

/** Everything in a group is handed out in order. */
interface GroupCursor {
  readonly group: CylinderGroup;
  nextInode: number;
  nextBlock: number;
  /** The next free fragment of the block that small files share, or a multiple of a block. */
  nextFragment: number;
  /** The block of inodes that is being filled. */
  inodes: { readonly address: number; readonly bytes: Uint8Array } | undefined;
}

export class VolumeBuilder {
  readonly fs: Superblock;
  readonly root: OpenDirectory;
  private readonly cursors: GroupCursor[];
  private readonly open = new Set<OpenDirectory>();
  private nextGroup = 0;

  constructor(
    private readonly medium: Medium,
    options: NewfsOptions,
  ) {
    const fs = (this.fs = newfs(medium, { ...options, snapshotDirectory: false }));
    this.cursors = Array.from({ length: fs.groupCount }, (_, number) => {
      const group = readGroup(medium, fs, number);
      const nextInode = number === 0 ? ROOT_INODE + 1 : 0;
      return { group, nextInode, nextBlock: 0, nextFragment: 0, inodes: undefined };
    });
    // The root is written again like any other directory, so it gives back the fragment it has.
    const old = decodeInode(fs, readBytes(medium, inodeOffset(fs, ROOT_INODE), fs.inodeBytes), 0);
    this.cursors[0].group.markFragments(old.pointers[0], 1, true);
    this.root = this.begin(ROOT_INODE, ROOT_INODE);
  }

  /** Directories go to the groups in turn, and each file to its directory's. */
  directory(parent: OpenDirectory, name: string): OpenDirectory {
    const inode = this.takeInode(++this.nextGroup, true);
    this.name(parent, name, inode, FileType.directory);
    parent.links++;
    return this.begin(inode, parent.inode);
  }

  /** `contents` is the bytes, or just how many there are. More names are for `name` to add. */
  file(
    parent: OpenDirectory,
    name: string,
    contents: Uint8Array | number,
    fields: Partial<Inode> = {},
  ): number {
    const inode = this.takeInode(groupOfInode(this.fs, parent.inode), false);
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
    const { inode, chunks, links } = directory;
    this.store(inode, concatBytes(chunks), { mode: FileType.directory | 0o755, links });
    this.open.delete(directory);
  }

  finish(): void {
    const { fs, medium } = this;
    for (const directory of this.open) this.close(directory);
    fs.totals = zeroCounts();
    for (const cursor of this.cursors) {
      const { group } = cursor;
      this.flushInodes(cursor);
      if (fs.version === 2 && cursor.nextInode > group.initialisedInodes) {
        group.set(GroupField.initialisedInodes, roundUp(cursor.nextInode, fs.inodesPerBlock));
      }
      sealGroup(fs, group.bytes);
      medium.write(groupMapAddress(fs, group.number) * fs.fragmentBytes, group.bytes);
      addCounts(fs.totals, group.counts);
    }
    const summary = encodeSummary(
      fs,
      this.cursors.map(({ group }) => group.counts),
    );
    medium.write(fs.summaryAddress * fs.fragmentBytes, summary);
    medium.write(fs.offset, encodeSuperblock(fs));
  }

  private begin(inode: number, parent: number): OpenDirectory {
    const directory = { inode, chunks: [firstChunk(this.fs, inode, parent)], links: 2 };
    this.open.add(directory);
    return directory;
  }

  private store(number: number, contents: Uint8Array | number, fields: Partial<Inode>): void {
    const { fs, medium } = this;
    const size = typeof contents === 'number' ? contents : contents.length;
    const mtime = { seconds: fs.timeSeconds, nanoseconds: 0 };
    const inode = { ...emptyInode(), size, generation: 1, mtime, ...fields };
    const blocks = Math.ceil(size / fs.blockBytes);

    const place = (level: number, first: number): number => {
      if (first >= blocks) return 0;
      const fragments = level > 0 ? fs.fragmentsPerBlock : fragmentsOfBlock(fs, size, first);
      const address = this.takeFragments(groupOfInode(fs, number), fragments);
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
    const cursor = this.cursors[groupOfInode(fs, number)];
    const address = inodeBlockAddress(fs, number);
    if (cursor.inodes?.address !== address) {
      this.flushInodes(cursor);
      cursor.inodes = {
        address,
        bytes: readBytes(medium, address * fs.fragmentBytes, fs.blockBytes),
      };
    }
    encodeInode(fs, cursor.inodes.bytes, inodeOffsetInBlock(fs, number), inode);
  }

  private flushInodes({ inodes }: GroupCursor): void {
    if (inodes) this.medium.write(inodes.address * this.fs.fragmentBytes, inodes.bytes);
  }

  private takeInode(preferredGroup: number, isDirectory: boolean): number {
    const cursor = this.firstWith(
      preferredGroup,
      ({ nextInode }) => nextInode < this.fs.inodesPerGroup,
    );
    cursor.group.markInode(cursor.nextInode, true, isDirectory);
    return cursor.group.number * this.fs.inodesPerGroup + cursor.nextInode++;
  }

  private takeFragments(preferredGroup: number, fragments: number): number {
    const { fragmentsPerBlock } = this.fs;
    const fits = ({ nextFragment }: GroupCursor): boolean =>
      roundUp(nextFragment, fragmentsPerBlock) - nextFragment >= fragments;
    const cursor = this.firstWith(
      preferredGroup,
      (it) => fits(it) || it.group.get(GroupField.freeBlocks) > 0,
    );
    const { group } = cursor;
    let first = cursor.nextFragment;
    if (!fits(cursor)) {
      while (!group.isBlockFree(cursor.nextBlock)) cursor.nextBlock++;
      first = cursor.nextBlock * fragmentsPerBlock;
    }
    if (fragments < fragmentsPerBlock) cursor.nextFragment = first + fragments;
    group.markFragments(first, fragments, false);
    return groupBase(this.fs, group.number) + first;
  }

  private firstWith(
    preferredGroup: number,
    hasRoom: (cursor: GroupCursor) => boolean,
  ): GroupCursor {
    for (let tried = 0; ; tried++) {
      invariant(tried < this.cursors.length, 'the files fit the volume');
      const cursor = this.cursors[(preferredGroup + tried) % this.cursors.length];
      if (hasRoom(cursor)) return cursor;
    }
  }
}
