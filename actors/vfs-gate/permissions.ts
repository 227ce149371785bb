/** Who may do what to a file, by FreeBSD's rules. */
import { SystemError } from '../../messages/errors';
import type { FileStatus } from '../../messages/files';
import { FileFlag, FileType, fileType, ModeBit } from '../../ufs/inode';
import type { Caller } from './caller';
import type { Mount } from './mount';

export const Access = { read: 4, write: 2, search: 1 } as const;

export const SET_ID_BITS = ModeBit.setUid | ModeBit.setGid;
export const IMMUTABLE = FileFlag.UF_IMMUTABLE | FileFlag.SF_IMMUTABLE;
export const APPEND_ONLY = FileFlag.UF_APPEND | FileFlag.SF_APPEND;
const UNDELETABLE = FileFlag.UF_NOUNLINK | FileFlag.SF_NOUNLINK;

export function isInGroup({ credentials }: Caller, gid: number): boolean {
  return credentials.gids.includes(gid);
}

export function ownsOrIsRoot(caller: Caller, { uid }: FileStatus): boolean {
  return caller.isRoot || caller.credentials.uid === uid;
}

export function requireRoot(caller: Caller): void {
  if (!caller.isRoot) throw new SystemError('EPERM');
}

export function requireOwner(caller: Caller, status: FileStatus): void {
  if (!ownsOrIsRoot(caller, status)) throw new SystemError('EPERM');
}

export function refuseFlags(status: FileStatus, flags: number): void {
  if ((status.flags & flags) !== 0) throw new SystemError('EPERM');
}

export function requireWritableMount(mount: Mount): void {
  if (mount.options.readOnly === true) throw new SystemError('EROFS');
}

/** Checks the mode alone. Only the closest class counts: an owner gains nothing from "other". */
export function requireAccess(caller: Caller, status: FileStatus, access: number): void {
  if (caller.isRoot) return;
  const shift = status.uid === caller.credentials.uid ? 6 : isInGroup(caller, status.gid) ? 3 : 0;
  if (((status.mode >> shift) & access) !== access) throw new SystemError('EACCES');
}

/** Checks the mount, the flags and the mode. */
export function requireWriteAccess(caller: Caller, mount: Mount, status: FileStatus): void {
  // What is written to a FIFO or a device does not go to the volume that names it.
  const type = fileType(status.mode);
  if (type === FileType.regular || type === FileType.directory || type === FileType.symlink) {
    requireWritableMount(mount);
  }
  refuseFlags(status, IMMUTABLE | FileFlag.SF_SNAPSHOT);
  requireAccess(caller, status, Access.write);
}

/** Whether the caller may take a name away from a file, by unlink, rmdir or rename. */
export function requireRemovable(
  caller: Caller,
  mount: Mount,
  directory: FileStatus,
  status: FileStatus,
): void {
  requireWriteAccess(caller, mount, directory);
  const isSticky = (directory.mode & ModeBit.sticky) !== 0;
  if (isSticky && !ownsOrIsRoot(caller, directory)) requireOwner(caller, status);
  refuseFlags(directory, APPEND_ONLY);
  refuseFlags(status, IMMUTABLE | APPEND_ONLY | UNDELETABLE);
}
