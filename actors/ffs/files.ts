/** The calls on one file that take more than a line. */
import { isSystemError, SystemError } from '../../messages/errors';
import type { FileMessages } from '../../messages/ffs';
import type { FileHandle, FileStatus } from '../../messages/files';
import type { Fields } from '../../messages/protocols';
import { FINISHED, Finished, type Task, thenGive, thenRun } from '../../messages/bus/task';
import { maxFileBytes } from '../../ufs/block-map';
import type { DirectoryEntry } from '../../ufs/directory';
import {
  copyStorage,
  FileType,
  fileType,
  type Inode,
  isSnapshot,
  TYPE_MASK,
} from '../../ufs/inode';
import { decodeText } from '../../ufs/names';
import { changeModeWithAcl } from './attributes';
import { nextAllocatedBlock } from './block-map';
import { changing, withFile } from './calls';
import { readBytes, writeBytes } from './contents';
import { readEntries } from './directory';
import { cachedLookup, lookupLocked, withoutStrays } from './names';
import type { Node } from './node';
import { isUnnamed, releaseIfUnused } from './release';
import { resize } from './truncate';
import type { MountedVolume } from './volume';

type Request<Name extends keyof FileMessages> = Fields<FileMessages[Name]>;

/** How many bytes of a write are in the file, and where they end. */
interface Progress {
  written: number;
  end: number;
}

export function lookup(
  volume: MountedVolume,
  directory: FileHandle,
  name: string,
): Task<FileStatus | undefined> {
  const cached = cachedLookup(volume.inodes.find(directory), name);
  if (cached) return new Finished(cached);
  return withFile(volume, directory, (node) => lookupLocked(node, name));
}

export function stat({ inodes }: MountedVolume, file: FileHandle): Task<FileStatus> {
  return thenGive(inodes.get(file), (node) => node.status);
}

export function* readInode({ inodes }: MountedVolume, file: FileHandle): Task<Inode> {
  const { inode } = yield* inodes.get(file);
  return { ...inode, ...copyStorage(inode) };
}

export function open({ inodes }: MountedVolume, file: FileHandle): Task {
  return thenGive(inodes.get(file), (node) => {
    node.opens++;
  });
}

export function close(volume: MountedVolume, file: FileHandle): Task {
  return thenRun(volume.inodes.get(file), closeNode);
}

function closeNode(node: Node): Task {
  const { volume } = node;
  if (node.opens === 1 && isUnnamed(node) && volume.state === 'writable') {
    return changing(volume, () => volume.locks.holding([node.number], lastClose(node)));
  }
  node.opens--;
  return FINISHED;
}

function* lastClose(node: Node): Task {
  node.opens--;
  yield* releaseIfUnused(node);
}

export function read(
  volume: MountedVolume,
  { file, offset, length }: Request<'read'>,
): Task<Uint8Array> {
  return thenRun(volume.inodes.get(file), ({ inode }) =>
    isSnapshot(inode)
      ? volume.snapshotManager.read({ file, offset, length })
      : withFile(volume, file, (node) => readData(node, offset, length)),
  );
}

function* readData(node: Node, offset: number, length: number): Task<Uint8Array> {
  requireData(node);
  const data =
    offset < node.inode.size ? yield* readBytes(node, offset, length) : new Uint8Array(0);
  yield* node.markAccessed();
  return data;
}

export function* seekData(node: Node, offset: number): Task<number> {
  const { blockBytes } = node.volume.fs;
  requireData(node);
  const first = Math.floor(offset / blockBytes);
  const block = isSnapshot(node.inode) ? first : yield* nextAllocatedBlock(node, first);
  return Math.min(Math.max(block * blockBytes, offset), node.inode.size);
}

/** A write that stops short goes on once deferred frees have had their chance to make room. */
export function* write(volume: MountedVolume, request: Request<'write'>): Task<Progress> {
  const { file, data } = request;
  const progress = { written: 0, end: 0 };
  const attempt = (): Task => withFile(volume, file, (node) => writeRest(node, request, progress));
  try {
    do yield* changing(volume, attempt);
    while (progress.written < data.length);
  } catch (error) {
    if (progress.written === 0 || !isSystemError(error, 'ENOSPC', 'EDQUOT')) throw error;
  }
  return progress;
}

function* writeRest(node: Node, request: Request<'write'>, progress: Progress): Task {
  const { offset, data, asRoot } = request;
  const { written } = progress;
  requireChangeable(node);
  const start = offset === 'end' ? node.inode.size : offset + written;
  const rest = written === 0 ? data : data.subarray(written);
  const count = yield* writeBytes(node, start, rest, asRoot);
  progress.written += count;
  progress.end = start + count;
}

export function* truncate(node: Node, { size, asRoot }: Request<'truncate'>): Task {
  requireChangeable(node);
  if (size > maxFileBytes(node.volume.fs)) throw new SystemError('EFBIG');
  yield* resize(node, size, asRoot);
  yield* node.markModified();
}

export function* fsync(volume: MountedVolume, file: FileHandle): Task {
  const { buffers, cache, device } = volume;
  const { number } = yield* volume.inodes.get(file);
  volume.requireWorking();
  yield* cache.flush({ device, owner: number });
  yield* volume.order.flushFile(number);
  yield* cache.write({ device, addresses: [buffers.inodes(number).address] });
}

export function* setStatus(node: Node, { changes, asRoot, isChmod }: Request<'setStatus'>): Task {
  const { kernel, quotas, fs } = node.volume;
  const old = node.inode;
  const { uid = old.uid, gid = old.gid } = changes;
  const mode = (old.mode & TYPE_MASK) | ((changes.mode ?? old.mode) & ~TYPE_MASK);
  if (quotas && !asRoot) {
    const gaining = {
      uid: uid === old.uid ? undefined : uid,
      gid: gid === old.gid ? undefined : gid,
    };
    yield* quotas.require(gaining, { sectors: old.sectors, inodes: 1 });
  }
  if (isChmod === true && old.attributeBytes > 0) yield* changeModeWithAcl(node, mode);
  yield* node.update((inode) => {
    inode.mode = mode;
    inode.uid = uid;
    inode.gid = gid;
    inode.flags = changes.flags ?? inode.flags;
    inode.atime = changes.atime ?? inode.atime;
    inode.mtime = changes.mtime ?? inode.mtime;
    if (fs.version === 2) inode.birthtime = changes.birthtime ?? inode.birthtime;
    inode.ctime = kernel.clock.timestamp;
  });
}

export function* readDirectory(directory: Node): Task<DirectoryEntry[]> {
  if (!directory.isDirectory) throw new SystemError('ENOTDIR');
  if (directory.isRemoved) return [];
  const entries = yield* withoutStrays(directory, yield* readEntries(directory));
  yield* directory.markAccessed();
  return entries.map(({ name, inode, kind }) => ({ name, inode, kind }));
}

export function* readLink(node: Node): Task<string> {
  const { inode } = node;
  if (fileType(inode.mode) !== FileType.symlink) throw new SystemError('EINVAL');
  return decodeText(inode.inlineTarget ?? (yield* readBytes(node, 0, inode.size)));
}

function requireData({ inode, isDirectory }: Node): void {
  if (fileType(inode.mode) !== FileType.regular)
    throw new SystemError(isDirectory ? 'EISDIR' : 'EINVAL');
}

function requireChangeable(node: Node): void {
  requireData(node);
  if (isSnapshot(node.inode)) throw new SystemError('EPERM');
}
