/** Making directories and adding names to them, for a repair in the foreground. */
import type { Task } from '../../../messages/bus/task';
import { fragmentsOfBlock, sectorsOf } from '../../../ufs/block-map';
import {
  CHUNK_BYTES,
  clearChunk,
  type DirectoryEntry,
  firstChunk,
  insertEntry,
  readChunk,
  removeEntry,
} from '../../../ufs/directory';
import { emptyInode, FileType } from '../../../ufs/inode';
import { allocate, takeDirectoryInode } from './allocation';
import { walkFile } from '../reading/block-walk';
import type { Check } from '../check';
import type { Directory } from '../survey/directory-tree';
import { makePlace, readPlace, writePlace } from './file-editing';

/** Makes `inode` a directory, whatever it was. Says whether there was room. */
export function* makeDirectory(
  check: Check,
  inode: number,
  parent: number,
  permissions: number,
): Task<boolean> {
  const { fs, volume, survey } = check;
  const address = yield* allocate(check, 1);
  if (address === undefined) return false;
  yield* volume.write(address, firstChunk(fs, inode, parent));
  yield* takeDirectoryInode(check, inode);
  const now = { seconds: check.settings.nowSeconds ?? fs.timeSeconds, nanoseconds: 0 };
  const mode = FileType.directory | permissions;
  yield* volume.editInode(inode, (file) => {
    const generation = (file.generation + 1) >>> 0;
    Object.assign(file, emptyInode(), { atime: now, mtime: now, ctime: now, birthtime: now });
    Object.assign(file, { mode, generation, links: 2, size: CHUNK_BYTES });
    file.sectors = sectorsOf(fs, 1);
    file.pointers[0] = address;
  });
  survey.addFile(inode, mode, 2);
  const row = survey.addDirectory(inode, CHUNK_BYTES);
  survey.table.addBlock(row, 0, address);
  survey.table.hasDots[row] = 1;
  survey.table.dotdots[row] = parent;
  return true;
}

export class DirectoryWriter {
  readonly names = new Map<string, number>();
  /** Where each sound chunk is, in bytes from the start of the volume. */
  private chunks: number[] = [];
  /** The chunks before this one have been found full. */
  private next = 0;

  private constructor(
    private readonly check: Check,
    readonly directory: Directory,
  ) {}

  static *open(check: Check, directory: Directory): Task<DirectoryWriter> {
    const { fs, volume } = check;
    const writer = new DirectoryWriter(check, directory);
    const blocks: number[] = [];
    yield* walkFile(volume, directory.inode, {
      visit(address, _fragments, block) {
        if (block === blocks.length) blocks.push(address);
        return true;
      },
    });
    const size = Math.min(directory.size, blocks.length * fs.blockBytes);
    for (let at = 0; at < size; at += CHUNK_BYTES) {
      const offset =
        blocks[Math.floor(at / fs.blockBytes)] * fs.fragmentBytes + (at % fs.blockBytes);
      const records = readChunk(fs, yield* volume.readPart(offset, CHUNK_BYTES), 0);
      if (records) writer.chunks.push(offset);
      for (const { name, inode } of records ?? []) if (inode !== 0) writer.names.set(name, inode);
    }
    return writer;
  }

  /** Says whether there was room. */
  *add(entry: DirectoryEntry): Task<boolean> {
    const { fs, volume } = this.check;
    for (; this.next < this.chunks.length || (yield* this.grow()); this.next++) {
      const offset = this.chunks[this.next];
      const chunk = yield* volume.readPart(offset, CHUNK_BYTES);
      if (!insertEntry(fs, chunk, 0, entry)) continue;
      yield* volume.edit(offset, CHUNK_BYTES, (bytes) => bytes.set(chunk));
      this.names.set(entry.name, entry.inode);
      return true;
    }
    return false;
  }

  *remove(name: string): Task {
    const { fs, volume } = this.check;
    for (const offset of this.chunks) {
      yield* volume.edit(offset, CHUNK_BYTES, (chunk) => removeEntry(fs, chunk, 0, name));
    }
    this.names.delete(name);
  }

  /** Fills the last fragment with empty chunks, or if that is full, the last block. */
  private *grow(): Task<boolean> {
    const { check, directory } = this;
    const { fs, volume } = check;
    const { inode, size } = directory;
    if (size % CHUNK_BYTES !== 0 || size > directory.blocks * fs.blockBytes) return false;
    const block = Math.floor(size / fs.blockBytes);
    const within = size % fs.blockBytes;
    const place = yield* makePlace(check, inode, block);
    if (!place) return false;
    const held = within === 0 ? 0 : fragmentsOfBlock(fs, size, block);
    let address = yield* readPlace(volume, inode, place);
    let fragments = held;
    if (held * fs.fragmentBytes === within) {
      const moved = yield* this.moveToWholeBlock(address, held);
      if (moved === undefined) return false;
      [address, fragments] = [moved, fs.fragmentsPerBlock];
    }
    for (let at = within; at < fragments * fs.fragmentBytes; at += CHUNK_BYTES) {
      const offset = address * fs.fragmentBytes + at;
      yield* volume.edit(offset, CHUNK_BYTES, (chunk) => clearChunk(fs, chunk, 0));
      this.chunks.push(offset);
    }
    yield* writePlace(volume, inode, place, address, fragments - held);
    directory.size = block * fs.blockBytes + fragments * fs.fragmentBytes;
    directory.blocks = block + 1;
    if (block === 0) directory.firstAddress = address;
    yield* volume.editInode(inode, (file) => (file.size = directory.size));
    return true;
  }

  /** The old fragments stay marked until the next look, so that this repair cannot overwrite them. */
  private *moveToWholeBlock(old: number, fragments: number): Task<number | undefined> {
    const { fs, volume } = this.check;
    const address = yield* allocate(this.check, fs.fragmentsPerBlock);
    if (address === undefined || fragments === 0) return address;
    yield* volume.write(address, yield* volume.read(old, fragments));
    const start = old * fs.fragmentBytes;
    const end = start + fragments * fs.fragmentBytes;
    const distance = (address - old) * fs.fragmentBytes;
    this.chunks = this.chunks.map((at) => (at >= start && at < end ? at + distance : at));
    this.check.needsAnotherLook = true;
    return address;
  }
}
