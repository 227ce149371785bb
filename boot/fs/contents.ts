/// <reference types="node" preserve="true" />
/** The calls of `node:fs` that open, read and write files, as programs over the system calls. */
import { SystemError } from '../../messages/errors';
import { sameFile } from '../../messages/files';
import { writeAll } from '../../messages/bus/process';
import { OpenFlag, type SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { readChunks, readRest } from '../../actors/userland/libc/io';
import { type Mode, modeOf } from './modes';
import { Stats } from './stats';

export type Data = string | Uint8Array;
/** A path, or a descriptor that is already open. */
type File = string | number;

export interface WriteOptions {
  readonly encoding?: BufferEncoding | null;
  readonly mode?: Mode;
  readonly flag?: string;
  /** Whether to `fsync` the file before returning. */
  readonly flush?: boolean;
}

const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_SYNC, O_TRUNC, O_WRONLY } = OpenFlag;
const FLAG_LETTERS = /^(?:rs?|w|wx|xw|a[sx]?|[sx]a|sr)\+?$/;
const CHUNK_BYTES = 2 ** 20;
/** The most that `node:fs` reads into one buffer. */
const MAX_READ_BYTES = 2 ** 31 - 1;
const COPYFILE_EXCL = 1;

/** Only letters: the numbers in the host's `fs.constants` mean other things to a BSD kernel. */
function openFlags(letters: string): number {
  if (!FLAG_LETTERS.test(letters)) {
    throw new TypeError(`bad flags '${letters}': use letters as in node:fs, such as 'r+' or 'wx'`);
  }
  const has = (letter: string, flags: number): number => (letters.includes(letter) ? flags : 0);
  const access = letters.includes('+') ? O_RDWR : letters.includes('r') ? O_RDONLY : O_WRONLY;
  const creation = has('w', O_CREAT | O_TRUNC) | has('a', O_CREAT | O_APPEND) | has('x', O_EXCL);
  return access | creation | has('s', O_SYNC);
}

function bytesOf(data: Data, encoding?: BufferEncoding | null): Uint8Array {
  if (typeof data === 'string') return Buffer.from(data, encoding ?? 'utf8');
  if (!ArrayBuffer.isView(data)) throw new TypeError('the data must be a string or a Uint8Array');
  // A plain view, because a Buffer's `slice` does not copy as the kernel expects it to.
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

function optionsOf(options: BufferEncoding | WriteOptions | null | undefined): WriteOptions {
  return typeof options === 'string' ? { encoding: options } : (options ?? {});
}

function* withOpen<Result>(
  sys: SystemCalls,
  file: File,
  { flag, mode }: WriteOptions,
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

function isPosition(position: unknown): position is number {
  return typeof position === 'number' && position !== -1;
}

export function open(
  sys: SystemCalls,
  path: string,
  flags = 'r',
  mode: Mode = 0o666,
): Task<number> {
  return sys.open({ path, flags: openFlags(flags), mode: modeOf(mode) });
}

export function close(sys: SystemCalls, fd: number): Task {
  return sys.close({ fd });
}

export function fsync(sys: SystemCalls, fd: number): Task {
  return sys.fsync({ fd });
}

export const fdatasync = fsync;

export function ftruncate(sys: SystemCalls, fd: number, size = 0): Task {
  return sys.ftruncate({ fd, size });
}

export function* fstat(sys: SystemCalls, fd: number): Task<Stats> {
  return new Stats(yield* sys.fstat({ fd }));
}

export function* read(
  sys: SystemCalls,
  fd: number,
  buffer: Uint8Array,
  offset = 0,
  length = buffer.length - offset,
  position: number | null = null,
): Task<number> {
  requireRange(buffer, offset, length);
  const data = yield* isPosition(position)
    ? sys.pread({ fd, offset: position, length })
    : sys.read({ fd, length });
  buffer.set(data, offset);
  return data.length;
}

export type WriteArguments =
  | [text: string, position?: number | null, encoding?: BufferEncoding]
  | [buffer: Uint8Array, offset?: number | null, length?: number | null, position?: number | null];

export function write(sys: SystemCalls, fd: number, ...args: WriteArguments): Task<number> {
  const [source, second, third] = args;
  const isText = typeof source === 'string';
  const whole = bytesOf(source, typeof third === 'string' ? third : undefined);
  const offset = isText ? 0 : (second ?? 0);
  const length = typeof third === 'number' ? third : whole.length - offset;
  requireRange(whole, offset, length);
  const data = whole.subarray(offset, offset + length);
  const position = isText ? second : args[3];
  return isPosition(position)
    ? sys.pwrite({ fd, offset: position, data })
    : sys.write({ fd, data });
}

function requireRange(buffer: Uint8Array, offset: number, length: number): void {
  if (offset >= 0 && length >= 0 && offset + length <= buffer.length) return;
  throw new RangeError('the offset and the length must be numbers that lie within the buffer');
}

export function readFile(
  sys: SystemCalls,
  file: File,
  options?: BufferEncoding | WriteOptions | null,
): Task<Buffer | string> {
  const { encoding, flag } = optionsOf(options);
  return withOpen(sys, file, { flag }, (fd) => readToEnd(sys, fd, encoding));
}

function* readToEnd(
  sys: SystemCalls,
  fd: number,
  encoding?: BufferEncoding | null,
): Task<Buffer | string> {
  if ((yield* sys.fstat({ fd })).size > MAX_READ_BYTES) {
    throw new SystemError('EFBIG', 'File is larger than 2 GiB; read it in parts');
  }
  const whole = Buffer.concat(yield* readRest(sys, fd, CHUNK_BYTES));
  return encoding ? whole.toString(encoding) : whole;
}

export function writeFile(
  sys: SystemCalls,
  file: File,
  data: Data,
  options?: BufferEncoding | WriteOptions | null,
): Task {
  const { encoding, flush, flag = 'w', mode } = optionsOf(options);
  const bytes = bytesOf(data, encoding);
  const store = flush ? writeAndFlush : writeAll;
  return withOpen(sys, file, { flag, mode }, (fd) => store(sys, fd, bytes));
}

function* writeAndFlush(sys: SystemCalls, fd: number, bytes: Uint8Array): Task {
  yield* writeAll(sys, fd, bytes);
  yield* sys.fsync({ fd });
}

export function appendFile(
  sys: SystemCalls,
  file: File,
  data: Data,
  options?: BufferEncoding | WriteOptions | null,
): Task {
  return writeFile(sys, file, data, { flag: 'a', ...optionsOf(options) });
}

export function copyFile(sys: SystemCalls, from: string, to: string, copyMode = 0): Task {
  return withOpen(sys, from, {}, function* (source) {
    const { mode, file } = yield* sys.fstat({ fd: source });
    // The target is cut only once it is known not to be the source.
    const flag = copyMode & COPYFILE_EXCL ? 'ax' : 'a';
    yield* withOpen(sys, to, { flag, mode: mode & 0o7777 }, function* (target) {
      if (sameFile(file, (yield* sys.fstat({ fd: target })).file)) return;
      yield* sys.ftruncate({ fd: target, size: 0 });
      yield* readChunks(sys, source, (chunk) => writeAll(sys, target, chunk), CHUNK_BYTES);
    });
  });
}
