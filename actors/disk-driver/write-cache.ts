/**
 * A drive's own cache, when it says that a write is safe before it is. Reads see what it holds,
 * the platters get that later and in any order, and a power cut loses it.
 */
import type { DiskWrite } from '../../messages/disk-driver';
import { tolerating } from '../../messages/errors';
import { WaitQueue } from '../../messages/bus/locks';
import type { Scheduler } from '../../messages/bus/scheduler';
import type { Task } from '../../messages/bus/task';
import type { DiskRequest } from './faults';

const MOST_WRITES = 32;

export class WriteCache {
  /** In order of arrival. */
  private readonly held: DiskWrite[] = [];
  private readonly stored: WaitQueue;

  constructor(private readonly scheduler: Scheduler) {
    this.stored = new WaitQueue(scheduler);
  }

  /** Returns as soon as the cache has room. `store` puts the write on the platters. */
  *accept(write: DiskWrite, stayMicros: number, store: Task): Task {
    const { device, offset, data } = write;
    const earlier = this.within({ device, offset, length: data.length });
    this.held.push(write);
    this.scheduler.spawn('write cache', this.storeLater(write, earlier, stayMicros, store));
    while (this.held.length > MOST_WRITES) yield* this.stored.wait("room in a drive's cache");
  }

  *drain(): Task {
    while (this.held.length > 0) yield* this.stored.wait("a drive's cache to empty");
  }

  /** The writes held now that overlap a request, oldest first. */
  within({ device, offset, length }: DiskRequest): DiskWrite[] {
    return this.held.filter(
      (write) =>
        write.device === device &&
        write.offset < offset + length &&
        offset < write.offset + write.data.length,
    );
  }

  private *storeLater(
    write: DiskWrite,
    earlier: readonly DiskWrite[],
    stayMicros: number,
    store: Task,
  ): Task {
    yield* this.scheduler.sleep(stayMicros);
    while (earlier.some((other) => this.held.includes(other))) {
      yield* this.stored.wait('an earlier write to the same sectors');
    }
    // If the disk has failed meanwhile, the write is lost, and its sender is long gone.
    yield* tolerating(store);
    this.held.splice(this.held.indexOf(write), 1);
    this.stored.wakeAll();
  }
}
