/** The calls of `node:fs` that work on names and attributes, as programs over the system calls. */
import { isSystemError, SystemError, tolerating } from '../../messages/errors';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/task';
import { isDirectory } from '../../ufs/inode';
import { joinPath } from '../paths';
import { Dirent, Stats, type StatsFs, timestampOf } from './stats';

export interface ListOptions {
  readonly recursive?: boolean;
  readonly withFileTypes?: boolean;
}

export function* stat(sys: SystemCalls, path: string): Task<Stats> {
  return new Stats(yield* sys.stat({ path }));
}

export function* lstat(sys: SystemCalls, path: string): Task<Stats> {
  return new Stats(yield* sys.lstat({ path }));
}

/** The caller is root, so this asks only whether the file is there. */
export function* access(sys: SystemCalls, path: string): Task {
  yield* sys.stat({ path });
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

export function* mkdir(
  sys: SystemCalls,
  path: string,
  options: number | { readonly recursive?: boolean; readonly mode?: number } = {},
): Task {
  const { recursive = false, mode = 0o777 } =
    typeof options === 'number' ? { mode: options } : options;
  if (recursive) {
    const existing = yield* tolerating(sys.stat({ path }), 'ENOENT');
    if (existing && isDirectory(existing)) return;
    const parent = path.replace(/\/*[^/]*\/*$/, '');
    if (!existing && parent !== '') yield* mkdir(sys, parent, options);
  }
  try {
    yield* sys.mkdir({ path, mode });
  } catch (error) {
    // Another process may have made it meanwhile, and a last name of `..` is always there.
    const mayBeThere = recursive && isSystemError(error, 'EEXIST');
    if (!mayBeThere || !isDirectory(yield* sys.stat({ path }))) throw error;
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

export function chmod(sys: SystemCalls, path: string, mode: number): Task {
  return sys.chmod({ path, mode });
}

/** An owner or a group of -1 stays as it is. */
export function chown(sys: SystemCalls, path: string, uid: number, gid: number): Task {
  return sys.chown({ path, uid: uid === -1 ? undefined : uid, gid: gid === -1 ? undefined : gid });
}

export function utimes(
  sys: SystemCalls,
  path: string,
  atime: Date | number,
  mtime: Date | number,
): Task {
  return sys.utimes({ path, atime: timestampOf(atime), mtime: timestampOf(mtime) });
}
