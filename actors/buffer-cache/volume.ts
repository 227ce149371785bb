/** One volume's buffers: lending them, and knowing which of them the disk lacks. */
import type { BufferRequest, Interceptor } from '../../messages/buffer-cache';
import type { DeviceInfo, DiskDriverProtocol } from '../../messages/disk-driver';
import { isSystemError } from '../../messages/errors';
import { GroupedSet } from '../../messages/bus/grouped-set';
import type { Kernel } from '../../messages/bus/kernel';
import { WaitQueue } from '../../messages/bus/locks';
import { invariant, type Task } from '../../messages/bus/task';
import type { SoftUpdatesProtocol } from '../../messages/soft-updates';
import type { Superblock } from '../../ufs/superblock';
import { CachedBuffer } from './buffer';
import type { Pool } from './pool';

export class CachedVolume {
  readonly device: string;
  readonly driver: DiskDriverProtocol;
  readonly softUpdates: SoftUpdatesProtocol;
  readonly buffers = new Map<number, CachedBuffer>();
  /** The buffers that cannot be evicted, longest so first. */
  readonly unsettled = new GroupedSet<CachedBuffer>(({ owner }) => owner);
  /** Their size, without those of a snapshot that is being made. Those are in `sparedBytes`. */
  unsettledBytes = 0;
  sparedBytes = 0;
  /** Called whenever `unsettledBytes` has fallen. */
  onSettled: (() => void) | undefined;
  /** The requests that changes have made necessary, and those completed. Snapshots' are left out. */
  requestsCaused = 0;
  requestsWritten = 0;
  /** The inode whose blocks a flush of the volume passes over. */
  sparedOwner: number | undefined;
  readonly intercepted: Record<Interceptor, boolean> = {
    'snapshot-manager': false,
    'soft-updates': false,
  };
  /** Once a write has failed, no later one can be known to be safe. */
  state: 'attached' | 'failed' | 'detached' = 'attached';
  readonly dirtied: WaitQueue;
  private lastUsed: CachedBuffer | undefined = undefined;
  private readonly reading = new Set<number>();
  /** By address, so that the end of one transfer does not wake those who wait for another. */
  private readonly waiters = new Map<number, WaitQueue>();

  constructor(
    readonly kernel: Kernel,
    private readonly pool: Pool,
    info: DeviceInfo,
    readonly fs: Superblock,
  ) {
    this.device = info.device;
    this.driver = kernel.connect('disk-driver', info.disk);
    this.softUpdates = kernel.connect('soft-updates');
    this.dirtied = new WaitQueue(kernel.scheduler);
  }

  find({ address, fragments }: BufferRequest): Uint8Array | undefined {
    const buffer = this.bufferAt(address);
    if (!buffer) return undefined;
    invariant(!buffer.lent, 'a buffer has one holder at a time');
    buffer.lent = true;
    this.pool.protect(buffer);
    const length = fragments * this.fs.fragmentBytes;
    if (buffer.bytes.length !== length) this.resize(buffer, length);
    return buffer.bytes;
  }

  *read(request: BufferRequest): Task<Uint8Array> {
    const { device, address, fragments } = request;
    while (this.reading.has(address)) {
      yield* this.awaitTransfer(address, `a read of ${device} at ${address}`);
    }
    const cached = this.find(request);
    if (cached) return cached;
    this.reading.add(address);
    try {
      const { fragmentBytes } = this.fs;
      const extent = { offset: address * fragmentBytes, length: fragments * fragmentBytes };
      const bytes = yield* this.driver.read({ device, ...extent });
      return this.find(request) ?? this.insert(request, bytes);
    } catch (error) {
      if (isSystemError(error) && this.state === 'attached') {
        this.kernel.connect('ffs').readFailed({ device });
      }
      throw error;
    } finally {
      this.reading.delete(address);
      this.endTransfer(address);
    }
  }

  awaitTransfer(address: number, waitingFor: string): Task {
    let queue = this.waiters.get(address);
    if (!queue) this.waiters.set(address, (queue = new WaitQueue(this.kernel.scheduler)));
    return queue.wait(waitingFor);
  }

  endTransfer(address: number): void {
    if (this.waiters.size === 0) return;
    this.waiters.get(address)?.wakeAll();
    this.waiters.delete(address);
  }

  create(request: BufferRequest): Uint8Array {
    const old = this.buffers.get(request.address);
    if (old?.kind === request.kind && old.owner === request.owner) {
      return (this.find(request) ?? old.bytes).fill(0);
    }
    if (old) this.discard(request.address);
    return this.insert(request, new Uint8Array(request.fragments * this.fs.fragmentBytes));
  }

  /** Ends a lease. */
  takeBack(address: number): CachedBuffer {
    const buffer = this.bufferAt(address);
    invariant(buffer?.lent, 'only a buffer that was lent is released');
    buffer.lent = false;
    return buffer;
  }

  markDirty(buffer: CachedBuffer, delayMicros: number, cause: number | null): void {
    const dueMicros = this.kernel.clock.micros + delayMicros;
    if (buffer.dirty && buffer.dueMicros <= dueMicros) return;
    buffer.dirty = true;
    buffer.dueMicros = dueMicros;
    buffer.cause = cause;
    this.dirtied.wakeAll();
  }

  /** Files a buffer as evictable or not. Call it after each change of its state. */
  refile(buffer: CachedBuffer): void {
    if (buffer.isSettled) {
      this.settle(buffer);
      this.pool.offer(buffer);
    } else if (!buffer.isListed) {
      buffer.isListed = true;
      this.unsettled.add(buffer);
      buffer.isSpared = buffer.kind === 'snapshot' && buffer.owner === this.sparedOwner;
      this.count(buffer, buffer.bytes.length);
    }
  }

  discard(address: number): void {
    const buffer = this.buffers.get(address);
    if (!buffer) return;
    const wasAwaited = !buffer.isSettled && this.intercepted['soft-updates'];
    buffer.dirty = false;
    this.settle(buffer);
    this.pool.drop(buffer);
    if (wasAwaited) this.softUpdates.discarded({ device: this.device, address });
  }

  *detach(): Task {
    this.state = 'detached';
    this.dirtied.wakeAll();
    for (const buffer of [...this.unsettled]) {
      while (buffer.writing)
        yield* this.awaitTransfer(buffer.address, `the last writes to ${this.device}`);
    }
    for (const address of this.buffers.keys()) this.discard(address);
  }

  private bufferAt(address: number): CachedBuffer | undefined {
    const { lastUsed } = this;
    if (lastUsed?.address === address && lastUsed.isCached) return lastUsed;
    return (this.lastUsed = this.buffers.get(address));
  }

  private settle(buffer: CachedBuffer): void {
    if (!buffer.isListed) return;
    buffer.isListed = false;
    this.unsettled.delete(buffer);
    this.count(buffer, -buffer.bytes.length);
    this.onSettled?.();
  }

  private count({ isSpared }: CachedBuffer, bytes: number): void {
    if (isSpared) this.sparedBytes += bytes;
    else this.unsettledBytes += bytes;
  }

  private insert({ address, kind, owner }: BufferRequest, bytes: Uint8Array): Uint8Array {
    const buffer = new CachedBuffer(this.buffers, address, kind, owner, bytes);
    buffer.lent = true;
    this.buffers.set(address, (this.lastUsed = buffer));
    this.pool.charge(bytes.length);
    return bytes;
  }

  private resize(buffer: CachedBuffer, length: number): void {
    const old = buffer.bytes;
    buffer.bytes = new Uint8Array(length);
    buffer.bytes.set(old.subarray(0, length));
    if (buffer.isListed) this.count(buffer, length - old.length);
    this.pool.charge(length - old.length);
  }
}
