/** Reading and changing a directory's entries. The caller has its lock, and sees to link counts. */
import { SystemError } from '../../messages/errors';
import type { Chunk, DeferredWork } from '../../messages/soft-updates';
import { Finished, type Task, thenGive } from '../../messages/bus/task';
import {
  CHUNK_BYTES,
  clearChunk,
  insertEntry,
  isSoundChunk,
  readChunk,
  removeEntry,
  retargetEntry,
} from '../../ufs/directory';
import { printable } from '../../ufs/names';
import { addressOf, bufferOf } from './block-map';
import { DirectoryIndex, type IndexedEntry } from './directory-index';
import type { Node } from './node';
import { storeBlock } from './store-block';

/** What a change of name is part of, and what must follow once it is on the disk. */
export interface NameChange {
  readonly isMove: boolean;
  readonly work: readonly DeferredWork[];
}

/** Every entry, in the order on the disk. */
export function* readEntries(directory: Node): Task<IndexedEntry[]> {
  const { volume, inode, number } = directory;
  const { buffers, fs } = volume;
  const entries: IndexedEntry[] = [];
  for (let start = 0; start < inode.size; start += fs.blockBytes) {
    const block = start / fs.blockBytes;
    const address = yield* blockOf(directory, block);
    yield* buffers.view(bufferOf(directory, block, address), (bytes) => {
      for (let at = 0; at < fs.blockBytes && start + at < inode.size; at += CHUNK_BYTES) {
        const records = readChunk(fs, bytes, at);
        if (!records) throw volume.damaged(`directory ${number} has a bad entry`);
        const chunk = (start + at) / CHUNK_BYTES;
        for (const { name, inode: target, kind } of records) {
          if (target !== 0) entries.push({ name, inode: target, kind, chunk });
        }
      }
    });
  }
  return entries;
}

export function indexOf(directory: Node): Task<DirectoryIndex> {
  if (!directory.isDirectory) throw new SystemError('ENOTDIR');
  return directory.index ? new Finished(directory.index) : buildIndex(directory);
}

function* buildIndex(directory: Node): Task<DirectoryIndex> {
  const entries = yield* readEntries(directory);
  const index = new DirectoryIndex();
  for (let at = 0; at < directory.inode.size; at += CHUNK_BYTES) index.addChunk(CHUNK_BYTES);
  for (const entry of entries) {
    if (index.get(entry.name)) {
      throw directory.volume.damaged(
        `directory ${directory.number} has "${printable(entry.name)}" twice`,
      );
    }
    index.set(entry);
  }
  return (directory.index = index);
}

/** The chunk in which a name is or can go. It is the only step of adding one that needs space. */
export function* makeRoom(directory: Node, name: string, asRoot: boolean): Task<number> {
  const { fs } = directory.volume;
  const index = yield* indexOf(directory);
  const chunk = index.get(name)?.chunk ?? index.chunkWithRoomFor(name);
  if (chunk !== undefined) return chunk;
  const at = directory.inode.size % fs.blockBytes;
  yield* storeBlock(directory, {
    block: Math.floor(directory.inode.size / fs.blockBytes),
    endBytes: at + CHUNK_BYTES,
    asRoot,
    change: (bytes) => clearChunk(fs, bytes, at),
  });
  return index.addChunk(CHUNK_BYTES);
}

/** Adds a name in the chunk that `makeRoom` gave, or points it at another inode if it is there. */
export function* setName(directory: Node, entry: IndexedEntry, { isMove, work }: NameChange): Task {
  const { device, fs, order } = directory.volume;
  const index = yield* indexOf(directory);
  const replaced = index.get(entry.name);
  yield* directory.markModified();
  const { address, offset } = yield* changeChunk(directory, entry.chunk, (bytes, at) =>
    (replaced ? retargetEntry : insertEntry)(fs, bytes, at, entry),
  );
  index.set(entry);
  yield* order.report('nameAdded', {
    device,
    entry,
    replaced,
    isMove,
    work,
    directory: directory.number,
    address,
    offset,
  });
}

export function* removeName(
  directory: Node,
  entry: IndexedEntry,
  { isMove, work }: NameChange,
): Task {
  const { device, fs, order } = directory.volume;
  const index = yield* indexOf(directory);
  yield* directory.markModified();
  const { address, offset } = yield* changeChunk(directory, entry.chunk, (bytes, at) =>
    removeEntry(fs, bytes, at, entry.name),
  );
  index.delete(entry);
  yield* order.report('nameRemoved', {
    device,
    entry,
    isMove,
    work,
    directory: directory.number,
    address,
    offset,
  });
}

export function* parentEntry(directory: Node): Task<IndexedEntry> {
  const entry = (yield* indexOf(directory)).get('..');
  if (!entry) throw directory.volume.damaged(`directory ${directory.number} has no ".."`);
  return entry;
}

/** `isFirstStep`: it begins a rename, and the directory has no name in that parent yet. */
export function* setParent(directory: Node, parent: number, isFirstStep = false): Task {
  const { device, fs, order } = directory.volume;
  const old = yield* parentEntry(directory);
  if (old.inode === parent) return;
  const entry = { ...old, inode: parent };
  const place = yield* changeChunk(directory, old.chunk, (bytes, at) =>
    retargetEntry(fs, bytes, at, entry),
  );
  directory.index?.set(entry);
  yield* order.report('parentChanged', {
    device,
    ...place,
    previous: old.inode,
    parent,
    isFirstStep,
  });
}

function* changeChunk(
  directory: Node,
  chunk: number,
  change: (bytes: Uint8Array, at: number) => boolean,
): Task<Chunk> {
  const { volume, number } = directory;
  const { buffers, fs } = volume;
  const block = Math.floor((chunk * CHUNK_BYTES) / fs.blockBytes);
  const offset = (chunk * CHUNK_BYTES) % fs.blockBytes;
  const address = yield* blockOf(directory, block);
  yield* buffers.modify(bufferOf(directory, block, address), (bytes) => {
    // On a damaged volume, the block may also be some file's, and have changed under the index.
    if (!isSoundChunk(fs, bytes, offset) || !change(bytes, offset)) {
      throw volume.damaged(`directory ${number} has a bad entry`);
    }
  });
  return { directory: number, address, offset };
}

function blockOf(directory: Node, block: number): Task<number> {
  return thenGive(addressOf(directory, block), (address) => {
    if (address === 0) throw directory.volume.damaged(`directory ${directory.number} has a hole`);
    return address;
  });
}
