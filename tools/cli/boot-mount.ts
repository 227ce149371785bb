/** `boot --mount DIR`: the machine's whole tree as a folder of the host, across crashes and boots. */
import type { System } from '../../boot';
import { ownMounts } from '../../boot/host/own-mounts';
import { Mount, requireMountPoint } from '../fuse';

/** Programs are served whenever the shell waits for a line. */
export async function whileMounted<Result>(
  system: System,
  directory: string,
  run: () => Promise<Result>,
): Promise<Result> {
  const mountPoint = requireMountPoint(directory);
  const mount = await Mount.start(system, mountPoint, { isShared: true, pace: 'own-date' });
  ownMounts.add(mountPoint);
  // Without a terminal, Ctrl-C must be able to end a long script, which a handler for it could not.
  mount.unmountAtDeath();
  try {
    return await run();
  } finally {
    await mount.unmount();
    await mount.ended;
    ownMounts.delete(mountPoint);
  }
}
