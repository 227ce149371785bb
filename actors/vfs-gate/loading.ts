/** Having the file system read a volume: at its mount, and again once fsck has written under it. */
import { isSystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { type Call, call } from './dispatch';
import type { Mount } from './mount';
import { byDeviceIfMounted } from './targets';
import type { Vfs } from './vfs';

/** Has the file system mount the volume. If it cannot, the mount is no more. */
export function* load(vfs: Vfs, target: Mount): Task {
  const { device, mountPoint, options } = target;
  try {
    const root = yield* vfs.ffs.mount({
      ...vfs.devices.requireDisk(device).info,
      mountPoint,
      options,
    });
    target.root = root.file;
  } catch (error) {
    for (const open of target.openFiles) open.forget();
    vfs.removeMount(target);
    throw error;
  }
}

/** Reads the volume afresh. Open files that survived stay open. */
export function* reload(vfs: Vfs, target: Mount): Task {
  const { ffs } = vfs;
  const held = [...target.openFiles];
  // An extra reference keeps a close from reaching the file system while the volume is away.
  for (const open of held) open.retain();
  yield* target.drain();
  for (const { file } of held) yield* ffs.close({ file });
  yield* ffs.unmount({ device: target.device, force: true });
  target.needsReload = false;
  target.quotaKinds.clear();
  yield* load(vfs, target);
  for (const open of held) {
    try {
      yield* ffs.open({ file: open.file });
    } catch (error) {
      if (!isSystemError(error)) throw error;
      open.forget();
    }
    yield* open.release();
  }
}

export const reloadIfWritten: Call<{ device: string }, void> = call(
  'alone',
  byDeviceIfMounted,
  function* ({ vfs }, { mount }) {
    if (mount?.needsReload) yield* vfs.tolerating(mount, 'unmounted', reload(vfs, mount));
  },
);
