/** Reading, writing and resizing. */
import { SystemError } from '../../../messages/errors';
import type { FileStatus } from '../../../messages/files';
import { OpenFlag, type Seek } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { FileFlag, FileType, fileType, isDirectory, PERMISSION_BITS } from '../../../ufs/inode';
import { requireCount } from '../arguments';
import type { Caller } from '../caller';
import type { Vnode } from '../mount';
import { allowsReading, allowsWriting, type OpenFile, type OpenInode } from '../open-file';
import {
  APPEND_ONLY,
  IMMUTABLE,
  refuseFlags,
  requireWriteAccess,
  SET_ID_BITS,
} from '../permissions';
import type { Vfs } from '../vfs';

/** A longer read is short, since its reply is one array. */
const MAX_READ_BYTES = 2 ** 30;

/** Where a transfer begins: at a given offset, or at the file's own, which it then moves. */
type Position = number | 'current';

export function read(
  caller: Caller,
  open: OpenFile,
  message: { length: number },
): Task<Uint8Array> {
  return withOffset(caller, open, readAt(caller, open, 'current', message.length));
}

export function pread(
  caller: Caller,
  open: OpenFile,
  { offset, length }: { offset: number; length: number },
): Task<Uint8Array> {
  return readAt(caller, open, requireCount(offset), length);
}

export function write(caller: Caller, open: OpenFile, message: { data: Uint8Array }): Task<number> {
  return withOffset(caller, open, writeAt(caller, open, 'current', message.data));
}

export function pwrite(
  caller: Caller,
  open: OpenFile,
  { offset, data }: { offset: number; data: Uint8Array },
): Task<number> {
  return writeAt(caller, open, requireCount(offset), data);
}

function withOffset<Result>(caller: Caller, open: OpenFile, task: Task<Result>): Task<Result> {
  return open.isShared ? caller.vfs.offsetLocks.holding([open.number], task) : task;
}

function* readAt(caller: Caller, open: OpenFile, at: Position, wanted: number): Task<Uint8Array> {
  const { vfs } = caller;
  if (!allowsReading(open.flags)) throw new SystemError('EBADF');
  const length = Math.min(requireCount(wanted), MAX_READ_BYTES);
  const offset = at === 'current' ? open.offset : at;
  const data = open.mount
    ? yield* vfs.ffs.read({ file: regular(open).file, offset, length })
    : yield* open.device.read(offset, length);
  if (at === 'current') open.offset = offset + data.length;
  yield* vfs.chargeCopy(data.length);
  return data;
}

function* writeAt(caller: Caller, open: OpenFile, at: Position, data: Uint8Array): Task<number> {
  const { vfs } = caller;
  if (!allowsWriting(open.flags)) throw new SystemError('EBADF');
  const start = at === 'current' ? open.offset : at;
  yield* vfs.chargeCopy(data.length);
  if (!open.mount) {
    const { device } = open;
    const appends = device.empty && at === 'current' && (open.flags & OpenFlag.O_APPEND) !== 0;
    const offset = appends ? device.status.size : start;
    const written = yield* device.write(offset, data);
    if (at === 'current') open.offset = offset + written;
    return written;
  }

  const { file, flags } = regular(open.unlessRevoked());
  if (data.length === 0) return 0;
  const offset = at === 'current' && (flags & OpenFlag.O_APPEND) !== 0 ? 'end' : start;
  const status = yield* vfs.ffs.stat({ file });
  refuseFlags(status, offset === 'end' || offset === status.size ? 0 : APPEND_ONLY);
  if (losesSetId(caller, status)) yield* clearSetId(caller, status);
  const { written, end } = yield* vfs.ffs.write({ file, offset, data, asRoot: caller.isRoot });
  if (at === 'current') open.offset = end;
  if ((flags & OpenFlag.O_SYNC) !== 0) yield* vfs.ffs.fsync({ file });
  return written;
}

/** For the kernel's own writers, which have no use for a short write. */
export function* writeWhole(caller: Caller, open: OpenFile, at: Position, data: Uint8Array): Task {
  for (let done = 0; done < data.length;) {
    done += yield* writeAt(caller, open, at === 'current' ? at : at + done, data.subarray(done));
  }
}

/** FIFOs can be opened, but carry no data. */
function regular(open: OpenInode): OpenInode {
  if (open.type === FileType.regular) return open;
  throw new SystemError(open.type === FileType.directory ? 'EISDIR' : 'EOPNOTSUPP');
}

/** A program that someone has changed must not keep its privileges. */
function losesSetId(caller: Caller, { mode }: FileStatus): boolean {
  return (mode & SET_ID_BITS) !== 0 && !caller.isRoot;
}

function clearSetId({ vfs }: Caller, { file, mode }: FileStatus): Task {
  const changes = { mode: mode & PERMISSION_BITS & ~SET_ID_BITS };
  return vfs.ffs.setStatus({ file, changes, asRoot: false });
}

export function* lseek({ vfs }: Caller, open: OpenFile, { offset, whence }: Seek): Task<number> {
  if (open.mount && open.type === FileType.fifo) throw new SystemError('ESPIPE');
  if (whence === 'data' && open.mount) return (open.offset = yield* nextData(vfs, open, offset));
  let origin = whence === 'current' ? open.offset : 0;
  if (whence === 'end') {
    origin = (open.mount ? yield* vfs.ffs.stat({ file: open.file }) : open.device.status).size;
  }
  return (open.offset = requireCount(origin + offset));
}

function* nextData({ ffs }: Vfs, open: OpenInode, offset: number): Task<number> {
  const { file } = regular(open);
  const found = yield* ffs.seekData({ file, offset: requireCount(offset) });
  if (found >= (yield* ffs.stat({ file })).size) throw new SystemError('ENXIO');
  return found;
}

export function truncate(caller: Caller, target: Vnode, { size }: { size: number }): Task {
  requireCount(size, Infinity);
  if (isDirectory(target.status)) throw new SystemError('EISDIR');
  requireWriteAccess(caller, target.mount, target.status);
  return resize(caller, target.status, size);
}

export function* ftruncate(caller: Caller, open: OpenFile, { size }: { size: number }): Task {
  requireCount(size, Infinity);
  if (!allowsWriting(open.flags)) throw new SystemError('EINVAL');
  if (open.mount) yield* resize(caller, yield* caller.vfs.ffs.stat({ file: open.file }), size);
}

/** Only a regular file has a size to change. For any other this does nothing. */
export function* resize(caller: Caller, status: FileStatus, size: number): Task {
  refuseFlags(status, IMMUTABLE | APPEND_ONLY | FileFlag.SF_SNAPSHOT);
  if (fileType(status.mode) !== FileType.regular) return;
  if (!Number.isSafeInteger(size)) throw new SystemError('EFBIG');
  yield* caller.vfs.ffs.truncate({ file: status.file, size, asRoot: caller.isRoot });
  if (losesSetId(caller, status)) yield* clearSetId(caller, status);
}

export function* fsync({ vfs }: Caller, open: OpenFile): Task {
  if (open.mount && open.mount.options.readOnly !== true) yield* vfs.ffs.fsync({ file: open.file });
}
