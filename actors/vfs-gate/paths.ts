/** From a path to a file (`namei`), and from a directory back to its path. */
import { isSystemError, SystemError } from '../../messages/errors';
import { type FileStatus, MAX_PATH_BYTES } from '../../messages/files';
import type { Path } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { MAX_NAME_BYTES } from '../../ufs/directory';
import { FileType, fileType, isDirectory, ROOT_INODE } from '../../ufs/inode';
import { isLongerThan, storableText } from './arguments';
import type { Caller } from './caller';
import type { Directory, Mount, Vnode } from './mount';
import { Access, requireAccess } from './permissions';
import type { Vfs } from './vfs';

const MAX_SYMLINKS = 32;
const SLASH = 0x2f;

/** The last component of a path, which need not exist. */
export interface Entry {
  /** The mount of the file, which for a mount point is not that of the directory. */
  readonly mount: Mount;
  readonly directory: FileStatus;
  readonly name: string;
  readonly status: FileStatus | undefined;
  /** The path ended in a slash, so it can only name a directory. */
  readonly endsInSlash: boolean;
}

/** Symbolic links are followed, except that in the last component only if `follow` is set. */
export function* walk(caller: Caller, { path, at }: Path, follow: boolean): Task<Entry> {
  const { vfs } = caller;
  let rest = storableText(path, MAX_PATH_BYTES);
  if (rest === '') throw new SystemError('ENOENT');
  let here = yield* enter(vfs, rest.startsWith('/') ? rootOf(vfs) : startOf(caller, at));
  for (let start = skipSlashes(rest, 0), links = 0; ;) {
    const slash = rest.indexOf('/', start);
    const end = slash < 0 ? rest.length : slash;
    const name = start === end ? '.' : rest.slice(start, end);
    start = skipSlashes(rest, end);
    const isLast = start === rest.length;

    const { mount, file: directory } = whereToLook(caller, here, name);
    let found: Vnode | undefined = here;
    if (name !== '.') {
      const ticket = mount.admit('free');
      try {
        const status = yield* vfs.ffs.lookup({ directory, name });
        found = status && { mount, status };
      } finally {
        mount.dismiss('free', ticket);
      }
      for (let cover; (cover = found && coverOf(found));) found = yield* enter(vfs, cover);
    }
    if (found && isSymlink(found.status) && (follow || slash >= 0)) {
      if (++links > MAX_SYMLINKS) throw new SystemError('ELOOP');
      rest = yield* expandLink(vfs, found, rest.slice(end));
      if (rest.startsWith('/')) here = yield* enter(vfs, rootOf(vfs));
      start = skipSlashes(rest, 0);
      continue;
    }
    if (found && slash >= 0 && !isDirectory(found.status)) throw new SystemError('ENOTDIR');
    if (isLast) return entryOf(here, name, found, slash >= 0);
    if (!found) throw new SystemError('ENOENT');
    here = found;
  }
}

export function existing({ mount, status }: Entry): Vnode {
  if (!status) throw new SystemError('ENOENT');
  return { mount, status };
}

export function isMountRoot({ file }: { readonly file: { readonly inode: number } }): boolean {
  return file.inode === ROOT_INODE;
}

function rootOf({ rootMount }: Vfs): Directory {
  if (!rootMount) throw new SystemError('ENOENT');
  return { mount: rootMount, file: rootMount.root };
}

/** The absolute path of a directory, found as `getcwd` does: by searching each parent for it. */
export function* pathOf(vfs: Vfs, directory: Directory): Task<string> {
  let path = '';
  for (let here = uncover(directory); !isMountRoot(here);) {
    const { mount, status } = yield* enter(vfs, here);
    const parent = yield* mount.reading(() =>
      vfs.ffs.lookup({ directory: status.file, name: '..' }),
    );
    if (!parent) throw new SystemError('ENOENT');
    const entries = yield* mount.reading(() => vfs.ffs.readDirectory({ directory: parent.file }));
    const entry = entries.find(({ inode }) => inode === status.file.inode);
    if (!entry) throw new SystemError('ENOENT');
    path = `/${entry.name}${path}`;
    // This also ends the search on a damaged volume whose `..` entries form a loop.
    if (isLongerThan(path, MAX_PATH_BYTES)) throw new SystemError('ENAMETOOLONG');
    here = uncover({ mount, file: parent.file });
  }
  return path || '/';
}

function startOf(caller: Caller, at: number | undefined): Directory {
  if (at === undefined) return caller.directory ?? rootOf(caller.vfs);
  const open = caller.openFile(at);
  if (!open.mount || open.type !== FileType.directory) throw new SystemError('ENOTDIR');
  return open;
}

/** A directory that was found earlier, and may since have been removed or unmounted. */
function* enter(vfs: Vfs, { mount, file }: Directory): Task<Vnode> {
  if (mount.isGone) throw new SystemError('ENOENT');
  const ticket = mount.admit('free');
  try {
    return { mount, status: yield* vfs.ffs.stat({ file }) };
  } catch (error) {
    throw isSystemError(error, 'ESTALE') ? new SystemError('ENOENT') : error;
  } finally {
    mount.dismiss('free', ticket);
  }
}

function entryOf(
  parent: Vnode,
  name: string,
  found: Vnode | undefined,
  endsInSlash: boolean,
): Entry {
  const { mount } = found ?? parent;
  return { mount, directory: parent.status, name, status: found?.status, endsInSlash };
}

/** The directory in which the caller may look for a name. For `..` that can be under a mount. */
function whereToLook(caller: Caller, { mount, status }: Vnode, name: string): Directory {
  if (isLongerThan(name, MAX_NAME_BYTES)) throw new SystemError('ENAMETOOLONG');
  requireAccess(caller, status, Access.search);
  const directory = { mount, file: status.file };
  return name === '..' ? uncover(directory) : directory;
}

/** The root of what is mounted on a directory. */
function coverOf({ mount, status }: Vnode): Directory | undefined {
  const over = mount.children.size > 0 ? mount.children.get(status.file.inode) : undefined;
  return over && { mount: over, file: over.root };
}

/** For the root of a mount, the directory that it hides; any other directory is itself. */
function uncover(directory: Directory): Directory {
  const { covered } = directory.mount;
  return covered && isMountRoot(directory) ? uncover(covered) : directory;
}

function* expandLink(vfs: Vfs, { mount, status }: Vnode, remainder: string): Task<string> {
  const target = yield* mount.reading(() => vfs.ffs.readLink({ file: status.file }));
  if (target === '') throw new SystemError('ENOENT');
  return storableText(target + remainder, MAX_PATH_BYTES);
}

export function isSymlink({ mode }: FileStatus): boolean {
  return fileType(mode) === FileType.symlink;
}

function skipSlashes(path: string, from: number): number {
  let at = from;
  while (at < path.length && path.charCodeAt(at) === SLASH) at++;
  return at;
}
