/**
 * Writing buffers out. What goes to the disk is a copy, so a buffer stays usable meanwhile.
 *
 * Each write goes the same way: the snapshots save what it will overwrite; the buffer is copied;
 * soft updates undo in the copy what is not yet safe; the copy gets its check-hash.
 */
import type { DiskWrite } from '../../messages/disk-driver';
import { isSystemError, SystemError } from '../../messages/errors';
import { inParallel } from '../../messages/bus/locks';
import type { ThreadOptions } from '../../messages/bus/scheduler';
import type { Task } from '../../messages/bus/task';
import { sealGroup } from '../../ufs/cylinder-group';
import type { CachedBuffer } from './buffer';
import type { CachedVolume } from './volume';

/** How many requests one batch keeps with the driver at a time. */
const LANES = 16;
const MAX_CLUSTER_BYTES = 128 * 1024;

/** Writes each of the buffers that is dirty, and waits for any that is being written already. */
export function writeBuffers(
  volume: CachedVolume,
  buffers: readonly CachedBuffer[],
  options?: ThreadOptions,
): Task {
  const remaining = buffers.toSorted((a, b) => b.address - a.address);
  const lanes = remaining.slice(0, LANES).map(() => lane(volume, remaining, options?.daemon));
  return inParallel(volume.kernel.scheduler, `writes to ${volume.device}`, lanes, options);
}

/** Takes buffers from the end of a list that it shares with the other lanes, until none is left. */
function* lane(volume: CachedVolume, remaining: CachedBuffer[], isDaemon = false): Task {
  const { scheduler } = volume.kernel;
  for (let buffer = remaining.pop(); buffer; buffer = remaining.pop()) {
    while (buffer.writing) yield* volume.transferEnded.wait(`a write to ${volume.device}`);
    if (!buffer.dirty) continue;
    // A daemon has no request of its own to which the trace could lead back.
    if (isDaemon) scheduler.followFrom(buffer.cause);
    yield* writeCluster(volume, takeCluster(volume, buffer, remaining));
  }
}

/** Adjacent data of one file goes in one request, unless copying on write would sleep in between. */
function takeCluster(
  volume: CachedVolume,
  first: CachedBuffer,
  remaining: CachedBuffer[],
): CachedBuffer[] {
  const cluster = [first];
  if (first.kind !== 'data' || volume.intercepted['snapshot-manager']) return cluster;
  for (let bytes = first.bytes.length; bytes < MAX_CLUSTER_BYTES;) {
    const next = remaining.at(-1);
    if (next?.address !== first.address + bytes / volume.fs.fragmentBytes) break;
    if (next.kind !== 'data' || next.owner !== first.owner || !next.dirty || next.writing) break;
    cluster.push(next);
    remaining.pop();
    bytes += next.bytes.length;
  }
  return cluster;
}

function* writeCluster(volume: CachedVolume, cluster: readonly CachedBuffer[]): Task {
  const { device, fs, kernel } = volume;
  const [first] = cluster;
  const { address, kind, owner } = first;
  for (const buffer of cluster) buffer.writing = true;
  try {
    requireWorking(volume);
    // The snapshots have their own copies of the groups, and need none of each other.
    if (volume.intercepted['snapshot-manager'] && kind !== 'group' && kind !== 'snapshot') {
      const fragments = first.bytes.length / fs.fragmentBytes;
      yield* kernel.connect('snapshot-manager').beforeWrite({ device, address, fragments });
      if (!first.isCached) return;
    }
    const data = copyOut(volume, cluster);
    if (first.follows !== undefined) yield* writePredecessor(volume, first, first.follows);
    if (!first.isCached) return;
    yield* transfer(volume, { device, offset: address * fs.fragmentBytes, data, kind, owner });
    if (volume.intercepted['soft-updates']) reportWritten(volume, cluster);
  } catch (error) {
    for (const buffer of cluster) buffer.dirty = buffer.isCached;
    throw error;
  } finally {
    for (const buffer of cluster) {
      buffer.writing = false;
      if (buffer.isCached) volume.refile(buffer);
    }
    volume.transferEnded.wakeAll();
  }
}

function copyOut(volume: CachedVolume, cluster: readonly CachedBuffer[]): Uint8Array {
  const { device, kernel } = volume;
  const data = new Uint8Array(cluster.reduce((length, { bytes }) => length + bytes.length, 0));
  let at = 0;
  for (const buffer of cluster) {
    const copy = data.subarray(at, (at += buffer.bytes.length));
    copy.set(buffer.bytes);
    buffer.dirty = false;
    buffer.heldBack =
      volume.intercepted['soft-updates'] &&
      kernel.connect('soft-updates').prepareWrite({ device, address: buffer.address, copy });
    if (buffer.kind === 'group') sealGroup(volume.fs, copy);
  }
  return data;
}

function* writePredecessor(volume: CachedVolume, buffer: CachedBuffer, address: number): Task {
  const predecessor = volume.buffers.get(address);
  buffer.follows = undefined;
  if (predecessor) yield* writeBuffers(volume, [predecessor]);
}

function reportWritten({ device, kernel }: CachedVolume, cluster: readonly CachedBuffer[]): void {
  for (const { address, isCached } of cluster) {
    if (isCached) kernel.connect('soft-updates').writeDone({ device, address });
  }
}

function* transfer(volume: CachedVolume, write: DiskWrite): Task {
  requireWorking(volume);
  try {
    yield* volume.driver.write(write);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    if (volume.state === 'attached') {
      volume.state = 'failed';
      volume.kernel.connect('ffs').writeFailed({ device: volume.device });
    }
    throw new SystemError('EIO');
  }
}

function requireWorking(volume: CachedVolume): void {
  if (volume.state !== 'attached') throw new SystemError('EIO');
}
