/** Mounting, changing and unmounting volumes. These calls have their mount to themselves. */
import { SystemError } from '../../../messages/errors';
import { type MountOptions, QUOTA_KINDS } from '../../../messages/files';
import type { Task } from '../../../messages/bus/task';
import { isDirectory } from '../../../ufs/inode';
import { canonicalText } from '../../../ufs/names';
import type { Caller } from '../caller';
import type { Disk } from '../devices';
import { load, reload } from '../loading';
import { type Directory, Mount } from '../mount';
import { allowsWriting, type OpenInode } from '../open-file';
import { isMountRoot, pathOf } from '../paths';
import { saveUsage, turnQuotasOn } from '../quota-files';
import { byPath, type MountTarget } from '../targets';
import type { Vfs } from '../vfs';

interface MountRequest {
  readonly device: string;
  readonly path: string;
  readonly options: MountOptions;
  readonly update?: boolean;
}

/** Where a volume is to go. It passes no gate, for the covered volume does not change. */
interface MountPoint {
  readonly mount: undefined;
  readonly path: string;
  readonly covered: Directory | undefined;
}

/** A mount by its mount point or its device. The plain name works even if the volume is unreadable. */
export function* byMount(caller: Caller, { path }: { path: string }): Task<MountTarget> {
  const { mounts, devices } = caller.vfs;
  const mountPoint = canonicalText(path);
  const named =
    mounts.get(devices.disk(path)?.info.device ?? path) ??
    [...mounts.values()].findLast((mount) => mount.mountPoint === mountPoint);
  if (named) return { mount: named };
  const { mount, status } = yield* byPath(caller, { path });
  if (!mount.isGone && !isMountRoot(status)) throw new SystemError('EINVAL', 'not a mount point');
  return { mount };
}

export function* byMountPoint(
  caller: Caller,
  request: MountRequest,
): Task<MountTarget | MountPoint> {
  const { vfs } = caller;
  if (request.update === true) return yield* byMount(caller, request);
  if (!vfs.rootMount && request.path === '/') {
    return { mount: undefined, path: '/', covered: undefined };
  }
  const { mount, status } = yield* byPath(caller, request);
  if (!isDirectory(status)) throw new SystemError('ENOTDIR');
  const covered = { mount, file: status.file };
  const path = yield* pathOf(vfs, covered);
  if (path === '/') throw new SystemError('EBUSY');
  // Finding the path may have slept.
  yield* mount.reading(() => vfs.ffs.stat({ file: status.file }));
  if (mount.children.has(status.file.inode)) throw new SystemError('ESTALE');
  return { mount: undefined, path, covered };
}

export function mount(
  { vfs }: Caller,
  target: MountTarget | MountPoint,
  request: MountRequest,
): Task {
  const options = { ...request.options };
  if (target.mount) return update(vfs, target.mount, options);
  return attach(vfs, vfs.devices.requireDisk(request.device), target, options);
}

function* attach(vfs: Vfs, disk: Disk, { path, covered }: MountPoint, options: MountOptions): Task {
  if (vfs.mounts.has(disk.info.device)) throw new SystemError('EBUSY');
  if (options.readOnly !== true) disk.requireWritableMedium();
  // It is in the table from the start, to keep its device and its directory from other uses.
  const added = new Mount(vfs, disk.info.device, path, covered, options);
  const ticket = added.admit('alone');
  vfs.addMount(added);
  try {
    yield* load(vfs, added);
    yield* applyQuotaOptions(vfs, added);
  } finally {
    added.dismiss('alone', ticket);
  }
}

function* update(vfs: Vfs, target: Mount, options: MountOptions): Task {
  const old = target.options;
  if (options.readOnly !== true) vfs.devices.requireDisk(target.device).requireWritableMedium();
  yield* target.drain();
  if (options.readOnly === true && old.readOnly !== true) {
    yield* evict(vfs, target, yield* writersOf(vfs, target), options.force);
    yield* saveQuotasIfAble(vfs, target);
  }
  if (target.needsReload) yield* reload(vfs, target);
  // The new options hold from now, so that nobody starts to write the raw device meanwhile.
  if (options.readOnly !== true) target.options = options;
  try {
    yield* vfs.ffs.remount({ device: target.device, options });
  } catch (error) {
    target.options = old;
    throw error;
  }
  target.options = options;
  yield* applyQuotaOptions(vfs, target);
}

/** The open files that would yet change the volume: by a write, or by their last close. */
function* writersOf(vfs: Vfs, { openFiles }: Mount): Task<OpenInode[]> {
  const writers: OpenInode[] = [];
  for (const open of openFiles) {
    try {
      const writes =
        allowsWriting(open.flags) || (yield* vfs.ffs.stat({ file: open.file })).links === 0;
      if (writes) writers.push(open);
    } catch (error) {
      if (!open.isRevoked) throw error;
    }
  }
  return writers.filter((open) => !open.isRevoked);
}

export function* unmount(
  { vfs }: Caller,
  { mount: target }: MountTarget,
  { force }: { force?: boolean },
): Task {
  yield* target.drain();
  const isOccupied = [...vfs.processes.values()].some(
    ({ directory }) => directory?.mount === target,
  );
  if (target.children.size > 0 || (isOccupied && force !== true)) throw new SystemError('EBUSY');
  yield* evict(vfs, target, [...target.openFiles], force);
  yield* saveQuotasIfAble(vfs, target);
  yield* vfs.ffs.unmount({ device: target.device, force: force === true });
  vfs.removeMount(target);
}

/** Revokes open files, if `force` allows. Even then, a memory disk that is mounted keeps its file. */
function* evict(vfs: Vfs, target: Mount, files: readonly OpenInode[], force = false): Task {
  const disks = [...vfs.devices.disks.values()].filter(
    ({ backing }) => backing && files.includes(backing),
  );
  const isNeeded = disks.some(({ info }) => vfs.mounts.has(info.device));
  if (isNeeded || (files.length > 0 && !force)) throw new SystemError('EBUSY');
  for (const { info } of disks) vfs.devices.disks.delete(info.device);
  for (const open of files) {
    yield* vfs.tolerating(target, `cannot release inode ${open.file.inode}`, open.revoke());
  }
  // Their owners may have begun to close some of them meanwhile.
  yield* target.drain();
}

function* applyQuotaOptions(vfs: Vfs, target: Mount): Task {
  if (target.options.readOnly === true) return;
  for (const kind of QUOTA_KINDS) {
    if (target.options[`${kind}Quota`] !== true) continue;
    yield* vfs.tolerating(target, 'cannot turn quotas on', turnQuotasOn(vfs, target, kind));
  }
}

function* saveQuotasIfAble(vfs: Vfs, target: Mount): Task {
  if (target.options.readOnly === true) return;
  yield* vfs.tolerating(target, 'cannot save quotas', saveUsage(vfs, target));
}
