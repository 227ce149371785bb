/**
 * Reads the files of a volume that is not mounted. It trusts nothing but the superblock's geometry:
 * damage throws `DamageError`, and no field can make it loop or allocate without bound.
 *
 * A reader remembers the last blocks of inodes and pointers that it read, so make a new one after
 * the volume has changed.
 */
import {
  attributeExtents,
  blockPath,
  blocksUnder,
  firstBlockOfLevel,
  maxFileBlocks,
} from './block-map';
import { concatBytes, ownBytes, roundDown } from './bytes';
import { brief, briefBytes } from './slabs';
import { type DirectoryEntry, readChunk } from './directory';
import { decodeAttributes, type ExtendedAttribute } from './extended-attributes';
import {
  fragmentsFor,
  inodeBlockAddress,
  inodeCount,
  inodeOffset,
  inodeOffsetInBlock,
  isDataExtent,
  volumeBlocks,
} from './geometry';
import {
  ATTRIBUTE_POINTERS,
  decodeInode,
  DIRECT_POINTERS,
  FileType,
  fileType,
  type Inode,
  inodeHashHolds,
  isDevice,
  isDirectory,
  isSnapshot,
  isSnapshotMark,
  readPointer,
  ROOT_INODE,
  SnapshotMark,
  WHITEOUT_INODE,
} from './inode';
import { type ByteSource, PAGE_BYTES, readBytes } from './medium';
import { decodeText } from './names';
import { findSuperblock } from './probe';
import type { Superblock } from './superblock';

/** The volume's structures contradict each other. The message says where. */
export class DamageError extends Error {}

export interface NumberedInode extends Inode {
  readonly number: number;
}

export interface WalkedFile {
  readonly path: string;
  readonly inode: NumberedInode;
}

/** One of a file's blocks that is not a hole. */
export interface StoredBlock {
  readonly block: number;
  readonly address: number;
}

/** The most that `contents` will hold in memory. A sparse file can be far larger than its volume. */
const MAX_CONTENTS_BYTES = 2 ** 30;
const REMEMBERED_BLOCKS = 16;

export class VolumeReader {
  private remembered: Map<number, Uint8Array> | undefined = undefined;

  /** Throws `NotUfsError` if no superblock is given and there is none that can be used. */
  constructor(
    private readonly source: ByteSource,
    readonly fs: Superblock = findSuperblock(source),
  ) {}

  /** A free inode has mode 0. One that its group has yet to initialise may hold anything. */
  inode(number: number): NumberedInode {
    const { fs } = this;
    if (!(number >= ROOT_INODE && number < inodeCount(fs))) throw damage(number, 'is out of range');
    const offset = inodeOffset(fs, number);
    const page = this.source.sharedPage?.(roundDown(offset, PAGE_BYTES));
    const bytes = page ?? this.metadataBlock(inodeBlockAddress(fs, number));
    const at = page ? offset % PAGE_BYTES : inodeOffsetInBlock(fs, number);
    if (!inodeHashHolds(fs, bytes, at)) throw damage(number, 'fails its check-hash');
    const inode = decodeInode(fs, bytes, at) as Inode & { number: number };
    inode.number = number;
    if (inode.size < 0 || inode.size > maxFileBlocks(fs) * fs.blockBytes) {
      throw damage(number, 'has an impossible size');
    }
    return inode;
  }

  /** Every name in a directory, in the order stored: `.`, `..` and whiteouts too. */
  entries(directory: NumberedInode): DirectoryEntry[] {
    const { fs } = this;
    const { number, size } = directory;
    if (!isDirectory(directory)) throw damage(number, 'is not a directory');
    if (size % fs.chunkBytes !== 0 || size > this.source.sizeBytes) {
      throw damage(number, 'has an impossible size for a directory');
    }
    const entries: DirectoryEntry[] = [];
    for (let offset = 0; offset < size; offset += fs.blockBytes) {
      const bytes = this.read(directory, offset, fs.blockBytes, briefBytes);
      for (let at = 0; at < bytes.length; at += fs.chunkBytes) {
        const records = readChunk(fs, bytes, at);
        if (!records) throw damage(number, `has a corrupt directory chunk at byte ${offset + at}`);
        for (const { name, inode, kind } of records) if (inode) entries.push({ name, inode, kind });
      }
    }
    return entries;
  }

  /** The file at a path from the root, if there is one. Symbolic links are not followed. */
  lookup(path: string): NumberedInode | undefined {
    let file = this.inode(ROOT_INODE);
    for (const wanted of path.split('/').filter(Boolean)) {
      if (!isDirectory(file)) return undefined;
      const entry = this.entries(file).find(({ name }) => name === wanted);
      if (!entry || entry.inode === WHITEOUT_INODE) return undefined;
      file = this.namedInode(entry);
    }
    return file;
  }

  /**
   * Every name below the root, each directory before what it holds. A directory with two names,
   * which a crash in a rename can leave, appears under both and is entered under one.
   */
  *walk(): Generator<WalkedFile, void> {
    const entered = new Set([ROOT_INODE]);
    const waiting: WalkedFile[] = [{ path: '', inode: this.inode(ROOT_INODE) }];
    for (let parent = waiting.pop(); parent; parent = waiting.pop()) {
      for (const entry of this.entries(parent.inode)) {
        if (entry.name === '.' || entry.name === '..' || entry.inode === WHITEOUT_INODE) continue;
        const file = { path: `${parent.path}/${entry.name}`, inode: this.namedInode(entry) };
        yield file;
        if (isDirectory(file.inode) && !entered.has(entry.inode)) {
          entered.add(entry.inode);
          waiting.push(file);
        }
      }
    }
  }

  /** Up to `length` bytes, fewer at the end of the file. Holes read as zeros. */
  read(file: NumberedInode, offset: number, length: number, zeros = ownBytes): Uint8Array {
    const bytes = zeros(Math.max(Math.min(length, file.size - offset), 0));
    if (file.inlineTarget) bytes.set(file.inlineTarget.subarray(offset, offset + bytes.length));
    else this.readInto(file, offset, bytes);
    return bytes;
  }

  /** Throws `RangeError` for a file of more than `MAX_CONTENTS_BYTES`: use `read`. */
  contents(file: NumberedInode): Uint8Array {
    if (file.size > MAX_CONTENTS_BYTES) {
      throw new RangeError(`inode ${file.number} is too large to read at once`);
    }
    return this.read(file, 0, file.size);
  }

  linkTarget(link: NumberedInode): string {
    if (fileType(link.mode) !== FileType.symlink || link.size > this.fs.blockBytes) {
      throw damage(link.number, 'is not a sound symbolic link');
    }
    return decodeText(this.contents(link));
  }

  attributes(file: NumberedInode): ExtendedAttribute[] {
    const { fs } = this;
    const isPossible = file.attributeBytes <= ATTRIBUTE_POINTERS * fs.blockBytes;
    const area = concatBytes(
      attributeExtents(fs, file).map(({ address, fragments }) =>
        readBytes(
          this.source,
          this.locate(file, address, fragments),
          fragments * fs.fragmentBytes,
          briefBytes,
        ),
      ),
    );
    const attributes = decodeAttributes(fs, area.subarray(0, file.attributeBytes));
    if (isPossible && area.length >= file.attributeBytes && attributes) return attributes;
    throw damage(file.number, 'has corrupt extended attributes');
  }

  /** The blocks that a file has, in order, so that a sparse one costs only what it holds. */
  *storedBlocks(file: NumberedInode): Generator<StoredBlock, void> {
    if (isDevice(file)) return;
    const budget = { blocks: volumeBlocks(this.fs) + DIRECT_POINTERS };
    for (let slot = 0; slot < file.pointers.length; slot++) {
      const address = file.pointers[slot];
      if (address === 0) continue;
      const level = Math.max(slot - DIRECT_POINTERS + 1, 0);
      const block = level === 0 ? slot : firstBlockOfLevel(this.fs, level);
      yield* this.blocksBelow(file, { block, address }, level, budget);
    }
  }

  /** The volume as it was when the snapshot in this inode was taken. */
  snapshot(number: number): ByteSource {
    const file = this.inode(number);
    if (!isSnapshot(file)) throw damage(number, 'is not a snapshot');
    return {
      sizeBytes: Math.min(file.size, this.volumeBytes),
      read: (offset, into) => this.readInto(file, offset, into.fill(0)),
    };
  }

  private get volumeBytes(): number {
    return this.fs.sizeFragments * this.fs.fragmentBytes;
  }

  private namedInode({ name, inode }: DirectoryEntry): NumberedInode {
    const file = this.inode(inode);
    if (file.mode === 0) throw damage(inode, `is free, but has the name ${name}`);
    return file;
  }

  /** `into` starts as zeros, and stays so wherever the file has a hole. */
  private readInto(file: NumberedInode, start: number, into: Uint8Array): void {
    const { fs } = this;
    for (let done = 0; done < into.length;) {
      const offset = start + done;
      const within = offset % fs.blockBytes;
      const piece = into.subarray(done, done + fs.blockBytes - within);
      const address = this.addressOf(file, (offset - within) / fs.blockBytes);
      if (isStored(file, address)) {
        const fragments = fragmentsFor(fs, within + piece.length);
        this.source.read(this.locate(file, address, fragments) + within, piece);
      } else if (isSnapshot(file) && address === SnapshotMark.notCopied) {
        // The block has not changed since the snapshot was taken.
        const length = Math.min(piece.length, this.volumeBytes - offset);
        if (length > 0) this.source.read(offset, piece.subarray(0, length));
      }
      done += piece.length;
    }
  }

  /** The pointer to one of a file's blocks: 0 for a hole, and perhaps a mark in a snapshot. */
  addressOf(file: NumberedInode, block: number): number {
    if (block < DIRECT_POINTERS) return file.pointers[block];
    const path = blockPath(this.fs, block);
    let address = file.pointers[path[0]];
    for (let step = 1; step < path.length && address !== 0; step++) {
      address = this.pointerIn(this.indirectBlock(file, address), path[step]);
    }
    return address;
  }

  /** The budget stops indirect blocks that point at each other from multiplying the work. */
  private *blocksBelow(
    file: NumberedInode,
    top: StoredBlock,
    level: number,
    budget: { blocks: number },
  ): Generator<StoredBlock, void> {
    const { fs } = this;
    if (!isStored(file, top.address) || top.block * fs.blockBytes >= file.size) return;
    if (--budget.blocks < 0) throw damage(file.number, 'has more blocks than the volume');
    if (level === 0) {
      yield top;
      return;
    }
    const bytes = this.indirectBlock(file, top.address);
    const span = blocksUnder(fs, level - 1);
    const slots = Math.min(fs.pointersPerBlock, (file.size / fs.blockBytes - top.block) / span);
    for (let slot = 0; slot < slots; slot++) {
      const address = this.pointerIn(bytes, slot);
      if (!isStored(file, address)) continue;
      const block = top.block + slot * span;
      yield* this.blocksBelow(file, { block, address }, level - 1, budget);
    }
  }

  private indirectBlock(file: NumberedInode, address: number): Uint8Array {
    this.locate(file, address, this.fs.fragmentsPerBlock);
    return this.metadataBlock(address);
  }

  private pointerIn(bytes: Uint8Array, slot: number): number {
    return readPointer(this.fs, bytes, slot * this.fs.pointerBytes);
  }

  /** The offset of fragments that the file points at, if a file may. */
  private locate(file: NumberedInode, address: number, fragments: number): number {
    if (isDataExtent(this.fs, address, fragments)) return address * this.fs.fragmentBytes;
    throw damage(file.number, `has a bad block address, ${address}`);
  }

  private metadataBlock(address: number): Uint8Array {
    const remembered = (this.remembered ??= new Map<number, Uint8Array>());
    let bytes = remembered.get(address);
    if (!bytes) {
      if (remembered.size === REMEMBERED_BLOCKS) remembered.clear();
      bytes = brief.bytes(this.fs.blockBytes);
      this.source.read(address * this.fs.fragmentBytes, bytes);
      remembered.set(address, bytes);
    }
    return bytes;
  }
}

function isStored(file: Inode, address: number): boolean {
  return address !== 0 && !(isSnapshotMark(address) && isSnapshot(file));
}

function damage(inode: number, what: string): DamageError {
  return new DamageError(`inode ${inode} ${what}`);
}
