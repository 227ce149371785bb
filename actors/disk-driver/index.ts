/**
 * The driver of one disk.
 *
 * Its model of power loss: a write reaches the medium at the moment that it completes, and when
 * the power goes, every request that is still queued or under way is lost. `faults.ts`
 * has the ways in which it can do worse.
 */
import type { DiskDriverProtocol, DiskWrite } from '../../messages/disk-driver';
import { SystemError } from '../../messages/errors';
import type { Kernel } from '../../messages/bus/kernel';
import type { Task } from '../../messages/bus/task';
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
  const driver = new Driver(kernel, config);
  return {
    read: (request) => driver.read(request),
    write: (write) => driver.write(write),
    spinDown: () => driver.cache.drain(),
  };
}

class Driver {
  readonly cache: WriteCache;
  private readonly queue: RequestQueue;
  private readonly drive: Drive;
  private readonly partitions = new Map<string, Partition>();

  constructor(
    private readonly kernel: Kernel,
    private readonly config: DiskConfig,
  ) {
    this.cache = new WriteCache(kernel.scheduler, (write) => this.store(write));
    this.queue = new RequestQueue(kernel.scheduler, config.disk);
    this.drive = new Drive(config.model);
    let start = 0;
    for (const { device, medium } of config.devices) {
      this.partitions.set(device, { medium, start });
      start += medium.sizeBytes;
    }
  }

  *read({ device, offset, length }: DiskRequest): Task<Uint8Array> {
    const request = { device, offset, length };
    const { medium, start } = this.locate(device, offset, length);
    const fault = this.config.faults?.failsRead(request);
    if (fault) {
      this.kernel.announce('disk.fault', { ...request, fault });
      yield* this.fail(request, false);
    }
    const cached = this.cache.within(request);
    yield* this.serve(device, start + offset, length, false);
    const bytes = readBytes(medium, offset, length);
    for (const write of cached) copyOverlap(write.data, write.offset, bytes, offset);
    return bytes;
  }

  *write(asked: DiskWrite): Task {
    const { faults, watcher } = this.config;
    const { device, offset, data } = asked;
    const request = { device, offset, length: data.length };
    const { medium } = this.locate(device, offset, data.length);
    const outcome = faults?.spoilsWrite(asked, medium.sizeBytes);
    if (outcome) this.kernel.announce('disk.fault', { ...request, fault: outcome.fault });
    const write = outcome ? (outcome.write ?? (yield* this.fail(request, true))) : asked;
    watcher?.queued(write);
    const stayMicros = faults?.cacheStayMicros();
    yield* stayMicros === undefined ? this.store(write) : this.cache.accept(write, stayMicros);
  }

  private locate(device: string, offset: number, length: number): Partition {
    const partition = this.partitions.get(device);
    if (!partition) throw new SystemError('ENXIO');
    const aligned = offset % SECTOR_BYTES === 0 && length % SECTOR_BYTES === 0;
    if (!aligned || offset < 0 || offset + length > partition.medium.sizeBytes) {
      throw new SystemError('EINVAL');
    }
    return partition;
  }

  /** Sleeps for as long as the request takes, from its arrival to its completion. */
  private *serve(device: string, position: number, length: number, isWrite: boolean): Task {
    const { kernel, queue, drive } = this;
    const { scheduler, clock } = kernel;
    const thread = scheduler.current;
    const request = { position, length, thread };
    const isThrottled = thread.nice > 0 && queue.isBusyForOthersThan(thread.pid);
    const sleepMicros = isThrottled ? thread.nice * MICROS_PER_NICE : 0;
    if (isThrottled) kernel.announce('disk.throttled', { device, sleepMicros });
    yield* queue.enter(request, sleepMicros);
    yield* scheduler.sleep(drive.serviceMicros(clock.micros, position, length, isWrite));
    queue.leave(request);
  }

  private *store(write: DiskWrite): Task {
    const { device, offset, data } = write;
    const { medium, start } = this.locate(device, offset, data.length);
    yield* this.serve(device, start + offset, data.length, true);
    medium.write(offset, data);
    const number = ++this.config.writes.completed;
    this.kernel.announce('disk.written', { device, offset, length: data.length, number });
    this.config.watcher?.completed(write, number);
  }

  /** A request that fails takes its turn and its time like any other. */
  private *fail({ device, offset, length }: DiskRequest, isWrite: boolean): Task<never> {
    yield* this.serve(device, this.locate(device, offset, length).start + offset, length, isWrite);
    const what = `${isWrite ? 'WRITE' : 'READ'}(offset=${offset}, length=${length})`;
    this.kernel.connect('console').log({ text: `${printable(device)}: [${what}] error = 5` });
    throw new SystemError('EIO');
  }
}
