/// <reference types="node" preserve="true" />
/** The calls of `node:fs` that work on names, as programs over the system calls. */
import { makeDirectories } from '../../actors/userland/libc/io';
import { baseName, joinPath, parentPath, sortedByName } from '../../actors/userland/libc/paths';
import { isSystemError, SystemError, tolerating } from '../../messages/errors';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { FileType, fileType, isDirectory } from '../../ufs/inode';
import {
  type Encoded,
  encodeName,
  type Mode,
  modeOf,
  type Options,
  optionsOf,
  type PathLike,
  pathOf,
} from './arguments';
import { Dirent } from './stats';

type Name = string | Buffer;

export interface ListOptions extends Encoded {
  readonly recursive: boolean;
  readonly withFileTypes: boolean;
}

export interface RemoveOptions {
  readonly recursive?: boolean;
  readonly force?: boolean;
}

export function* realpath(
  sys: SystemCalls,
  path: PathLike,
  options?: Options<Encoded>,
): Task<Name> {
  const { encoding } = optionsOf(options);
  return encodeName(yield* resolveLinks(sys, pathOf(path)), encoding);
}

/** A relative path is taken from the root, since these calls have no `chdir`. */
function* resolveLinks(sys: SystemCalls, path: string): Task<string> {
  // This also refuses a loop of links, so the rest ends.
  yield* sys.stat({ path });
  if (/^\/+$/.test(path) || path === '.') return '/';
  const [directory, name] = [yield* resolveLinks(sys, parentPath(path)), baseName(path)];
  if (name === '.' || name === '..') return name === '.' ? directory : parentPath(directory);
  const found = joinPath(directory, name);
  if (fileType((yield* sys.lstat({ path: found })).mode) !== FileType.symlink) return found;
  const target = yield* sys.readlink({ path: found });
  return yield* resolveLinks(sys, target.startsWith('/') ? target : joinPath(directory, target));
}

/** With `recursive`, gives the first directory that it made. */
export function* mkdir(
  sys: SystemCalls,
  directory: PathLike,
  options?: Mode | { readonly recursive?: boolean; readonly mode?: Mode } | null,
): Task<string | undefined> {
  const given = typeof options === 'object' ? (options ?? {}) : { mode: options };
  const [path, mode] = [pathOf(directory), modeOf(given.mode ?? 0o777)];
  if (given.recursive) return yield* makeDirectories(sys, path, mode, mode);
  yield* sys.mkdir({ path, mode });
  return undefined;
}

/** The six characters are the first number that is free, so that a run can be repeated. */
export function* mkdtemp(
  sys: SystemCalls,
  prefix: PathLike,
  options?: Options<Encoded>,
): Task<Name> {
  const { encoding } = optionsOf(options);
  for (let number = 1; ; number++) {
    const path = pathOf(prefix) + String(number).padStart(6, '0');
    try {
      yield* sys.mkdir({ path, mode: 0o700 });
      return encodeName(path, encoding);
    } catch (error) {
      if (!isSystemError(error, 'EEXIST')) throw error;
    }
  }
}

/** Sorted by name, as `node:fs` gives them. */
export function* readdir(
  sys: SystemCalls,
  path: PathLike,
  options?: Options<ListOptions>,
): Task<Name[] | Dirent<Name>[]> {
  const { encoding, recursive, withFileTypes } = optionsOf(options);
  const top = pathOf(path);
  const entries: Dirent[] = [];
  const directories = [top];
  for (const directory of directories) {
    const listed = yield* sys.readdir({ path: directory });
    for (const { name, kind } of sortedByName(listed, (entry) => entry.name)) {
      const entry = new Dirent(name, directory, kind << 12);
      entries.push(entry);
      if (recursive && entry.isDirectory()) directories.push(joinPath(directory, name));
    }
  }
  if (withFileTypes) {
    return entries.map((entry) => Object.assign(entry, { name: encodeName(entry.name, encoding) }));
  }
  const paths = entries.map((entry) => joinPath(entry.parentPath, entry.name));
  return paths.map((each) => encodeName(each.slice(joinPath(top, '').length), encoding));
}

export function* rm(sys: SystemCalls, file: PathLike, options?: RemoveOptions | null): Task {
  const path = pathOf(file);
  const asked = sys.lstat({ path });
  const status = yield* options?.force ? tolerating(asked, 'ENOENT') : asked;
  if (!status) return;
  if (!isDirectory(status)) yield* sys.unlink({ path });
  else if (options?.recursive) yield* rmdir(sys, path, options);
  else throw new SystemError('EISDIR');
}

export function* rmdir(
  sys: SystemCalls,
  directory: PathLike,
  options?: RemoveOptions | null,
): Task {
  const path = pathOf(directory);
  if (options?.recursive && isDirectory(yield* sys.lstat({ path }))) {
    for (const { name } of yield* sys.readdir({ path })) {
      yield* rm(sys, joinPath(path, name), options);
    }
  }
  yield* sys.rmdir({ path });
}

export function unlink(sys: SystemCalls, path: PathLike): Task {
  return sys.unlink({ path: pathOf(path) });
}

export function rename(sys: SystemCalls, path: PathLike, target: PathLike): Task {
  return sys.rename({ path: pathOf(path), target: pathOf(target) });
}

export function link(sys: SystemCalls, existing: PathLike, path: PathLike): Task {
  return sys.link({ path: pathOf(path), existing: pathOf(existing) });
}

export function symlink(sys: SystemCalls, target: PathLike, path: PathLike): Task {
  return sys.symlink({ path: pathOf(path), target: pathOf(target) });
}

export function* readlink(
  sys: SystemCalls,
  path: PathLike,
  options?: Options<Encoded>,
): Task<Name> {
  const { encoding } = optionsOf(options);
  return encodeName(yield* sys.readlink({ path: pathOf(path) }), encoding);
}
