/**
 * The driver of one disk.
 *
 * Its model of power loss: a write reaches the medium at the moment that it completes, and when
 * the power goes, every request that is still queued or under way is lost. `faults.ts`
 * has the ways in which it can do worse.
 *
 * A write that fails is tried again before the disk serves anything else. A retry from the back of
 * the queue could land on top of a later write to the same sectors.
 */
import type { DiskDriverProtocol, DiskWrite, FaultName } from '../../messages/disk-driver';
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
const WRITE_ATTEMPTS = 3;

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

/** What the disk will do with one request. */
interface Transfer extends DiskRequest {
  readonly isWrite: boolean;
  /** The fault that strikes each failed attempt. */
  readonly failures: readonly FaultName[];
  /** Whether one more attempt follows the failures, and succeeds. */
  readonly succeeds: boolean;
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
    this.cache = new WriteCache(kernel.scheduler);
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
    const { medium } = this.locate(device, offset, length);
    const fault = this.config.faults?.failsRead(request);
    const failures = fault ? [fault] : [];
    const cached = this.cache.within(request);
    yield* this.serve({ device, offset, length, isWrite: false, failures, succeeds: !fault });
    const bytes = readBytes(medium, offset, length);
    for (const write of cached) copyOverlap(write.data, write.offset, bytes, offset);
    return bytes;
  }

  *write(asked: DiskWrite): Task {
    const { faults, watcher } = this.config;
    const { write, failures } = this.planAttempts(asked);
    if (!write) {
      const { device, offset, data } = asked;
      const request = { device, offset, length: data.length };
      return yield* this.serve({ ...request, isWrite: true, failures, succeeds: false });
    }
    watcher?.queued(write);
    const store = this.store(write, failures);
    const stayMicros = faults?.cacheStayMicros();
    yield* stayMicros === undefined ? store : this.cache.accept(write, stayMicros, store);
  }

  /** The attempts that will fail, and what the disk will then write, if anything. */
  private planAttempts(asked: DiskWrite): { write?: DiskWrite; failures: FaultName[] } {
    const { device, offset, data } = asked;
    const { medium } = this.locate(device, offset, data.length);
    const failures: FaultName[] = [];
    while (failures.length < WRITE_ATTEMPTS) {
      const outcome = this.config.faults?.spoilsWrite(asked, medium.sizeBytes);
      if (!outcome) return { write: asked, failures };
      const { fault, write } = outcome;
      if (write) {
        this.kernel.announce('disk.fault', { device, offset, length: data.length, fault });
        return { write, failures };
      }
      failures.push(fault);
    }
    return { failures };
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

  /** Sleeps from the request's arrival to the end of its last attempt. Throws if that one fails. */
  private *serve(transfer: Transfer): Task {
    const { kernel, queue, drive } = this;
    const { scheduler, clock } = kernel;
    const { device, offset, length, isWrite, failures, succeeds } = transfer;
    const position = this.locate(device, offset, length).start + offset;
    const thread = scheduler.current;
    const request = { position, length, thread };
    const isThrottled = thread.nice > 0 && queue.isBusy;
    const sleepMicros = isThrottled ? thread.nice * MICROS_PER_NICE : 0;
    if (isThrottled) kernel.announce('disk.throttled', { device, sleepMicros });
    yield* queue.enter(request, sleepMicros);
    for (let attempt = 0; attempt < failures.length + Number(succeeds); attempt++) {
      yield* scheduler.sleep(drive.serviceMicros(clock.micros, position, length, isWrite));
      if (attempt < failures.length) this.reportFailure(transfer, failures[attempt]);
    }
    queue.leave(request);
    if (!succeeds) throw new SystemError('EIO');
  }

  private *store(write: DiskWrite, failures: readonly FaultName[]): Task {
    const { device, offset, data } = write;
    const { length } = data;
    yield* this.serve({ device, offset, length, isWrite: true, failures, succeeds: true });
    this.locate(device, offset, length).medium.write(offset, data);
    const number = ++this.config.writes.completed;
    this.kernel.announce('disk.written', { device, offset, length, number });
    this.config.watcher?.completed(write, number);
  }

  private reportFailure({ device, offset, length, isWrite }: Transfer, fault: FaultName): void {
    this.kernel.announce('disk.fault', { device, offset, length, fault });
    const what = `${isWrite ? 'WRITE' : 'READ'}(offset=${offset}, length=${length})`;
    this.kernel.connect('console').log({ text: `${printable(device)}: [${what}] error = 5` });
  }
}
