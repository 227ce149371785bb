/** What surrounds every call: its locks, the pace of writers, and a second try when space is short. */
import { isSystemError, tolerating } from '../../messages/errors';
import type { FileHandle } from '../../messages/files';
import type { Task } from '../../messages/bus/task';
import type { Node } from './node';
import { doWork } from './release';
import type { MountedVolume } from './volume';

/** Runs `body` on a file, with its lock. */
export function* withFile<Result>(
  { locks, inodes }: MountedVolume,
  file: FileHandle,
  body: (node: Node) => Task<Result>,
): Task<Result> {
  const keys = [file.inode];
  if (!locks.tryAcquire(keys)) yield* locks.waitFor(keys);
  try {
    return yield* body(yield* inodes.get(file));
  } finally {
    locks.release(keys);
  }
}

/** Runs `body` on a directory and a file, with both their locks. */
export function* withBoth(
  { locks, inodes }: MountedVolume,
  directory: FileHandle,
  file: FileHandle,
  body: (directory: Node, node: Node) => Task,
): Task {
  const keys = [directory.inode, file.inode];
  if (!locks.tryAcquire(keys)) yield* locks.waitFor(keys);
  try {
    yield* body(yield* inodes.get(directory), yield* inodes.get(file));
  } finally {
    locks.release(keys);
  }
}

/**
 * Runs a call that changes the volume. Deferred work needs locks, so all waiting for it happens
 * here, outside them. A volume that seems full may only be waiting for such work.
 */
export function* changing<Result>(
  volume: MountedVolume,
  attempt: () => Task<Result>,
): Task<Result> {
  volume.requireWritable();
  if (volume.backlog.level !== 'none') yield* volume.backlog.relieve();
  if (volume.buffers.isCrowded) yield* volume.buffers.relieve();
  try {
    return yield* attempt();
  } catch (error) {
    if (!isSystemError(error, 'ENOSPC', 'EDQUOT', 'EMLINK') || !volume.order.hasWork()) throw error;
    yield* volume.order.flushVolume();
    return yield* attempt();
  } finally {
    if (volume.order.readyWork.length > 0) yield* doReadyWork(volume);
  }
}

function* doReadyWork(volume: MountedVolume): Task {
  const { readyWork } = volume.order;
  for (let work = readyWork.shift(); work; work = readyWork.shift())
    yield* tolerating(doWork(volume, work));
}
