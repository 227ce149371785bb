/// <reference types="node" preserve="true" />
/** The calls of `node:fs` that open, read and write descriptors, as programs over the system calls. */
import { isSystemError } from '../../messages/errors';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { concatBytes } from '../../ufs/bytes';
import {
  bytesOf,
  type Flags,
  flagsOf,
  integerOf,
  type Mode,
  modeOf,
  optionsOf,
  type PathLike,
  pathOf,
  sizeOf,
  viewOf,
} from './arguments';
import { OpenError, wrongType } from './errors';

/** Where in the file a transfer begins. Null or -1 means at the descriptor's own offset. */
type Position = number | bigint | null;

/** Part of a buffer, and its place in the file. */
export interface Range {
  readonly offset?: number | null;
  readonly length?: number | null;
  readonly position?: Position;
}

type RangeArguments =
  [range?: Range | null] | [offset?: number | null, length?: number | null, position?: Position];

export type WriteArguments =
  | [text: string, position?: Position, encoding?: BufferEncoding | null]
  | [buffer: NodeJS.ArrayBufferView, ...range: RangeArguments];

function rangeOf(
  buffer: NodeJS.ArrayBufferView,
  [first, ...rest]: RangeArguments,
): { part: Uint8Array; position: unknown } {
  const whole = viewOf(buffer);
  const range: Range =
    typeof first === 'object' && first !== null
      ? first
      : { offset: first, length: rest[0], position: rest[1] };
  const offset = integerOf(range.offset ?? 0, 'offset', 0, whole.length);
  const room = whole.length - offset;
  const length = integerOf(range.length ?? room, 'length', 0, room);
  return { part: whole.subarray(offset, offset + length), position: range.position };
}

function partsOf(buffers: readonly NodeJS.ArrayBufferView[]): Uint8Array[] {
  if (!Array.isArray(buffers)) throw wrongType('buffers', 'an array', buffers);
  return buffers.map(viewOf);
}

function readAt(sys: SystemCalls, fd: number, length: number, position: unknown): Task<Uint8Array> {
  const given = typeof position === 'bigint' ? Number(position) : (position ?? -1);
  const offset = integerOf(given, 'position', -1, Number.MAX_SAFE_INTEGER);
  return offset === -1 ? sys.read({ fd, length }) : sys.pread({ fd, offset, length });
}

/** Node takes anything that is not an offset for the descriptor's own. */
function writeAt(sys: SystemCalls, fd: number, data: Uint8Array, position: unknown): Task<number> {
  const offset = typeof position === 'bigint' ? Number(position) : position;
  return typeof offset === 'number' && Number.isSafeInteger(offset) && offset >= 0
    ? sys.pwrite({ fd, offset, data })
    : sys.write({ fd, data });
}

export function* open(
  sys: SystemCalls,
  path: PathLike,
  flags?: Flags | null,
  mode?: Mode | null,
): Task<number> {
  const message = { path: pathOf(path), flags: flagsOf(flags ?? 'r'), mode: modeOf(mode ?? 0o666) };
  try {
    return yield* sys.open(message);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    // EMLINK is FreeBSD's own answer to O_NOFOLLOW. Node's programs look for POSIX's.
    throw error.code === 'EMLINK'
      ? new OpenError('ELOOP')
      : new OpenError(error.code, error.message);
  }
}

export function close(sys: SystemCalls, fd: number): Task {
  return sys.close({ fd });
}

export function fsync(sys: SystemCalls, fd: number): Task {
  return sys.fsync({ fd });
}

export const fdatasync = fsync;

export function ftruncate(sys: SystemCalls, fd: number, size?: number): Task {
  return sys.ftruncate({ fd, size: sizeOf(size) });
}

export function* read(
  sys: SystemCalls,
  fd: number,
  buffer: NodeJS.ArrayBufferView,
  ...range: RangeArguments
): Task<number> {
  const { part, position } = rangeOf(buffer, range);
  if (part.length === 0) return 0;
  const data = yield* readAt(sys, fd, part.length, position);
  part.set(data);
  return data.length;
}

export function* readv(
  sys: SystemCalls,
  fd: number,
  buffers: readonly NodeJS.ArrayBufferView[],
  position?: Position,
): Task<number> {
  const parts = partsOf(buffers);
  const room = parts.reduce((sum, part) => sum + part.length, 0);
  const data = yield* readAt(sys, fd, room, position);
  let done = 0;
  for (const part of parts) part.set(data.subarray(done, (done += part.length)));
  return data.length;
}

export function write(sys: SystemCalls, fd: number, ...args: WriteArguments): Task<number> {
  const [source, ...rest] = args;
  if (typeof source === 'string') {
    const { encoding } = optionsOf(typeof rest[1] === 'string' ? rest[1] : null);
    return writeAt(sys, fd, bytesOf(source, encoding), rest[0]);
  }
  const { part, position } = rangeOf(source, rest as RangeArguments);
  return writeAt(sys, fd, part, position);
}

export function writev(
  sys: SystemCalls,
  fd: number,
  buffers: readonly NodeJS.ArrayBufferView[],
  position?: Position,
): Task<number> {
  return writeAt(sys, fd, concatBytes(partsOf(buffers)), position);
}
