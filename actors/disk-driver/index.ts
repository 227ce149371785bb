/**
 * The driver of one disk.
 *
 * Its model of power loss: a write reaches the medium at the moment that it completes, and when
 * the power goes, every request that is still queued or under way is lost. `faults.ts`
 * has the ways in which it can do worse.
 */
import type { DiskDriverProtocol, DiskWrite } from '../../messages/disk-driver';
import { SystemError } from '../../messages/errors';
import type { Kernel } from '../../messages/kernel';
import type { Task } from '../../messages/task';
import { copyOverlap, SECTOR_BYTES } from '../../ufs/bytes';
import { type Medium, readBytes } from '../../ufs/medium';
import { printable } from '../../ufs/names';
import type { DiskFaults, DiskRequest } from './faults';
import { RequestQueue } from './queue';
import { type DiskModel, Drive } from './timing';
import { WriteCache } from './write-cache';

/** The paper's section 7: a hundredth of a second for each step of nice. */
const MICROS_PER_NICE = 10_000;

export type { DiskWrite };

/** Sees the writes of all of a machine's disks, with their data. */
export interface WriteWatcher {
  queued(write: DiskWrite): void;
  /** `number` counts from 1 at power-on. The watcher may cut the power. */
  completed(write: DiskWrite, number: number): void;
  /** No write that has been queued will now complete. */
  poweredOff?(): void;
}

export interface DiskConfig {
  readonly disk: string;
  /** The partitions, in their order on the disk. */
  readonly devices: readonly { readonly device: string; readonly medium: Medium }[];
  readonly model: DiskModel;
  /** Shared by the disks of one boot. */
  readonly writes: { completed: number };
  readonly watcher?: WriteWatcher;
  readonly faults?: DiskFaults;
}

interface Partition {
  readonly medium: Medium;
  readonly start: number;
}

export function createDiskDriver(kernel: Kernel, config: DiskConfig): DiskDriverProtocol {
  const { scheduler, clock } = kernel;
  const queue = new RequestQueue(scheduler, config.disk);
  const drive = new Drive(config.model);
  const { faults } = config;
  const cache = new WriteCache(scheduler, store);
  const partitions = new Map<string, Partition>();
  let diskBytes = 0;
  for (const { device, medium } of config.devices) {
    partitions.set(device, { medium, start: diskBytes });
    diskBytes += medium.sizeBytes;
  }

  function locate(device: string, offset: number, length: number): Partition {
    const partition = partitions.get(device);
    if (!partition) throw new SystemError('ENXIO');
    const aligned = offset % SECTOR_BYTES === 0 && length % SECTOR_BYTES === 0;
    if (!aligned || offset < 0 || offset + length > partition.medium.sizeBytes) {
      throw new SystemError('EINVAL');
    }
    return partition;
  }

  /** Sleeps for as long as the request takes, from its arrival to its completion. */
  function* serve(device: string, position: number, length: number, isWrite: boolean): Task {
    const thread = scheduler.current;
    const request = { position, length, thread };
    const isThrottled = thread.nice > 0 && queue.isBusyForOthersThan(thread.pid);
    const sleepMicros = isThrottled ? thread.nice * MICROS_PER_NICE : 0;
    if (isThrottled) kernel.announce('disk.throttled', { device, sleepMicros });
    yield* queue.enter(request, sleepMicros);
    yield* scheduler.sleep(drive.serviceMicros(clock.micros, position, length, isWrite));
    queue.leave(request);
  }

  function* store(write: DiskWrite): Task {
    const { device, offset, data } = write;
    const { medium, start } = locate(device, offset, data.length);
    yield* serve(device, start + offset, data.length, true);
    medium.write(offset, data);
    const number = ++config.writes.completed;
    kernel.announce('disk.written', { device, offset, length: data.length, number });
    config.watcher?.completed(write, number);
  }

  /** A request that fails takes its turn and its time like any other. */
  function* fail(request: DiskRequest, isWrite: boolean): Task<never> {
    const { device, offset, length } = request;
    yield* serve(device, locate(device, offset, length).start + offset, length, isWrite);
    const what = `${isWrite ? 'WRITE' : 'READ'}(offset=${offset}, length=${length})`;
    kernel.connect('console').log({ text: `${printable(device)}: [${what}] error = 5` });
    throw new SystemError('EIO');
  }

  return {
    *read({ device, offset, length }) {
      const request = { device, offset, length };
      const { medium, start } = locate(device, offset, length);
      const fault = faults?.failsRead(request);
      if (fault) {
        kernel.announce('disk.fault', { ...request, fault });
        yield* fail(request, false);
      }
      const cached = cache.within(request);
      yield* serve(device, start + offset, length, false);
      const bytes = readBytes(medium, offset, length);
      for (const write of cached) copyOverlap(write.data, write.offset, bytes, offset);
      return bytes;
    },

    *write(asked) {
      const { device, offset, data } = asked;
      const request = { device, offset, length: data.length };
      const { medium } = locate(device, offset, data.length);
      const outcome = faults?.spoilsWrite(asked, medium.sizeBytes);
      if (outcome) kernel.announce('disk.fault', { ...request, fault: outcome.fault });
      const write = outcome ? (outcome.write ?? (yield* fail(request, true))) : asked;
      config.watcher?.queued(write);
      const stayMicros = faults?.cacheStayMicros();
      yield* stayMicros === undefined ? store(write) : cache.accept(write, stayMicros);
    },

    spinDown: () => cache.drain(),
  };
}
