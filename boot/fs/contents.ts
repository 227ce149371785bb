/// <reference types="node" preserve="true" />
/** The calls of `node:fs` that read and write whole files, as programs over the system calls. */
import { SystemError } from '../../messages/errors';
import { sameFile } from '../../messages/files';
import { writeAll } from '../../messages/bus/process';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { isDirectory, PERMISSION_BITS } from '../../ufs/inode';
import { readChunks, readRest } from '../../actors/userland/libc/io';
import {
  bytesOf,
  type Data,
  type Encoded,
  type Encoding,
  type Flags,
  integerOf,
  MAX_INT32,
  type Mode,
  type Options,
  optionsOf,
  type PathLike,
  pathOf,
  sizeOf,
} from './arguments';
import { open } from './descriptors';
import { wrongType } from './errors';

/** A path, or a descriptor that is already open. */
export type File = PathLike | number;

export interface FileOptions extends Encoded {
  readonly mode: Mode | null;
  readonly flag: Flags | null;
  /** Whether to `fsync` the file before returning. */
  readonly flush: boolean | null;
}

const CHUNK_BYTES = 2 ** 20;
const COPYFILE_EXCL = 1;
const COPYFILE_FICLONE_FORCE = 4;

function* withOpen<Result>(
  sys: SystemCalls,
  file: File,
  { flag, mode }: Partial<FileOptions>,
  work: (fd: number) => Task<Result>,
): Task<Result> {
  if (typeof file === 'number') return yield* work(file);
  const fd = yield* open(sys, file, flag, mode);
  try {
    return yield* work(fd);
  } finally {
    yield* sys.close({ fd });
  }
}

export function readFile(
  sys: SystemCalls,
  file: File,
  options?: Options<FileOptions>,
): Task<Buffer | string> {
  const { encoding, flag } = optionsOf(options);
  return withOpen(sys, file, { flag }, (fd) => readToEnd(sys, fd, encoding));
}

function* readToEnd(
  sys: SystemCalls,
  fd: number,
  encoding?: Encoding | null,
): Task<Buffer | string> {
  if ((yield* sys.fstat({ fd })).size > MAX_INT32) {
    throw new SystemError('EFBIG', 'File is larger than 2 GiB; read it in parts');
  }
  const whole = Buffer.concat(yield* readRest(sys, fd, CHUNK_BYTES));
  return encoding && encoding !== 'buffer' ? whole.toString(encoding) : whole;
}

export function writeFile(
  sys: SystemCalls,
  file: File,
  data: Data,
  options?: Options<FileOptions>,
): Task {
  const { encoding, flush, flag, mode } = optionsOf(options);
  if (typeof (flush ?? false) !== 'boolean') throw wrongType('flush', 'true or false', flush);
  const bytes = bytesOf(data, encoding);
  const store = flush ? writeAndFlush : writeAll;
  return withOpen(sys, file, { flag: flag || 'w', mode }, (fd) => store(sys, fd, bytes));
}

function* writeAndFlush(sys: SystemCalls, fd: number, bytes: Uint8Array): Task {
  yield* writeAll(sys, fd, bytes);
  yield* sys.fsync({ fd });
}

export function appendFile(
  sys: SystemCalls,
  file: File,
  data: Data,
  options?: Options<FileOptions>,
): Task {
  const given = optionsOf(options);
  return writeFile(sys, file, data, { ...given, flag: given.flag || 'a' });
}

export function truncate(sys: SystemCalls, file: File, length?: number): Task {
  const size = sizeOf(length);
  return typeof file === 'number'
    ? sys.ftruncate({ fd: file, size })
    : sys.truncate({ path: pathOf(file), size });
}

export function copyFile(
  sys: SystemCalls,
  from: PathLike,
  to: PathLike,
  how?: number | null,
): Task {
  const [source, target] = [pathOf(from), pathOf(to)];
  const bits = integerOf(how ?? 0, 'mode', 0, 7);
  if (bits & COPYFILE_FICLONE_FORCE) throw new SystemError('EOPNOTSUPP', 'UFS cannot clone a file');
  // Opened to append, so that the target is cut only once it is known not to be the source.
  const flag = bits & COPYFILE_EXCL ? 'ax' : 'a';
  return withOpen(sys, source, {}, (fd) => copyOpenFile(sys, fd, target, flag));
}

function* copyOpenFile(sys: SystemCalls, source: number, path: string, flag: string): Task {
  const original = yield* sys.fstat({ fd: source });
  if (isDirectory(original)) throw new SystemError('EISDIR');
  const mode = original.mode & PERMISSION_BITS;
  const fd = yield* open(sys, path, flag, mode);
  try {
    const copy = yield* sys.fstat({ fd });
    if (sameFile(original.file, copy.file)) return;
    yield* sys.ftruncate({ fd, size: 0 });
    if (copy.mode !== original.mode) yield* sys.fchmod({ fd, mode });
    yield* readChunks(sys, source, (chunk) => writeAll(sys, fd, chunk), CHUNK_BYTES);
  } finally {
    yield* sys.close({ fd });
  }
}
