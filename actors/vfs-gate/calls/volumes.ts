/** The calls about whole volumes: their status, sync, snapshots and repairs. */
import type { DeviceInfo } from '../../../messages/disk-driver';
import { isSystemError, type SystemError } from '../../../messages/errors';
import type { FileHandle } from '../../../messages/files';
import { type MountStatus, OpenFlag } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { FileType } from '../../../ufs/inode';
import type { Caller } from '../caller';
import type { Call } from '../dispatch';
import type { Mount } from '../mount';
import { OpenInode } from '../open-file';
import type { Entry } from '../paths';
import { requireWritableMount } from '../permissions';
import { saveUsage } from '../quota-files';
import type { Target, MountTarget } from '../targets';
import { placeOf, requireCreatable } from './names';

export function* statfs(caller: Caller, { mount }: MountTarget): Task<MountStatus> {
  return yield* statusOf(caller, mount, true);
}

export function* getfsstat(
  caller: Caller,
  _: Target,
  { wait = false }: { wait?: boolean },
): Task<MountStatus[]> {
  const statuses: MountStatus[] = [];
  for (const mount of caller.vfs.mounts.values()) {
    statuses.push(yield* mount.reading(() => statusOf(caller, mount, wait)));
  }
  return statuses;
}

function* statusOf({ vfs }: Caller, mount: Mount, wait: boolean): Task<MountStatus> {
  const { device, mountPoint, options } = mount;
  let status = vfs.ffs.statVolume({ device });
  if (wait && status.isEstimate) {
    yield* vfs.ffs.countGroups({ device });
    status = vfs.ffs.statVolume({ device });
  }
  return { mountPoint, options, ...status };
}

export function* devices({ vfs }: Caller): Task<DeviceInfo[]> {
  return [...vfs.devices.disks.values()].map(({ info }) => info);
}

export function* sync({ vfs }: Caller, { mount }: Target): Task {
  if (!mount || mount.options.readOnly === true) return;
  if (mount.quotaKinds.size > 0) {
    const saving = vfs.quotaLocks.holding([mount.device], saveUsage(vfs, mount));
    yield* vfs.tolerating(mount, 'cannot save quotas', saving);
  }
  try {
    yield* vfs.ffs.sync({ device: mount.device });
  } catch (error) {
    mount.hasFailedSync = vfs.ffs.statVolume({ device: mount.device }).readOnly;
    throw error;
  }
}

/**
 * Syncs one mount, or each in turn and so inside one gate at a time. A volume that fails does not
 * stop the rest, and once its loss has been reported it fails no later sync of them all.
 */
export function onEveryMount(
  syncOne: Call<{ device: string }, void>,
): Call<{ device?: string }, void> {
  return function* (caller, name, message) {
    const { vfs } = caller;
    const mounts =
      message.device === undefined
        ? [...vfs.mounts.values()].filter(({ hasFailedSync }) => !hasFailedSync)
        : [vfs.mountOf(message.device)];
    let failure: SystemError | undefined;
    for (const { device } of mounts) {
      try {
        yield* syncOne(caller, name, { device });
      } catch (error) {
        if (!isSystemError(error)) throw error;
        failure ??= error;
      }
    }
    if (failure) throw failure;
  };
}

function take({ vfs }: Caller, mount: Mount, lasting: boolean): Task<FileHandle> {
  requireWritableMount(mount);
  return vfs.kernel.connect('snapshot-manager').take({ device: mount.device, lasting });
}

/** The snapshot gets its name only once it is whole, so a crash leaves no half-made one in sight. */
export function* snapshot(caller: Caller, entry: Entry): Task {
  const { ffs } = caller.vfs;
  const { mount } = entry;
  requireCreatable(caller, entry, FileType.regular);
  const file = yield* take(caller, mount, true);
  if (!mount.gate.isOpen) {
    yield* mount.gate.waitUntilOpen('snapshot', caller.pid);
    mount.gate.announceAdmission('snapshot', caller.pid);
  }
  const ticket = mount.admit('gated');
  try {
    yield* ffs.link({ ...placeOf(entry), file, asRoot: true });
    yield* ffs.fsync({ file });
  } finally {
    mount.dismiss('gated', ticket);
    yield* mount.close(file);
  }
}

export function* openSnapshot(caller: Caller, { mount }: MountTarget): Task<number> {
  const { vfs } = caller;
  caller.lowestFreeDescriptor();
  const file = yield* take(caller, mount, false);
  return caller.install(new OpenInode(vfs, OpenFlag.O_RDONLY, mount, file, FileType.regular));
}
