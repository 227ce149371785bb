/** Memory disks: files that stand for devices, so that a snapshot or an image can be mounted. */
import { isSystemError, SystemError } from '../../../messages/errors';
import { OpenFlag } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { roundDown, SECTOR_BYTES } from '../../../ufs/bytes';
import { FileType, fileType, isSnapshot } from '../../../ufs/inode';
import { requireCount } from '../arguments';
import type { Caller } from '../caller';
import { Disk } from '../devices';
import type { Vnode } from '../mount';
import { allowsWriting, type OpenInode } from '../open-file';
import type { Target } from '../targets';
import { writeWhole } from './contents';
import { openExisting } from './open';

function nameOf(unit: number): string {
  return `/dev/md${unit}`;
}

export function* attach(
  caller: Caller,
  { mount, status }: Vnode,
  message: { unit?: number; readOnly?: boolean },
): Task<number> {
  const { vfs } = caller;
  const { disks } = vfs.devices;
  const sizeBytes = roundDown(status.size, SECTOR_BYTES);
  let unit = requireCount(message.unit ?? 0);
  if (fileType(status.mode) !== FileType.regular || sizeBytes === 0) {
    throw new SystemError('EINVAL', 'a memory disk needs a regular file of at least one sector');
  }
  const isReadOnly =
    message.readOnly === true || isSnapshot(status) || mount.options.readOnly === true;
  const flags = isReadOnly ? OpenFlag.O_RDONLY : OpenFlag.O_RDWR;
  const backing = yield* openExisting(caller, mount, status, flags);

  while (message.unit === undefined && disks.has(nameOf(unit))) unit++;
  const device = nameOf(unit);
  if (disks.has(device)) {
    yield* backing.release();
    throw new SystemError('EBUSY');
  }
  disks.set(device, new Disk(vfs, { device, disk: 'md', sizeBytes }, isReadOnly, backing));
  return unit;
}

export function* detach({ vfs }: Caller, _: Target, { unit }: { unit: number }): Task {
  const disk = vfs.devices.disks.get(nameOf(unit));
  if (!disk?.backing) throw new SystemError('ENOENT');
  if (disk.isInUse) throw new SystemError('EBUSY');
  vfs.devices.disks.delete(nameOf(unit));
  yield* disk.backing.release();
}

/** The file behind a request of the md driver, checked as a disk's driver would check it. */
export function* byBackingFile(
  { vfs }: Caller,
  request: { device: string; offset: number } & ({ length: number } | { data: Uint8Array }),
): Task<OpenInode> {
  const disk = vfs.devices.disks.get(request.device);
  if (!disk?.backing) throw new SystemError('ENXIO');
  const length = 'data' in request ? request.data.length : request.length;
  const isAligned = request.offset % SECTOR_BYTES === 0 && length % SECTOR_BYTES === 0;
  requireCount(request.offset, disk.info.sizeBytes - length);
  if (!isAligned) throw new SystemError('EINVAL');
  if (disk.backing.isRevoked) throw new SystemError('EIO');
  return disk.backing;
}

export function* read(
  { vfs }: Caller,
  { file }: OpenInode,
  { offset, length }: { offset: number; length: number },
): Task<Uint8Array> {
  const data = yield* vfs.ffs.read({ file, offset, length });
  if (data.length < length) throw new SystemError('EIO');
  return data;
}

export function* write(
  caller: Caller,
  backing: OpenInode,
  { offset, data }: { offset: number; data: Uint8Array },
): Task {
  if (!allowsWriting(backing.flags)) throw new SystemError('EROFS');
  try {
    yield* writeWhole(caller, backing, offset, data);
    yield* caller.vfs.ffs.fsync({ file: backing.file });
  } catch (error) {
    // To the volume above, a full volume below is a disk that has failed.
    throw isSystemError(error) ? new SystemError('EIO', error.message) : error;
  }
}
