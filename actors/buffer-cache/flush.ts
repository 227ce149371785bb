/** Which dirty buffers are written when: on request, or because they are due. */
import type { BufferKind } from '../../messages/buffer-cache';
import { isSystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import type { CachedBuffer } from './buffer';
import type { CachedVolume } from './volume';
import { writeBuffers, type WriteOptions } from './write';

/** Bulk writes are everyone's, so they do not inherit the niceness of whoever asks for them. */
export const AS_KERNEL: WriteOptions = { thread: { pid: 0, nice: 0 } };

/** A new snapshot's map is large, and no writer waits for it, so it gives way as a niced process does. */
const UNHURRIED: WriteOptions = { thread: { pid: 0, nice: 4 }, isSingly: true };

/** Soft updates would roll back less if what is pointed at went first. Nothing relies on it. */
const PHASES: readonly (readonly BufferKind[])[] = [
  ['data', 'group', 'snapshot'],
  ['inodes'],
  ['indirect', 'directory'],
];

/** The syncer looks for due buffers this many times in the life of a dirty one. */
export const SYNCER_TICKS = 30;

/** As in BSD: 30 seconds for data, 29 for directories and 28 for the rest. */
export const DELAY_TICKS: Readonly<Record<BufferKind, number>> = {
  data: 30,
  snapshot: 30,
  directory: 29,
  indirect: 28,
  inodes: 28,
  group: 28,
};
/** What was held back has waited once already. */
export const REWRITE_TICKS = 3;

export function isOutstanding({ dirty, writing }: CachedBuffer): boolean {
  return dirty || writing;
}

export function* flush(volume: CachedVolume, owner: number | undefined): Task<number> {
  const isWanted = (buffer: CachedBuffer): boolean =>
    owner === undefined ? !belongsTo(buffer, volume.sparedOwner) : belongsTo(buffer, owner);
  const candidates = owner === undefined ? volume.unsettled : volume.unsettled.group(owner);
  const chosen = [...candidates].filter((buffer) => isOutstanding(buffer) && isWanted(buffer));
  if (owner !== undefined && owner === volume.sparedOwner) {
    yield* writeBuffers(volume, chosen, UNHURRIED);
  } else if (volume.intercepted['soft-updates']) {
    for (const kinds of PHASES) {
      const phase = chosen.filter(({ kind }) => kinds.includes(kind));
      yield* writeBuffers(volume, phase, AS_KERNEL);
    }
  } else {
    yield* writeBuffers(volume, chosen, AS_KERNEL);
  }
  return chosen.length;
}

/** A snapshot that is being made has an allowance of its own, so that no writer waits for its map. */
export function* relieveSpared(volume: CachedVolume, limitBytes: number): Task {
  if (volume.sparedBytes > limitBytes / 4) yield* flush(volume, volume.sparedOwner);
}

function belongsTo({ kind, owner }: CachedBuffer, inode: number | undefined): boolean {
  return owner === inode && kind !== 'inodes' && kind !== 'group';
}

/** The syncer of one volume. It sets no timer while nothing is dirty. */
export function* runSyncer(volume: CachedVolume, tickMicros: number): Task {
  const { clock, scheduler } = volume.kernel;
  while (volume.state === 'attached') {
    if (volume.unsettled.size === 0) yield* volume.dirtied.wait('a dirty buffer');
    yield* scheduler.sleep(tickMicros, 'its next round');
    const due = [...volume.unsettled].filter(
      ({ dirty, dueMicros }) => dirty && dueMicros <= clock.micros,
    );
    try {
      yield* writeBuffers(volume, due, { thread: { daemon: true } });
    } catch (error) {
      // The file system has been told, and there is no caller to tell.
      if (!isSystemError(error)) throw error;
    }
  }
}
