/** The calls of `node:fs` that read and set attributes, as programs over the system calls. */
import { SystemError, tolerating } from '../../messages/errors';
import type { FileStatus } from '../../messages/files';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { isDirectory } from '../../ufs/inode';
import {
  integerOf,
  type Mode,
  modeOf,
  ownershipOf,
  type PathLike,
  pathOf,
  type Time,
  timeOf,
} from './arguments';
import { isArgumentError } from './errors';
import { type StatOptions, type StatsFs, statsOf, volumeStatsOf } from './stats';

type Found = ReturnType<typeof statsOf> | undefined;

const X_OK = 1;
const W_OK = 2;

function* lookUp(asked: Task<FileStatus>, options?: StatOptions | null): Task<Found> {
  const mayBeMissing = options?.throwIfNoEntry === false;
  const status = yield* mayBeMissing ? tolerating(asked, 'ENOENT') : asked;
  return status && statsOf(status, options);
}

export function stat(sys: SystemCalls, path: PathLike, options?: StatOptions | null): Task<Found> {
  return lookUp(sys.stat({ path: pathOf(path) }), options);
}

export function lstat(sys: SystemCalls, path: PathLike, options?: StatOptions | null): Task<Found> {
  return lookUp(sys.lstat({ path: pathOf(path) }), options);
}

export function fstat(sys: SystemCalls, fd: number, options?: StatOptions | null): Task<Found> {
  return lookUp(sys.fstat({ fd }), options);
}

export function* statfs(
  sys: SystemCalls,
  path: PathLike,
  options?: StatOptions | null,
): Task<StatsFs<number | bigint>> {
  return volumeStatsOf(yield* sys.statfs({ path: pathOf(path) }), options);
}

/** What is not a path does not exist. */
export function* exists(sys: SystemCalls, path: PathLike): Task<boolean> {
  try {
    return (yield* tolerating(sys.stat({ path: pathOf(path) }))) !== undefined;
  } catch (error) {
    if (!isArgumentError(error)) throw error;
    return false;
  }
}

/** The caller is root, whom only a read-only mount stops, or a file that nobody may run. */
export function* access(sys: SystemCalls, file: PathLike, mode?: number | null): Task {
  const [path, wanted] = [pathOf(file), integerOf(mode ?? 0, 'mode', 0, 7)];
  const status = yield* sys.stat({ path });
  if (wanted & W_OK && (yield* tolerating(sys.statfs({ path })))?.readOnly) {
    throw new SystemError('EROFS');
  }
  if (wanted & X_OK && !isDirectory(status) && !(status.mode & 0o111)) {
    throw new SystemError('EACCES');
  }
}

export function chmod(sys: SystemCalls, path: PathLike, mode: Mode): Task {
  return sys.chmod({ path: pathOf(path), mode: modeOf(mode) });
}

export function lchmod(sys: SystemCalls, path: PathLike, mode: Mode): Task {
  return sys.lchmod({ path: pathOf(path), mode: modeOf(mode) });
}

export function fchmod(sys: SystemCalls, fd: number, mode: Mode): Task {
  return sys.fchmod({ fd, mode: modeOf(mode) });
}

export function chown(sys: SystemCalls, path: PathLike, uid: number, gid: number): Task {
  return sys.chown({ path: pathOf(path), ...ownershipOf(uid, gid) });
}

export function lchown(sys: SystemCalls, path: PathLike, uid: number, gid: number): Task {
  return sys.lchown({ path: pathOf(path), ...ownershipOf(uid, gid) });
}

export function fchown(sys: SystemCalls, fd: number, uid: number, gid: number): Task {
  return sys.fchown({ fd, ...ownershipOf(uid, gid) });
}

export function utimes(sys: SystemCalls, path: PathLike, atime: Time, mtime: Time): Task {
  return sys.utimes({ path: pathOf(path), atime: timeOf(atime), mtime: timeOf(mtime) });
}

export function lutimes(sys: SystemCalls, path: PathLike, atime: Time, mtime: Time): Task {
  return sys.lutimes({ path: pathOf(path), atime: timeOf(atime), mtime: timeOf(mtime) });
}

export function futimes(sys: SystemCalls, fd: number, atime: Time, mtime: Time): Task {
  return sys.futimes({ fd, atime: timeOf(atime), mtime: timeOf(mtime) });
}
