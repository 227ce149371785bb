/** The snapshot manager: the paper's sections 2 and 3. */
import { SystemError } from '../../messages/errors';
import type { Kernel } from '../../messages/bus/kernel';
import type { SnapshotManagerProtocol } from '../../messages/snapshot-manager';
import { invariant, type Task } from '../../messages/bus/task';
import { beforeFree, beforeWrite } from './copy-on-write';
import { describeMap } from './describe';
import { activate, remove } from './lifecycle';
import { readFrozen } from './read';
import { Snapshot } from './snapshot';
import { take } from './take';
import { SnapshotVolume } from './volume';

export function createSnapshotManager(kernel: Kernel): SnapshotManagerProtocol {
  const volumes = new Map<string, SnapshotVolume>();

  function on({ device }: { readonly device: string }): SnapshotVolume {
    const volume = volumes.get(device);
    invariant(volume, 'the snapshot manager hears of mounted volumes only');
    return volume;
  }

  return {
    attach({ device, disk, sizeBytes, snapshots, writable }) {
      const volume = new SnapshotVolume(kernel, { device, disk, sizeBytes });
      volumes.set(device, volume);
      const listed = snapshots.map(({ file, storage }) => new Snapshot(volume, file, storage));
      return activate(volume, listed, writable);
    },
    detach({ device }) {
      volumes.delete(device);
    },

    take: (message) =>
      on(message).takingLock.holding([message.device], take(on(message), message.lasting)),
    read: ({ file, offset, length }) => read(on(file), file.inode, offset, length),
    describe: ({ file }) => describeMap(on(file).snapshots.get(file.inode)),
    remove: ({ file }) => removeIfKnown(on(file), file.inode),

    beforeWrite: (message) => beforeWrite(on(message), message),
    beforeFree: (message) => beforeFree(on(message), message),
    groupChanged(message) {
      const { progress } = on(message);
      if (progress) progress[message.group] = 0;
    },
  };
}

function* read(
  { snapshots }: SnapshotVolume,
  inode: number,
  offset: number,
  length: number,
): Task<Uint8Array> {
  const snapshot = snapshots.get(inode);
  if (!snapshot) throw new SystemError('EIO');
  return yield* readFrozen(snapshot, offset, length);
}

function* removeIfKnown({ snapshots }: SnapshotVolume, inode: number): Task {
  const snapshot = snapshots.get(inode);
  if (snapshot) yield* remove(snapshot);
}
