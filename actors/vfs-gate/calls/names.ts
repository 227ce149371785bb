/** The calls that make, move and remove names. */
import { SystemError } from '../../../messages/errors';
import type { Place } from '../../../messages/ffs';
import { type FileStatus, MAX_PATH_BYTES, sameFile } from '../../../messages/files';
import type { Fields } from '../../../messages/protocols';
import type { NameCalls, Path } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import type { DirectoryEntry } from '../../../ufs/directory';
import {
  FileType,
  fileType,
  isDevice,
  isDirectory,
  MAX_LINKS,
  ModeBit,
  PERMISSION_BITS,
  WHITEOUT_INODE,
} from '../../../ufs/inode';
import { requireCount, storableText } from '../arguments';
import type { Caller } from '../caller';
import type { Mount, Vnode } from '../mount';
import { type Entry, existing, isMountRoot, isSymlink, walk } from '../paths';
import {
  Access,
  APPEND_ONLY,
  IMMUTABLE,
  isInGroup,
  refuseFlags,
  requireAccess,
  requireRemovable,
  requireRoot,
  requireWritableMount,
  requireWriteAccess,
} from '../permissions';
import { staleIfExists } from '../restart';

const EVERYONE = 0o777;

/** The two names of a link or a rename. The gate is that of the new one. */
interface TwoNames {
  readonly mount: Mount;
  readonly from: Entry;
  readonly to: Entry;
}

export function placeOf({ directory, name }: Entry): Place {
  return { directory: directory.file, name };
}

export function requireCreatable(caller: Caller, entry: Entry, type: number): void {
  if (entry.status) throw new SystemError('EEXIST');
  if (entry.endsInSlash && type !== FileType.directory) throw new SystemError('ENOENT');
  requireWriteAccess(caller, entry.mount, entry.directory);
}

/** As in BSD, a new file takes the group of its directory, whether or not that is set-group-ID. */
export function create(
  caller: Caller,
  entry: Entry,
  type: number,
  permissions: number,
  contents?: { readonly deviceNumber?: number; readonly linkTarget?: string },
): Task<FileStatus> {
  requireCreatable(caller, entry, type);
  const { gid, file: directory } = entry.directory;
  let mode = type | (permissions & PERMISSION_BITS & ~caller.umask);
  if (!caller.isRoot && !isInGroup(caller, gid)) mode &= ~ModeBit.setGid;
  return caller.vfs.ffs.create({
    directory,
    name: entry.name,
    mode,
    uid: caller.credentials.uid,
    gid,
    deviceNumber: contents?.deviceNumber,
    linkTarget: contents?.linkTarget,
    asRoot: caller.isRoot,
  });
}

export function* mkdir(caller: Caller, entry: Entry, { mode }: { mode: number }): Task {
  yield* create(caller, entry, FileType.directory, mode & EVERYONE);
}

export function* mkfifo(caller: Caller, entry: Entry, { mode }: { mode: number }): Task {
  yield* create(caller, entry, FileType.fifo, mode);
}

export function* mknod(
  caller: Caller,
  entry: Entry,
  message: { mode: number; deviceNumber: number },
): Task {
  const type = fileType(message.mode);
  const deviceNumber = requireCount(message.deviceNumber);
  if (type === FileType.fifo && deviceNumber === 0) {
    yield* mkfifo(caller, entry, message);
  } else if (isDevice(message)) {
    requireRoot(caller);
    yield* create(caller, entry, type, message.mode, { deviceNumber });
  } else if (type === FileType.whiteout) {
    requireRoot(caller);
    requireCreatable(caller, entry, type);
    yield* caller.vfs.ffs.setWhiteout({ ...placeOf(entry), present: true, asRoot: true });
  } else {
    throw new SystemError('EINVAL');
  }
}

export function* undelete(caller: Caller, entry: Entry): Task {
  requireCreatable(caller, entry, FileType.whiteout);
  yield* caller.vfs.ffs.setWhiteout({ ...placeOf(entry), present: false, asRoot: caller.isRoot });
}

export function* bind(caller: Caller, entry: Entry): Task {
  if (entry.status) throw new SystemError('EADDRINUSE');
  try {
    yield* create(caller, entry, FileType.socket, EVERYONE);
  } catch (error) {
    throw staleIfExists(error);
  }
}

export function* symlink(caller: Caller, entry: Entry, { target }: { target: string }): Task {
  const linkTarget = storableText(target, MAX_PATH_BYTES);
  yield* create(caller, entry, FileType.symlink, EVERYONE, { linkTarget });
}

function* findBoth(caller: Caller, source: Path, follow: boolean, target: Path): Task<TwoNames> {
  const from = yield* walk(caller, source, follow);
  if (!from.status) throw new SystemError('ENOENT');
  const to = yield* walk(caller, target, false);
  return { mount: to.mount, from, to };
}

export function byLinkNames(caller: Caller, message: Fields<NameCalls['link']>): Task<TwoNames> {
  const source = { path: message.existing, at: message.existingAt };
  return findBoth(caller, source, message.follow ?? true, message);
}

export function byRenameNames(
  caller: Caller,
  message: Fields<NameCalls['rename']>,
): Task<TwoNames> {
  return findBoth(caller, message, false, { path: message.target, at: message.targetAt });
}

export function* link(caller: Caller, { from, to }: TwoNames): Task {
  const { status } = existing(from);
  if (isDirectory(status)) throw new SystemError('EPERM');
  requireCreatable(caller, to, fileType(status.mode));
  if (from.mount !== to.mount) throw new SystemError('EXDEV');
  if (status.links >= MAX_LINKS) throw new SystemError('EMLINK');
  refuseFlags(status, IMMUTABLE | APPEND_ONLY);
  yield* caller.vfs.ffs.link({ ...placeOf(to), file: status.file, asRoot: caller.isRoot });
}

export function unlink(caller: Caller, { mount, directory, name, status }: Entry): Task {
  if (!status) throw new SystemError('ENOENT');
  requireRemovable(caller, mount, directory, status);
  if (isDirectory(status)) throw new SystemError('EPERM');
  return caller.vfs.ffs.remove({ directory: directory.file, name, file: status.file });
}

export function* rmdir(caller: Caller, entry: Entry): Task {
  const { mount, status } = existing(entry);
  refuseFixedName(entry, status);
  requireRemovable(caller, mount, entry.directory, status);
  if (!isDirectory(status)) throw new SystemError('ENOTDIR');
  yield* caller.vfs.ffs.remove({ file: status.file, ...placeOf(entry) });
}

export function* rename(caller: Caller, { mount, from, to }: TwoNames): Task {
  const { status } = existing(from);
  const replaced = to.status;
  refuseFixedName(from, status);
  if (replaced) refuseFixedName(to, replaced);
  requireWritableMount(from.mount);
  requireWritableMount(mount);
  if (from.mount !== mount) throw new SystemError('EXDEV');
  requireRemovable(caller, mount, from.directory, status);
  if (replaced) {
    requireRemovable(caller, mount, to.directory, replaced);
    if (isDirectory(status) !== isDirectory(replaced)) {
      throw new SystemError(isDirectory(status) ? 'ENOTDIR' : 'EISDIR');
    }
    if (sameFile(status.file, replaced.file)) return;
  } else {
    requireCreatable(caller, to, fileType(status.mode));
  }
  // A directory that changes parents has its `..` rewritten.
  if (isDirectory(status) && !sameFile(from.directory.file, to.directory.file)) {
    requireAccess(caller, status, Access.write);
  }
  try {
    yield* caller.vfs.ffs.rename({
      source: placeOf(from),
      target: placeOf(to),
      file: status.file,
      replaced: replaced?.file,
      asRoot: caller.isRoot,
    });
  } catch (error) {
    throw staleIfExists(error);
  }
}

/** Mount points, `.` and `..` can be neither moved nor removed. */
function refuseFixedName({ name }: Entry, status: FileStatus): void {
  if (isMountRoot(status)) throw new SystemError('EBUSY');
  if (isDots(name)) throw new SystemError('EINVAL');
}

function isDots(name: string): boolean {
  return name === '.' || name === '..';
}

export function* readdir(caller: Caller, { status }: Vnode): Task<DirectoryEntry[]> {
  const { ffs, kernel } = caller.vfs;
  if (!isDirectory(status)) throw new SystemError('ENOTDIR');
  requireAccess(caller, status, Access.read);
  const entries = yield* ffs.readDirectory({ directory: status.file });
  yield* kernel.scheduler.compute(entries.length * kernel.cpu.microsPerRecord);
  return entries.filter(({ name, inode }) => inode !== WHITEOUT_INODE && !isDots(name));
}

export function readlink({ vfs }: Caller, { status }: Vnode): Task<string> {
  if (!isSymlink(status)) throw new SystemError('EINVAL');
  return vfs.ffs.readLink({ file: status.file });
}
