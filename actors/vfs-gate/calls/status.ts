/** The calls that read and change a file's owner, mode, flags and times. */
import { SystemError } from '../../../messages/errors';
import type { StatusChanges } from '../../../messages/ffs';
import type { FileHandle, FileStatus } from '../../../messages/files';
import type { Inspection, Ownership, Times } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import {
  compareTimes,
  FileFlag,
  isDirectory,
  isSnapshot,
  ModeBit,
  PERMISSION_BITS,
  type Timestamp,
} from '../../../ufs/inode';
import { MAX_ID, requireCount } from '../arguments';
import type { Caller } from '../caller';
import type { Vnode } from '../mount';
import {
  Access,
  APPEND_ONLY,
  IMMUTABLE,
  isInGroup,
  ownsOrIsRoot,
  refuseFlags,
  requireAccess,
  requireOwner,
  requireRoot,
  requireWritableMount,
  SET_ID_BITS,
} from '../permissions';
import type { Described } from '../targets';

const SYSTEM_FLAGS = ~0xffff;
const LOCKING_FLAGS = FileFlag.SF_IMMUTABLE | FileFlag.SF_APPEND | FileFlag.SF_NOUNLINK;
/** UF_SYSTEM, UF_SPARSE, UF_OFFLINE, UF_REPARSE, UF_ARCHIVE, UF_READONLY, UF_HIDDEN: only stored. */
const INERT_FLAGS = 0x9f80;
const KNOWN_FLAGS = Object.values(FileFlag).reduce((all, flag) => all | flag, INERT_FLAGS);
const WRITE_AND_EXECUTE_BITS = 0o333;
const MAX_NANOSECONDS = 999_999_999;

export function* stat(_: Caller, { status }: Described): Task<FileStatus> {
  return status;
}

export function* getfh(_: Caller, { status }: Vnode): Task<FileHandle> {
  return status.file;
}

export function* inspect({ vfs }: Caller, { status }: Vnode): Task<Inspection> {
  const { kernel, ffs } = vfs;
  const { file } = status;
  const { device } = file;
  const snapshotMap = isSnapshot(status)
    ? yield* kernel.connect('snapshot-manager').describe({ file })
    : undefined;
  const inode = yield* ffs.readInode({ file });
  const updates = kernel.connect('soft-updates').listUpdates({ device, inode: file.inode });
  return { file, geometry: ffs.describeVolume({ device }).superblock, inode, updates, snapshotMap };
}

export function chmod(caller: Caller, target: Vnode, message: { mode: number }): Task {
  const { status } = target;
  const mode = message.mode & PERMISSION_BITS;
  requireChangeable(target);
  if (isSnapshot(status) && (mode & WRITE_AND_EXECUTE_BITS) !== 0) throw new SystemError('EPERM');
  requireOwner(caller, status);
  if (!caller.isRoot && (mode & ModeBit.sticky) !== 0 && !isDirectory(status)) {
    throw new SystemError('EFTYPE');
  }
  if ((mode & ModeBit.setGid) !== 0 && !isInGroup(caller, status.gid)) requireRoot(caller);
  const { file } = status;
  return caller.vfs.ffs.setStatus({
    file,
    changes: { mode },
    asRoot: caller.isRoot,
    isChmod: true,
  });
}

export function* chown(caller: Caller, target: Vnode, ownership: Ownership): Task {
  const { status } = target;
  requireChangeable(target);
  if (ownership.uid === undefined && ownership.gid === undefined) return;
  const uid = requireCount(ownership.uid ?? status.uid, MAX_ID);
  const gid = requireCount(ownership.gid ?? status.gid, MAX_ID);
  requireOwner(caller, status);
  if (uid !== status.uid || (gid !== status.gid && !isInGroup(caller, gid))) requireRoot(caller);
  const changes: StatusChanges = { uid, gid };
  if (!caller.isRoot && gid !== status.gid) {
    changes.mode = status.mode & PERMISSION_BITS & ~SET_ID_BITS;
  }
  yield* change(caller, status, changes);
}

export function chflags(caller: Caller, target: Vnode, { flags }: { flags: number }): Task {
  const { mount, status } = target;
  if (flags !== (flags & KNOWN_FLAGS)) throw new SystemError('EOPNOTSUPP');
  requireWritableMount(mount);
  requireOwner(caller, status);
  if (isSnapshot(status) || isSnapshot({ flags })) throw new SystemError('EPERM');
  if (!caller.isRoot || caller.secureLevel > 0) refuseFlags(status, LOCKING_FLAGS);
  if (((flags ^ status.flags) & SYSTEM_FLAGS) !== 0) requireRoot(caller);
  return change(caller, status, { flags });
}

export function* utimes(caller: Caller, target: Vnode, times: Times): Task {
  const { status } = target;
  const atime = timeOf(caller, times.atime);
  const mtime = timeOf(caller, times.mtime);
  if (!atime && !mtime) return;
  requireChangeable(target);
  refuseFlags(status, FileFlag.SF_SNAPSHOT);
  // Whoever may write a file could make its times the present anyway.
  if (times.atime !== 'now' || times.mtime !== 'now') requireOwner(caller, status);
  else if (!ownsOrIsRoot(caller, status)) requireAccess(caller, status, Access.write);

  const changes: StatusChanges = {};
  if (atime) changes.atime = atime;
  if (mtime) changes.mtime = mtime;
  // No file is modified before it is born.
  if (mtime && compareTimes(mtime, status.birthtime) < 0) changes.birthtime = mtime;
  yield* change(caller, status, changes);
}

function timeOf({ vfs }: Caller, time: Timestamp | 'now' | undefined): Timestamp | undefined {
  if (time === 'now') return vfs.kernel.clock.timestamp;
  if (time === undefined) return undefined;
  if (!Number.isSafeInteger(time.seconds)) throw new SystemError('EINVAL');
  return { seconds: time.seconds, nanoseconds: requireCount(time.nanoseconds, MAX_NANOSECONDS) };
}

function requireChangeable({ mount, status }: Vnode): void {
  requireWritableMount(mount);
  refuseFlags(status, IMMUTABLE | APPEND_ONLY);
}

function change(caller: Caller, { file }: FileStatus, changes: StatusChanges): Task {
  return caller.vfs.ffs.setStatus({ file, changes, asRoot: caller.isRoot });
}
