/** Keeps what a run did to the buffer cache, with a copy of each buffer whenever it could be written. */
import type { CacheEvent, CacheWatcher, Wait } from '../../../boot/crashes/cache-watcher';
import type { BufferRequest } from '../../../messages/buffer-cache';
import type { DiskWrite } from '../../../messages/disk-driver';
import { sameRange, SECTOR_BYTES } from '../../../ufs/bytes';
import { Slabs } from '../../../ufs/slabs';

/** For the sectors and pages that last as long as the run that they come from. */
export const keptWithRun = new Slabs();

/** A write that goes round the cache: of the superblock, or by a process to a raw device. */
export interface DirectWait {
  readonly for: 'write';
  readonly write: DiskWrite;
}

export type Entry =
  | Exclude<CacheEvent, { type: 'changed' }>
  /** A sector that has not changed is the same object as in the buffer's last version. */
  | { readonly type: 'version'; readonly buffer: BufferRequest; readonly sectors: Uint8Array[] }
  /** The entries before it happened as one, and writes may follow. */
  | { readonly type: 'pause'; readonly moment: number }
  | { readonly type: 'waiting'; readonly wait: Wait | DirectWait }
  | { readonly type: 'waited'; readonly wait: Wait | DirectWait; readonly moment: number };

/** From power-on to power-off. */
export interface Boot {
  readonly entries: Entry[];
  readonly began: number;
  ended: number;
}

export class Journal implements CacheWatcher {
  readonly boots: Boot[] = [];
  private boot: Boot | undefined;
  private hasNews = false;
  /** Both by device and address. */
  private readonly touched = new Map<string, Extract<CacheEvent, { type: 'changed' }>>();
  private readonly latest = new Map<string, Uint8Array[]>();

  /** `tick` moves the recording's clock on, and gives the new moment. */
  constructor(private readonly tick: () => number) {}

  saw(event: CacheEvent): void {
    if (event.type === 'changed') {
      this.touched.set(`${event.device} ${event.buffer.address}`, event);
      this.hasNews = true;
      return;
    }
    if (event.type === 'discarded') this.touched.delete(`${event.device} ${event.address}`);
    if (event.type === 'working' || event.type === 'detached') this.mayWrite();
    this.add(event);
    this.hasNews = true;
    if (event.type === 'working') this.mayWrite();
  }

  mayWrite(): void {
    if (!this.hasNews) return;
    for (const [key, { buffer, bytes }] of this.touched) {
      const sectors = sectorsOf(bytes, this.latest.get(key));
      this.latest.set(key, sectors);
      this.add({ type: 'version', buffer, sectors });
    }
    this.touched.clear();
    this.add({ type: 'pause', moment: this.tick() });
    this.hasNews = false;
  }

  waiting(wait: Wait | DirectWait): () => void {
    this.mayWrite();
    this.add({ type: 'waiting', wait });
    if (wait.for === 'write') this.add({ type: 'pause', moment: this.tick() });
    return () => {
      this.mayWrite();
      this.add({ type: 'waited', wait, moment: this.tick() });
    };
  }

  /** What was changed since the last pause could not yet have been written. */
  poweredOff(moment: number): void {
    if (this.boot) this.boot.ended = moment;
    this.boot = undefined;
    this.touched.clear();
    this.latest.clear();
    this.hasNews = false;
  }

  private add(entry: Entry): void {
    if (!this.boot) {
      this.boot = { entries: [], began: this.tick(), ended: Infinity };
      this.boots.push(this.boot);
    }
    this.boot.entries.push(entry);
  }
}

export function sectorsOf(bytes: Uint8Array, previous: readonly Uint8Array[] = []): Uint8Array[] {
  const sectors: Uint8Array[] = [];
  for (let at = 0; at < bytes.length; at += SECTOR_BYTES) {
    const old = previous.at(sectors.length);
    const isSame = old && sameRange(old, 0, bytes, at, SECTOR_BYTES);
    sectors.push(isSame ? old : keptWithRun.copyOf(bytes.subarray(at, at + SECTOR_BYTES)));
  }
  return sectors;
}
