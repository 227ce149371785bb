/** The small routines that every program wants, over system calls. */
import { isSystemError, tolerating } from '../../../messages/errors';
import { writeAll } from '../../../messages/bus/process';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import { atOnce, type Task } from '../../../messages/bus/task';
import { concatBytes } from '../../../ufs/bytes';
import { isDirectory } from '../../../ufs/inode';
import { isComponent, parentPath, sortedByName } from './paths';

export const STANDARD_INPUT = 0;
export const CHUNK_BYTES = 64 * 1024;
export const OVERWRITE = OpenFlag.O_WRONLY | OpenFlag.O_CREAT | OpenFlag.O_TRUNC;
export const APPEND = OpenFlag.O_WRONLY | OpenFlag.O_CREAT | OpenFlag.O_APPEND;

export function* withFile<Result>(
  sys: SystemCalls,
  file: { path: string; flags: number; mode?: number },
  use: (fd: number) => Task<Result>,
): Task<Result> {
  const fd = yield* sys.open({ mode: 0o666, ...file });
  try {
    return yield* use(fd);
  } finally {
    yield* sys.close({ fd });
  }
}

export function* readChunks(
  sys: SystemCalls,
  fd: number,
  consume: (data: Uint8Array) => Task,
  chunkBytes = CHUNK_BYTES,
): Task {
  for (;;) {
    const data = yield* sys.read({ fd, length: chunkBytes });
    if (data.length === 0) return;
    yield* consume(data);
  }
}

/** The rest of a file, in the pieces in which it was read. */
export function* readRest(sys: SystemCalls, fd: number, chunkBytes?: number): Task<Uint8Array[]> {
  const chunks: Uint8Array[] = [];
  yield* readChunks(sys, fd, (data) => atOnce(() => void chunks.push(data)), chunkBytes);
  return chunks;
}

export function readFile(sys: SystemCalls, path: string): Task<Uint8Array[]> {
  return withFile(sys, { path, flags: OpenFlag.O_RDONLY }, (fd) => readRest(sys, fd));
}

export function writeFile(
  sys: SystemCalls,
  path: string,
  data: Uint8Array,
  flags = OVERWRITE,
): Task {
  return withFile(sys, { path, flags }, (fd) => writeAll(sys, fd, data));
}

export function* writeAllAt(sys: SystemCalls, fd: number, offset: number, data: Uint8Array): Task {
  for (let done = 0; done < data.length;) {
    done += yield* sys.pwrite({ fd, offset: offset + done, data: data.subarray(done) });
  }
}

/** Opens a file for reading, or with `-` uses standard input. */
export function withInput<Result>(
  sys: SystemCalls,
  path: string,
  use: (fd: number) => Task<Result>,
): Task<Result> {
  return path === '-'
    ? use(STANDARD_INPUT)
    : withFile(sys, { path, flags: OpenFlag.O_RDONLY }, use);
}

/** Shorter than `length` only at the end of the file. */
export function* readAt(
  sys: SystemCalls,
  fd: number,
  offset: number,
  length: number,
): Task<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for (let done = 0; done < length;) {
    const data = yield* sys.pread({ fd, offset: offset + done, length: length - done });
    if (data.length === 0) break;
    chunks.push(data);
    done += data.length;
  }
  return chunks.length === 1 ? chunks[0] : concatBytes(chunks);
}

export function* isDirectoryPath(sys: SystemCalls, path: string): Task<boolean> {
  const status = yield* tolerating(sys.stat({ path }));
  return status !== undefined && isDirectory(status);
}

/**
 * `mkdir -p`. Returns the first directory that it made, if any. Another process may be making the
 * same directories, and a last name of `..` is always there.
 */
export function* makeDirectories(
  sys: SystemCalls,
  path: string,
  mode = 0o777,
  parentMode = 0o777,
): Task<string | undefined> {
  const existing = yield* tolerating(sys.stat({ path }), 'ENOENT');
  if (existing && isDirectory(existing)) return undefined;
  const parent = parentPath(path);
  const first =
    existing || parent === path
      ? undefined
      : yield* makeDirectories(sys, parent, parentMode, parentMode);
  try {
    yield* sys.mkdir({ path, mode });
    return first ?? path;
  } catch (error) {
    if (!isSystemError(error, 'EEXIST') || !isDirectory(yield* sys.stat({ path }))) throw error;
    return first;
  }
}

/** A directory's names in order, without any that would lead out of it. */
export function* listNames(sys: SystemCalls, path: string): Task<string[]> {
  const names = (yield* sys.readdir({ path })).map(({ name }) => name);
  return sortedByName(names.filter(isComponent), String);
}
