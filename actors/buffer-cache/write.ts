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

/** So many buffers go to the driver together. More are bulk, and go a few requests at a time. */
const MOST_AT_ONCE = 16;
const BULK_BATCH = 4;
const MAX_CLUSTER_BYTES = 128 * 1024;

export interface WriteOptions {
  /** Whose writes they are, if not the caller's. */
  readonly thread?: ThreadOptions;
  /** One request at a time. */
  readonly isSingly?: boolean;
  /** A snapshot's blocks go in clusters too, as a file's data always does. */
  readonly clustersCopies?: boolean;
}

/**
 * Writes each of the buffers that is dirty, and waits for any that is being written already.
 *
 * One batch ends before the next begins. An unbroken stream of writes in order of address would
 * keep the disk's sweep going to its end, and starve any request that waits behind the head.
 */
export function* writeBuffers(
  volume: CachedVolume,
  buffers: readonly CachedBuffer[],
  options: WriteOptions = {},
): Task {
  const remaining = buffers.toSorted((a, b) => b.address - a.address);
  const size = options.isSingly ? 1 : remaining.length > MOST_AT_ONCE ? BULK_BATCH : MOST_AT_ONCE;
  while (remaining.length > 0) {
    const batch = remaining.slice(-size).map(() => writeNext(volume, remaining, options));
    yield* inParallel(volume.kernel.scheduler, `writes to ${volume.device}`, batch, options.thread);
  }
}

/** Makes one request, with buffers from the end of a list that the whole batch shares. */
function* writeNext(volume: CachedVolume, remaining: CachedBuffer[], options: WriteOptions): Task {
  for (let buffer = remaining.pop(); buffer; buffer = remaining.pop()) {
    while (buffer.writing)
      yield* volume.awaitTransfer(buffer.address, `a write to ${volume.device}`);
    if (!buffer.dirty) continue;
    // A daemon has no request of its own to which the trace could lead back.
    if (options.thread?.daemon === true) volume.kernel.scheduler.followFrom(buffer.cause);
    const clusters =
      buffer.kind === 'data' || (buffer.kind === 'snapshot' && options.clustersCopies);
    return yield* writeCluster(
      volume,
      clusters ? takeCluster(volume, buffer, remaining) : [buffer],
    );
  }
}

/** Adjacent blocks of one file go in one request. */
function takeCluster(
  volume: CachedVolume,
  first: CachedBuffer,
  remaining: CachedBuffer[],
): CachedBuffer[] {
  const cluster = [first];
  for (let bytes = first.bytes.length; bytes < MAX_CLUSTER_BYTES;) {
    const next = remaining.at(-1);
    if (!next?.dirty || next.writing || !adjoins(volume, cluster[cluster.length - 1], next)) break;
    cluster.push(next);
    remaining.pop();
    bytes += next.bytes.length;
  }
  return cluster;
}

function adjoins({ fs }: CachedVolume, earlier: CachedBuffer, later: CachedBuffer): boolean {
  const end = earlier.address + earlier.bytes.length / fs.fragmentBytes;
  return later.address === end && later.kind === earlier.kind && later.owner === earlier.owner;
}

/** How many requests it will take to write a buffer that is about to become dirty. */
export function requestsFor(volume: CachedVolume, buffer: CachedBuffer): number {
  if (buffer.kind === 'snapshot') return 0;
  const before = volume.buffers.get(buffer.address - volume.fs.fragmentsPerBlock);
  const isClustered = buffer.kind === 'data' && before?.dirty && adjoins(volume, before, buffer);
  return isClustered ? buffer.bytes.length / MAX_CLUSTER_BYTES : 1;
}

function* writeCluster(volume: CachedVolume, cluster: readonly CachedBuffer[]): Task {
  const { device, fs, kernel } = volume;
  const [{ address, kind }] = cluster;
  for (const buffer of cluster) buffer.writing = true;
  try {
    requireWorking(volume);
    // The snapshots have their own copies of the groups, and need none of each other.
    if (volume.intercepted['snapshot-manager'] && kind !== 'group' && kind !== 'snapshot') {
      const fragments = lengthOf(cluster) / fs.fragmentBytes;
      yield* kernel.connect('snapshot-manager').beforeWrite({ device, address, fragments });
      if (!isIntact(volume, cluster)) {
        for (const buffer of cluster) if (buffer.isCached) yield* send(volume, [buffer]);
        return;
      }
    }
    yield* send(volume, cluster);
  } catch (error) {
    for (const buffer of cluster) buffer.dirty = buffer.isCached;
    throw error;
  } finally {
    for (const buffer of cluster) {
      buffer.writing = false;
      if (buffer.isCached) volume.refile(buffer);
      volume.endTransfer(buffer.address);
    }
  }
}

/** While the snapshots were copying, a buffer may have been freed or cut short. */
function isIntact(volume: CachedVolume, cluster: readonly CachedBuffer[]): boolean {
  return cluster.every(
    (buffer, at) => buffer.isCached && (at === 0 || adjoins(volume, cluster[at - 1], buffer)),
  );
}

function lengthOf(cluster: readonly CachedBuffer[]): number {
  return cluster.reduce((length, { bytes }) => length + bytes.length, 0);
}

function* send(volume: CachedVolume, cluster: readonly CachedBuffer[]): Task {
  const { device, fs } = volume;
  const [first] = cluster;
  const { address, kind, owner } = first;
  const data = copyOut(volume, cluster);
  if (first.follows !== undefined) yield* writePredecessor(volume, first, first.follows);
  if (!first.isCached) return;
  yield* transfer(volume, { device, offset: address * fs.fragmentBytes, data, kind, owner });
  if (kind !== 'snapshot') volume.requestsWritten++;
  if (volume.intercepted['soft-updates']) reportWritten(volume, cluster);
}

function copyOut(volume: CachedVolume, cluster: readonly CachedBuffer[]): Uint8Array {
  const { device, softUpdates } = volume;
  const data = new Uint8Array(lengthOf(cluster));
  let at = 0;
  for (const buffer of cluster) {
    const copy = cluster.length === 1 ? data : data.subarray(at, (at += buffer.bytes.length));
    copy.set(buffer.bytes);
    buffer.dirty = false;
    buffer.heldBack =
      volume.intercepted['soft-updates'] &&
      softUpdates.prepareWrite({ device, address: buffer.address, copy });
    if (buffer.kind === 'group') sealGroup(volume.fs, copy);
  }
  return data;
}

function* writePredecessor(volume: CachedVolume, buffer: CachedBuffer, address: number): Task {
  const predecessor = volume.buffers.get(address);
  buffer.follows = undefined;
  if (predecessor) yield* writeBuffers(volume, [predecessor]);
}

function reportWritten(
  { device, softUpdates }: CachedVolume,
  cluster: readonly CachedBuffer[],
): void {
  for (const { address, isCached } of cluster) {
    if (isCached) softUpdates.writeDone({ device, address });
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
