/** Opening and closing. */
import { SystemError } from '../../../messages/errors';
import { type FileHandle, type FileStatus, sameFile } from '../../../messages/files';
import { type Descriptor, OpenFlag, type Path } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { FileType, fileType, isDevice, isDirectory, ModeBit } from '../../../ufs/inode';
import { requireCount } from '../arguments';
import { type Caller, MAX_DESCRIPTORS } from '../caller';
import type { Device } from '../devices';
import type { Mount, Passage, Vnode } from '../mount';
import { ACCESS_MODE, allowsReading, allowsWriting, OpenDevice, OpenInode } from '../open-file';
import { type Entry, isSymlink, walk } from '../paths';
import {
  Access,
  APPEND_ONLY,
  refuseFlags,
  requireAccess,
  requireOwner,
  requireWriteAccess,
} from '../permissions';
import { Restart, staleIfExists } from '../restart';
import type { Target } from '../targets';
import { resize } from './contents';
import { create } from './names';

const { O_APPEND, O_CREAT, O_DIRECTORY, O_EXCL, O_EXLOCK } = OpenFlag;
const { O_NOFOLLOW, O_NONBLOCK, O_SHLOCK, O_TRUNC } = OpenFlag;
const EXCLUSIVE = O_CREAT | O_EXCL;
const LOCKS = O_SHLOCK | O_EXLOCK;

interface Opening {
  readonly flags: number;
  readonly mode?: number;
}

interface NamedDevice {
  readonly mount: undefined;
  readonly device: Device;
}

export function whenCreatingOrTruncating({ flags }: Opening): Passage {
  return (flags & (O_CREAT | O_TRUNC)) === 0 ? 'free' : 'gated';
}

export function byOpenPath(caller: Caller, message: Path & Opening): Task<Entry | NamedDevice> {
  const { flags, path } = message;
  const device = caller.vfs.devices.named(path);
  if (device) return namedDevice(device);
  return walk(caller, message, (flags & O_NOFOLLOW) === 0 && (flags & EXCLUSIVE) !== EXCLUSIVE);
}

function* namedDevice(device: Device): Task<NamedDevice> {
  return { mount: undefined, device };
}

export function* open(caller: Caller, target: Entry | NamedDevice, opening: Opening): Task<number> {
  requireOpenable(caller, opening);
  return caller.install(
    target.mount
      ? yield* openEntry(caller, target, opening)
      : openDevice(caller, target.device, opening.flags),
  );
}

export function* fhopen(caller: Caller, { mount, status }: Vnode, opening: Opening): Task<number> {
  requireOpenable(caller, opening);
  // A handle can only name a file that exists.
  if ((opening.flags & O_CREAT) !== 0) throw new SystemError('EINVAL');
  return caller.install(yield* openExisting(caller, mount, status, opening.flags));
}

/** What can be refused before anything is created. */
function requireOpenable(caller: Caller, { flags }: Opening): void {
  if ((flags & ACCESS_MODE) === ACCESS_MODE) throw new SystemError('EINVAL');
  caller.lowestFreeDescriptor();
}

function openDevice(caller: Caller, device: Device, flags: number): OpenDevice {
  if ((flags & EXCLUSIVE) === EXCLUSIVE) throw new SystemError('EEXIST');
  if ((flags & O_DIRECTORY) !== 0) throw new SystemError('ENOTDIR');
  if (allowsReading(flags)) requireAccess(caller, device.status, Access.read);
  if (allowsWriting(flags)) {
    requireAccess(caller, device.status, Access.write);
    device.requireWritable?.();
    if ((flags & O_TRUNC) !== 0) device.empty?.();
  }
  return new OpenDevice(caller.vfs, flags, device);
}

export function* openEntry(
  caller: Caller,
  entry: Entry,
  { flags, mode = 0o666 }: Opening,
): Task<OpenInode> {
  if (entry.status) {
    if ((flags & EXCLUSIVE) === EXCLUSIVE) throw new SystemError('EEXIST');
    return yield* openExisting(caller, entry.mount, entry.status, flags);
  }
  if ((flags & O_CREAT) === 0 || (flags & O_DIRECTORY) !== 0) throw new SystemError('ENOENT');
  let status: FileStatus;
  try {
    status = yield* create(caller, entry, FileType.regular, mode & ~ModeBit.sticky);
  } catch (error) {
    throw (flags & O_EXCL) === 0 ? staleIfExists(error) : error;
  }
  return yield* hold(caller, entry.mount, status, flags);
}

export function* openExisting(
  caller: Caller,
  mount: Mount,
  status: FileStatus,
  flags: number,
): Task<OpenInode> {
  const changes = allowsWriting(flags) || (flags & O_TRUNC) !== 0;
  const type = fileType(status.mode);
  // FreeBSD's answer to O_NOFOLLOW, where POSIX has ELOOP.
  if (isSymlink(status)) throw new SystemError('EMLINK');
  if (type === FileType.socket) throw new SystemError('EOPNOTSUPP');
  if (isDirectory(status)) {
    if (changes || (flags & (O_CREAT | O_DIRECTORY)) === O_CREAT) throw new SystemError('EISDIR');
  } else if ((flags & O_DIRECTORY) !== 0) {
    throw new SystemError('ENOTDIR');
  }
  if (changes) requireWriteAccess(caller, mount, status);
  if (changes && (flags & (O_APPEND | O_TRUNC)) !== O_APPEND) refuseFlags(status, APPEND_ONLY);
  if (allowsReading(flags)) requireAccess(caller, status, Access.read);
  const isUnread = type === FileType.fifo && !allowsReading(flags) && !hasReader(mount, status);
  if (isUnread || isDevice(status)) throw new SystemError('ENXIO');

  const opened = yield* hold(caller, mount, status, flags);
  try {
    if ((flags & O_TRUNC) !== 0) yield* resize(caller, status, 0);
  } catch (error) {
    yield* opened.release();
    throw error;
  }
  return opened;
}

/** Opens the file in the file system, with the lock that the flags ask for. */
function* hold(caller: Caller, mount: Mount, status: FileStatus, flags: number): Task<OpenInode> {
  const { file } = status;
  yield* caller.vfs.ffs.open({ file });
  if (!isLockedAgainst(mount, file, flags)) {
    return new OpenInode(caller.vfs, flags, mount, file, fileType(status.mode));
  }
  yield* mount.close(file);
  if ((flags & O_NONBLOCK) !== 0) throw new SystemError('EAGAIN');
  throw new Restart(waitForLock(mount, file, flags));
}

function* waitForLock(mount: Mount, file: FileHandle, flags: number): Task {
  while (isLockedAgainst(mount, file, flags)) {
    yield* mount.nextChange(`the lock on inode ${file.inode} of ${file.device}`);
  }
}

function isLockedAgainst(mount: Mount, file: FileHandle, flags: number): boolean {
  if ((flags & LOCKS) === 0) return false;
  const conflicts = (flags & O_EXLOCK) === 0 ? O_EXLOCK : LOCKS;
  return opensOf(mount, file).some((other) => (other.flags & conflicts) !== 0);
}

function hasReader(mount: Mount, { file }: FileStatus): boolean {
  return opensOf(mount, file).some((other) => allowsReading(other.flags));
}

function opensOf(mount: Mount, file: FileHandle): OpenInode[] {
  return [...mount.openFiles].filter((other) => sameFile(other.file, file));
}

export function close(caller: Caller, _: Target, { fd }: Descriptor): Task {
  const file = caller.heldFile(fd);
  caller.descriptors[fd] = undefined;
  return file.release();
}

export function* dup2(caller: Caller, _: Target, message: Descriptor & { target: number }): Task {
  const file = caller.heldFile(message.fd);
  const target = requireCount(message.target, MAX_DESCRIPTORS - 1);
  const replaced = caller.descriptors[target];
  file.retain();
  caller.descriptors[target] = file;
  if (replaced) yield* replaced.release();
}

export function* revoke(caller: Caller, { mount, status }: Vnode): Task {
  requireOwner(caller, status);
  for (const opened of opensOf(mount, status.file)) yield* opened.revoke();
}
