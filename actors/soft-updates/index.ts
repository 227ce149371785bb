/**
 * The soft-updates scheduler.
 *
 * Each reported change becomes an update in a graph (`graph.ts`), with an undo and with edges that
 * the rules (`rules/`) add. A write carries the safe updates and undoes the rest (`rollback.ts`).
 */
import type { Envelope, Handlers } from '../../messages/bus/envelope';
import { ByDevice } from '../../messages/bus/by-device';
import type { Kernel } from '../../messages/bus/kernel';
import type { Rule, SoftUpdatesProtocol } from '../../messages/soft-updates';
import { andThen, invariant } from '../../messages/bus/task';
import type { Ledger } from './ledger';
import { listUpdates } from './listing';
import * as names from './name-changes';
import { forgetBuffer, markWritten, rollBack } from './rollback';
import * as storage from './storage-changes';
import { SoftVolume } from './volume';

export interface SoftUpdatesConfig {
  readonly cacheBytes: number;
  readonly brokenRules?: readonly Rule[];
  /** Deferred work starts only when someone waits for it, so no order of writes decides what is reused. */
  readonly postponesWork?: boolean;
}

/** Pending updates take memory too, so their number is bounded in proportion to the cache. */
const CACHE_BYTES_PER_UPDATE = 512;
const FEWEST_UPDATES = 256;
const MOST_UPDATES = 65_536;
/** Each link of a chain takes a write, and each such write undoes all the links after it. */
const LONGEST_CHAIN = 128;

interface OnDevice {
  readonly device: string;
}

export function createSoftUpdates(
  kernel: Kernel,
  config: SoftUpdatesConfig,
): Handlers<SoftUpdatesProtocol> {
  const volumes = new ByDevice<SoftVolume>();
  const { postponesWork = false } = config;
  const broken = new Set(config.brokenRules);
  const share = config.cacheBytes / CACHE_BYTES_PER_UPDATE;
  const mostPending = Math.min(Math.max(share, FEWEST_UPDATES), MOST_UPDATES);

  function on({ device }: OnDevice): SoftVolume {
    const volume = volumes.get(device);
    invariant(volume, 'soft updates hear of attached volumes only');
    return volume;
  }

  function tracking<Change>(track: (ledger: Ledger, change: Change) => void) {
    return (message: Change & OnDevice, envelope: Envelope): void => {
      const volume = on(message);
      const { ledger, graph } = volume;
      volume.beginChange(envelope);
      track(ledger, message);
      const pending = graph.made - graph.finished;
      if (pending > mostPending || graph.deepest > LONGEST_CHAIN) {
        graph.deepest = 0;
        const isOverlong = pending > 2 * mostPending;
        kernel.connect('ffs').throttle({ device: message.device, isOverlong });
      }
    };
  }

  function intercept(device: string, enabled: boolean): void {
    kernel.connect('buffer-cache').intercept({ device, by: 'soft-updates', enabled });
  }

  return {
    attach({ device, geometry }) {
      volumes.set(device, new SoftVolume(kernel, device, geometry, broken, postponesWork));
      intercept(device, true);
    },
    detach(message) {
      const { worker } = on(message);
      intercept(message.device, false);
      return andThen(worker.catchUp(), () => volumes.delete(message.device));
    },

    bitmapChanged: tracking(storage.bitmapChanged),
    inodesZeroed: tracking(storage.inodesZeroed),
    blockFilled: tracking(storage.blockFilled),
    inodeCreated: tracking(storage.inodeCreated),
    linksRaised: tracking(storage.linksRaised),
    storageChanged: tracking(storage.storageChanged),
    inodeCleared: tracking(storage.inodeCleared),
    pointerSet: tracking(storage.pointerSet),
    pointersCleared: tracking(storage.pointersCleared),
    nameAdded: tracking(names.nameAdded),
    parentChanged: tracking(names.parentChanged),
    nameRemoved: tracking(names.nameRemoved),

    flushFile: (message) => on(message).flushFile(message.inode),
    flushVolume: (message) => on(message).flushVolume(),
    hasWork: (message) => on(message).ledger.outstandingWork > 0,
    listUpdates: (message) =>
      volumes.get(message.device) ? listUpdates(on(message), message.inode) : [],

    prepareWrite: (message) => rollBack(on(message).graph, message.address, message.copy),
    writeDone: (message) => markWritten(on(message).graph, message.address),
    discarded: (message) => forgetBuffer(on(message).graph, message.address),
  };
}
