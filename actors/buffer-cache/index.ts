/** The buffer cache: bounded memory for the blocks of mounted volumes, with delayed writes. */
import type { BufferCacheProtocol } from '../../messages/buffer-cache';
import type { Handlers } from '../../messages/bus/envelope';
import { ByDevice } from '../../messages/bus/by-device';
import type { Kernel } from '../../messages/bus/kernel';
import { andThen, invariant } from '../../messages/bus/task';
import { DELAY_TICKS, flush, relieveSpared, REWRITE_TICKS, runSyncer, SYNCER_TICKS } from './flush';
import { Pool } from './pool';
import { CachedVolume } from './volume';
import { requestsFor, writeBuffers } from './write';
import { WriteBehind } from './write-behind';

export interface CacheConfig {
  readonly cacheBytes: number;
  readonly syncerDelayMicros: number;
}

interface Attached {
  readonly volume: CachedVolume;
  readonly writeBehind: WriteBehind;
}

export function createBufferCache(
  kernel: Kernel,
  config: CacheConfig,
): Handlers<BufferCacheProtocol> {
  const pool = new Pool(config.cacheBytes);
  const volumes = new ByDevice<Attached>();
  const tickMicros = Math.ceil(config.syncerDelayMicros / SYNCER_TICKS);

  function attached(device: string): Attached {
    const found = volumes.get(device);
    invariant(found, 'buffers are asked of attached volumes only');
    return found;
  }

  function on(message: { readonly device: string }): CachedVolume {
    return attached(message.device).volume;
  }

  /** Half the cache may be dirty. Each volume has its share, so none waits for another's disk. */
  function dirtyLimitBytes(): number {
    return pool.limitBytes / 2 / volumes.size;
  }

  return {
    attach(message) {
      const volume = new CachedVolume(kernel, pool, message, message.geometry);
      volumes.set(message.device, {
        volume,
        writeBehind: new WriteBehind(volume, dirtyLimitBytes),
      });
      kernel.scheduler.spawn('syncer', runSyncer(volume, tickMicros), { daemon: true });
    },

    detach: (message) => andThen(on(message).detach(), () => volumes.delete(message.device)),

    read: (request) => on(request).read(request),
    find: (request) => attached(request.device).volume.find(request),
    create: (request) => on(request).create(request),

    release({ device, address, dirty }, { cause }) {
      const { volume, writeBehind } = attached(device);
      const buffer = volume.takeBack(address);
      if (dirty && !buffer.dirty) volume.requestsCaused += requestsFor(volume, buffer);
      if (dirty) volume.markDirty(buffer, DELAY_TICKS[buffer.kind] * tickMicros, cause);
      volume.refile(buffer);
      return writeBehind.isCrowded;
    },

    write(message) {
      const volume = on(message);
      const buffers = message.addresses.flatMap((address) => volume.buffers.get(address) ?? []);
      return writeBuffers(volume, buffers, { clustersCopies: true });
    },

    flush: (message) => flush(on(message), message.owner),
    relieve: (message) => attached(message.device).writeBehind.awaitRoom(message.isUrgent === true),
    discard: (message) => on(message).discard(message.address),

    spare(message) {
      on(message).sparedOwner = message.owner;
    },

    relieveSpared: (message) => relieveSpared(on(message), dirtyLimitBytes()),

    traffic(message) {
      const { requestsCaused, requestsWritten } = on(message);
      return { requestsCaused, requestsWritten };
    },

    countUnwritten() {
      const total = { buffers: 0, bytes: 0 };
      for (const { volume } of volumes.values()) {
        total.buffers += volume.unsettled.size;
        total.bytes += volume.unsettledBytes;
      }
      return total;
    },

    writeAfter(message) {
      const buffer = on(message).buffers.get(message.address);
      invariant(buffer?.dirty, 'only a dirty buffer has a write to put in order');
      buffer.follows = message.first;
    },

    rewrite(message, { cause }) {
      const volume = on(message);
      const buffer = volume.buffers.get(message.address);
      invariant(buffer?.heldBack, 'a buffer stays cached while part of it is held back');
      volume.markDirty(buffer, REWRITE_TICKS * tickMicros, cause);
    },

    intercept(message) {
      on(message).intercepted[message.by] = message.enabled;
    },
  };
}
