/** Small steps that test programs share. */
import { type ErrorCode, isSystemError } from '../../messages/errors';
import { writeAll } from '../../messages/bus/process';
import { OpenFlag, type SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { decodeText, encodeText } from '../../ufs/names';

const { O_CREAT, O_RDONLY, O_TRUNC, O_WRONLY } = OpenFlag;

/** The error that a call ends in, or `'ok'`. */
export function* errorOf(task: Task<unknown>): Task<ErrorCode | 'ok'> {
  try {
    yield* task;
    return 'ok';
  } catch (error) {
    if (!isSystemError(error)) throw error;
    return error.code;
  }
}

export function* writeFile(sys: SystemCalls, path: string, data: string | Uint8Array = ''): Task {
  const fd = yield* sys.open({ path, flags: O_WRONLY | O_CREAT | O_TRUNC });
  try {
    yield* writeAll(sys, fd, typeof data === 'string' ? encodeText(data) : data);
  } finally {
    yield* sys.close({ fd });
  }
}

export function* readFile(sys: SystemCalls, path: string): Task<Uint8Array> {
  const fd = yield* sys.open({ path, flags: O_RDONLY });
  try {
    return yield* sys.read({ fd, length: (yield* sys.fstat({ fd })).size });
  } finally {
    yield* sys.close({ fd });
  }
}

export function* readText(sys: SystemCalls, path: string): Task<string> {
  return decodeText(yield* readFile(sys, path));
}

/** The names in a directory, sorted. */
export function* namesIn(sys: SystemCalls, path: string): Task<string[]> {
  return (yield* sys.readdir({ path })).map(({ name }) => name).sort();
}
