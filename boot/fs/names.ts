/** The calls of `node:fs` that work on names and attributes, as programs over the system calls. */
import { makeDirectories } from '../../actors/userland/libc/io';
import { isSystemError, SystemError, tolerating } from '../../messages/errors';
import type { FileStatus } from '../../messages/files';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { FileType, fileType, isDirectory } from '../../ufs/inode';
import { baseName, joinPath, parentPath as parentOf } from '../../actors/userland/libc/paths';
import { type Mode, modeOf } from './modes';
import { Dirent, Stats, type StatsFs, timestampOf } from './stats';

export interface ListOptions {
  readonly recursive?: boolean;
  readonly withFileTypes?: boolean;
}

export interface StatOptions {
  readonly throwIfNoEntry?: boolean;
}

const X_OK = 1;

function* statsOf(asked: Task<FileStatus>, options: StatOptions = {}): Task<Stats | undefined> {
  const status = yield* options.throwIfNoEntry === false ? tolerating(asked, 'ENOENT') : asked;
  return status && new Stats(status);
}

export function stat(
  sys: SystemCalls,
  path: string,
  options?: StatOptions,
): Task<Stats | undefined> {
  return statsOf(sys.stat({ path }), options);
}

export function lstat(
  sys: SystemCalls,
  path: string,
  options?: StatOptions,
): Task<Stats | undefined> {
  return statsOf(sys.lstat({ path }), options);
}

/** The caller is root, who is refused only to run a file that nobody may run. */
export function* access(sys: SystemCalls, path: string, wanted = 0): Task {
  const status = yield* sys.stat({ path });
  if (wanted & X_OK && !isDirectory(status) && !(status.mode & 0o111)) {
    throw new SystemError('EACCES');
  }
}

/** A relative path is taken from the root, since these calls have no `chdir`. */
export function* realpath(sys: SystemCalls, path: string): Task<string> {
  // This also refuses a loop of links, so the rest ends.
  yield* sys.stat({ path });
  if (/^\/+$/.test(path) || path === '.') return '/';
  const [directory, name] = [yield* realpath(sys, parentOf(path)), baseName(path)];
  if (name === '.' || name === '..') return name === '.' ? directory : parentOf(directory);
  const found = joinPath(directory, name);
  if (fileType((yield* sys.lstat({ path: found })).mode) !== FileType.symlink) return found;
  const target = yield* sys.readlink({ path: found });
  return yield* realpath(sys, target.startsWith('/') ? target : joinPath(directory, target));
}

export function* exists(sys: SystemCalls, path: string): Task<boolean> {
  return (yield* tolerating(sys.stat({ path }))) !== undefined;
}

export function* statfs(sys: SystemCalls, path: string): Task<StatsFs> {
  const volume = yield* sys.statfs({ path });
  return {
    bsize: volume.fragmentBytes,
    blocks: volume.totalFragments,
    bfree: volume.freeFragments,
    bavail: volume.availableFragments,
    files: volume.totalInodes,
    ffree: volume.freeInodes,
  };
}

/** With `recursive`, gives the first directory that it made. */
export function* mkdir(
  sys: SystemCalls,
  path: string,
  options: Mode | { readonly recursive?: boolean; readonly mode?: Mode } = {},
): Task<string | undefined> {
  const { recursive = false, mode = 0o777 } =
    typeof options === 'object' ? options : { mode: options };
  if (recursive) return yield* makeDirectories(sys, path, modeOf(mode), modeOf(mode));
  yield* sys.mkdir({ path, mode: modeOf(mode) });
  return undefined;
}

/** The six characters are the first number that is free, so that a run can be repeated. */
export function* mkdtemp(sys: SystemCalls, prefix: string): Task<string> {
  for (let number = 1; ; number++) {
    const path = prefix + String(number).padStart(6, '0');
    try {
      yield* sys.mkdir({ path, mode: 0o700 });
      return path;
    } catch (error) {
      if (!isSystemError(error, 'EEXIST')) throw error;
    }
  }
}

/** Sorted by name, as `node:fs` gives them. */
export function* readdir(
  sys: SystemCalls,
  path: string,
  options: BufferEncoding | ListOptions = {},
): Task<string[] | Dirent[]> {
  const { recursive, withFileTypes } = typeof options === 'string' ? ({} as ListOptions) : options;
  const entries: Dirent[] = [];
  const directories = [path];
  for (const directory of directories) {
    const listed = yield* sys.readdir({ path: directory });
    for (const { name, kind } of listed.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const entry = new Dirent(name, directory, kind << 12);
      entries.push(entry);
      if (recursive && entry.isDirectory()) directories.push(joinPath(directory, name));
    }
  }
  if (withFileTypes) return entries;
  return entries.map(({ name, parentPath }) =>
    joinPath(parentPath, name).slice(joinPath(path, '').length),
  );
}

export function* rm(
  sys: SystemCalls,
  path: string,
  options: { readonly recursive?: boolean; readonly force?: boolean } = {},
): Task {
  const status = yield* options.force
    ? tolerating(sys.lstat({ path }), 'ENOENT')
    : sys.lstat({ path });
  if (!status) return;
  if (!isDirectory(status)) {
    yield* sys.unlink({ path });
    return;
  }
  if (!options.recursive) throw new SystemError('EISDIR');
  for (const { name } of yield* sys.readdir({ path }))
    yield* rm(sys, joinPath(path, name), options);
  yield* sys.rmdir({ path });
}

export function rmdir(sys: SystemCalls, path: string): Task {
  return sys.rmdir({ path });
}

export function unlink(sys: SystemCalls, path: string): Task {
  return sys.unlink({ path });
}

export function rename(sys: SystemCalls, path: string, target: string): Task {
  return sys.rename({ path, target });
}

export function link(sys: SystemCalls, existing: string, path: string): Task {
  return sys.link({ path, existing });
}

export function symlink(sys: SystemCalls, target: string, path: string): Task {
  return sys.symlink({ path, target });
}

export function readlink(sys: SystemCalls, path: string): Task<string> {
  return sys.readlink({ path });
}

export function truncate(sys: SystemCalls, path: string, size = 0): Task {
  return sys.truncate({ path, size });
}

export function chmod(sys: SystemCalls, path: string, mode: Mode): Task {
  return sys.chmod({ path, mode: modeOf(mode) });
}

export function fchmod(sys: SystemCalls, fd: number, mode: Mode): Task {
  return sys.fchmod({ fd, mode: modeOf(mode) });
}

/** An owner or a group of -1 stays as it is. */
function ownership(uid: number, gid: number): { uid?: number; gid?: number } {
  return { uid: uid === -1 ? undefined : uid, gid: gid === -1 ? undefined : gid };
}

export function chown(sys: SystemCalls, path: string, uid: number, gid: number): Task {
  return sys.chown({ path, ...ownership(uid, gid) });
}

export function fchown(sys: SystemCalls, fd: number, uid: number, gid: number): Task {
  return sys.fchown({ fd, ...ownership(uid, gid) });
}

export function utimes(
  sys: SystemCalls,
  path: string,
  atime: Date | number,
  mtime: Date | number,
): Task {
  return sys.utimes({ path, atime: timestampOf(atime), mtime: timestampOf(mtime) });
}
