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
import type { Target, MountTarget } from '../targets';
import { placeOf, requireCreatable } from './names';

export function* statfs({ vfs }: Caller, { mount }: MountTarget): Task<MountStatus> {
  const { device, mountPoint, options } = mount;
  return { mountPoint, options, ...vfs.ffs.statVolume({ device }) };
}

export function* getfsstat(caller: Caller): Task<MountStatus[]> {
  const statuses: MountStatus[] = [];
  for (const mount of caller.vfs.mounts.values()) {
    statuses.push(yield* mount.reading(statfs(caller, { mount })));
  }
  return statuses;
}

export function* devices({ vfs }: Caller): Task<DeviceInfo[]> {
  return [...vfs.devices.disks.values()].map(({ info }) => info);
}

export function* sync({ vfs }: Caller, { mount }: Target): Task {
  if (mount && mount.options.readOnly !== true) yield* vfs.ffs.sync({ device: mount.device });
}

/** Makes a call on each mount, so inside one gate at a time. One that fails does not stop the rest. */
export function onEveryMount(onOne: Call<{ device: string }, void>): Call<object, void> {
  return function* (caller, name) {
    let failure: SystemError | undefined;
    for (const device of [...caller.vfs.mounts.keys()]) {
      try {
        yield* onOne(caller, name, { device });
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
  mount.admit('gated');
  try {
    yield* ffs.link({ ...placeOf(entry), file, asRoot: true });
    yield* ffs.fsync({ file });
  } finally {
    mount.dismiss('gated');
    yield* mount.close(file);
  }
}

export function* openSnapshot(caller: Caller, { mount }: MountTarget): Task<number> {
  const { vfs } = caller;
  caller.lowestFreeDescriptor();
  const file = yield* take(caller, mount, false);
  return caller.install(new OpenInode(vfs, OpenFlag.O_RDONLY, mount, file, FileType.regular));
}
