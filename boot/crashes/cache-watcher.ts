/**
 * Lets an onlooker see what the file system and the snapshots put in the buffer cache, and which
 * writes they wait for. Every other write is the kernel's own choice, and could have been left out.
 */
import type { BufferCacheProtocol, BufferRequest } from '../../messages/buffer-cache';
import type { Kernel } from '../../messages/bus/kernel';
import type { Task } from '../../messages/bus/task';
import type { Changes, DeferredWork, SoftUpdatesProtocol } from '../../messages/soft-updates';
import type { Superblock } from '../../ufs/superblock';

export type Report = {
  [Name in keyof Changes]: { readonly name: Name; readonly change: Changes[Name] };
}[keyof Changes];

export type CacheEvent = { readonly device: string } & (
  | { readonly type: 'attached'; readonly geometry: Superblock }
  | { readonly type: 'detached' }
  /** The holder of the buffer may go on changing `bytes` later. */
  | { readonly type: 'changed'; readonly buffer: BufferRequest; readonly bytes: Uint8Array }
  | { readonly type: 'discarded'; readonly address: number }
  | { readonly type: 'writeAfter'; readonly address: number; readonly first: number }
  | { readonly type: 'reported'; readonly report: Report }
  | { readonly type: 'working'; readonly work: DeferredWork }
);

/** What a sender waits to have on the disk. */
export type Wait = { readonly device: string } & (
  | { readonly for: 'buffers'; readonly addresses: readonly number[] }
  | { readonly for: 'blocks'; readonly owner: number | undefined }
  | { readonly for: 'file'; readonly inode: number }
  | { readonly for: 'volume' }
);

export interface CacheWatcher {
  saw(event: CacheEvent): void;
  /** A thread may sleep now. So no change is half made, and any dirty buffer could be written. */
  mayWrite(): void;
  /** The function that it returns is called if the wait ends well. */
  waiting(wait: Wait): () => void;
}

// prettier-ignore
const REPORTS: Readonly<Record<keyof Changes, true>> = {
  bitmapChanged: true, inodesZeroed: true, blockFilled: true, inodeCreated: true,
  linksRaised: true, storageChanged: true, inodeCleared: true, pointerSet: true,
  pointersCleared: true, nameAdded: true, parentChanged: true, nameRemoved: true,
};

/** The same kernel, with its ports to the cache and to soft updates tapped. */
export function watchCache(kernel: Kernel, watcher: CacheWatcher | undefined): Kernel {
  if (!watcher) return kernel;
  let cache: BufferCacheProtocol | undefined;
  let softUpdates: SoftUpdatesProtocol | undefined;
  const connect = (...[actor, unit]: Parameters<Kernel['connect']>): unknown => {
    if (actor === 'buffer-cache') return (cache ??= tapCache(kernel.connect(actor), watcher));
    if (actor !== 'soft-updates') return kernel.connect(actor, unit);
    return (softUpdates ??= tapSoftUpdates(kernel.connect(actor), watcher));
  };
  return { ...kernel, connect: connect as Kernel['connect'] };
}

function tapCache(cache: BufferCacheProtocol, watcher: CacheWatcher): BufferCacheProtocol {
  // A holder cannot sleep, so the buffers on loan are few.
  const loans: { buffer: BufferRequest; bytes: Uint8Array }[] = [];
  function lend<Bytes extends Uint8Array | undefined>(buffer: BufferRequest, bytes: Bytes): Bytes {
    if (bytes) loans.push({ buffer, bytes });
    return bytes;
  }
  return {
    ...cache,
    attach(message) {
      watcher.saw({ type: 'attached', device: message.device, geometry: message.geometry });
      cache.attach(message);
    },
    *detach(message) {
      yield* cache.detach(message);
      watcher.saw({ type: 'detached', device: message.device });
    },
    find: (request) => lend(request, cache.find(request)),
    create: (request) => lend(request, cache.create(request)),
    *read(request) {
      watcher.mayWrite();
      return lend(request, yield* cache.read(request));
    },
    release(message) {
      const { device, address, dirty } = message;
      const at = loans.findLastIndex(
        ({ buffer }) => buffer.address === address && buffer.device === device,
      );
      const [loan] = loans.splice(at, 1);
      if (dirty) watcher.saw({ type: 'changed', device, ...loan });
      return cache.release(message);
    },
    discard(message) {
      watcher.saw({ type: 'discarded', ...message });
      cache.discard(message);
    },
    writeAfter(message) {
      watcher.saw({ type: 'writeAfter', ...message });
      cache.writeAfter(message);
    },
    write: (message) => awaiting(watcher, { for: 'buffers', ...message }, cache.write(message)),
    flush: (message) =>
      awaiting(watcher, { for: 'blocks', owner: undefined, ...message }, cache.flush(message)),
  };
}

function tapSoftUpdates(port: SoftUpdatesProtocol, watcher: CacheWatcher): SoftUpdatesProtocol {
  const reports = (Object.keys(REPORTS) as (keyof Changes)[]).map((name) => {
    const send = port[name] as (change: object) => void;
    const tapped = (change: { device: string }): void => {
      const report = { name, change } as unknown as Report;
      watcher.saw({ type: 'reported', device: change.device, report });
      send(change);
    };
    return [name, tapped] as const;
  });
  return {
    ...port,
    ...Object.fromEntries(reports),
    flushFile: (message) => awaiting(watcher, { for: 'file', ...message }, port.flushFile(message)),
    flushVolume: ({ device }) =>
      awaiting(watcher, { for: 'volume', device }, port.flushVolume({ device })),
  };
}

function* awaiting<Result>(watcher: CacheWatcher, wait: Wait, task: Task<Result>): Task<Result> {
  const ended = watcher.waiting(wait);
  const result = yield* task;
  ended();
  return result;
}
