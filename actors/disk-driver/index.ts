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
import type {
  DiskDriverProtocol,
  DiskWrite,
  DriverDeath,
  FaultName,
} from '../../messages/disk-driver';
import { SystemError, tolerating } from '../../messages/errors';
import type { Handlers } from '../../messages/bus/envelope';
import type { Kernel } from '../../messages/bus/kernel';
import { atOnce, type Task } from '../../messages/bus/task';
import { copyOverlap, SECTOR_BYTES } from '../../ufs/bytes';
import { type Medium, readBytes } from '../../ufs/medium';
import { printable } from '../../ufs/names';
import { isUnreadable } from '../../ufs/unreadable';
import type { DiskFaults, DiskRequest } from './faults';
import { Lives } from './lives';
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
  /** From the request's envelope. */
  readonly nice: number;
  /** The fault that strikes each failed attempt. */
  readonly failures: readonly FaultName[];
  /** Whether one more attempt follows the failures, and succeeds. */
  readonly succeeds: boolean;
}

export function createDiskDriver(kernel: Kernel, config: DiskConfig): Handlers<DiskDriverProtocol> {
  const driver = new Driver(kernel, config);
  return {
    read: (request, { nice }) => driver.read(request, nice),
    write: (write, { nice }) => driver.write(write, nice),
    spinDown: () => driver.cache.drain(),
    status: () => driver.lives.status,

    kill: () => driver.die(),
    restart: () => driver.lives.restart(),
    giveUp: () => driver.lives.giveUp(),
    finishAccepted: () => driver.finishAccepted(),
  };
}

class Driver {
  readonly cache: WriteCache;
  readonly lives: Lives;
  /** All that the driver itself remembers, and loses when it dies. The rest is the drive's. */
  private queue: RequestQueue;
  /** The writes that are to complete and have not yet, in order of arrival. */
  private readonly accepted: DiskWrite[] = [];
  private readonly drive: Drive;
  private readonly partitions = new Map<string, Partition>();

  constructor(
    private readonly kernel: Kernel,
    private readonly config: DiskConfig,
  ) {
    this.cache = new WriteCache(kernel.scheduler);
    this.lives = new Lives(kernel, config.disk);
    this.queue = new RequestQueue(kernel.scheduler, config.disk);
    this.drive = new Drive(config.model);
    let start = 0;
    for (const { device, medium } of config.devices) {
      this.partitions.set(device, { medium, start });
      start += medium.sizeBytes;
    }
  }

  *read({ device, offset, length }: DiskRequest, nice: number): Task<Uint8Array> {
    const request = { device, offset, length };
    const { medium } = this.locate(device, offset, length);
    const fault = this.config.faults?.failsRead(request);
    const failures = fault ? [fault] : [];
    const cached = this.cache.within(request);
    yield* this.send({ device, offset, length, isWrite: false, nice, failures, succeeds: !fault });
    const bytes = this.onMedium(request, false, () => readBytes(medium, offset, length));
    for (const write of cached) copyOverlap(write.data, write.offset, bytes, offset);
    return bytes;
  }

  *write(asked: DiskWrite, nice: number): Task {
    const { faults, watcher } = this.config;
    this.lives.requireWorking();
    const { write, failures } = this.planAttempts(asked);
    if (!write) {
      const { device, offset, data } = asked;
      const request = { device, offset, length: data.length };
      return yield* this.send({ ...request, isWrite: true, nice, failures, succeeds: false });
    }
    // A thread runs on from a crash to its next sleep, and nothing that it does then counts.
    if (!this.kernel.scheduler.stopped) this.accepted.push(write);
    watcher?.queued(write);
    const stayMicros = faults?.cacheStayMicros();
    if (stayMicros === undefined) yield* this.store(write, failures, nice);
    else yield* this.cache.accept(write, stayMicros, this.store(write, failures, 0));
  }

  die(): DriverDeath | undefined {
    const death = this.lives.end();
    if (!death) return undefined;
    this.queue.abandon();
    this.queue = new RequestQueue(this.kernel.scheduler, this.config.disk);
    return death;
  }

  /** The threads that brought these writes are gone, so this one takes them through in turn. */
  *finishAccepted(): Task {
    const { scheduler, clock } = this.kernel;
    for (const write of this.accepted.splice(0)) {
      const { device, offset, data } = write;
      const position = this.locate(device, offset, data.length).start + offset;
      yield* scheduler.sleep(this.drive.serviceMicros(clock.micros, position, data.length, true));
      yield* tolerating(atOnce(() => this.complete(write)));
    }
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

  private send(transfer: Transfer): Task {
    return this.lives.send(transfer, () => this.serve(transfer));
  }

  /** Sleeps from the request's arrival to the end of its last attempt. Throws if that one fails. */
  private *serve(transfer: Transfer): Task {
    const { kernel, queue, drive } = this;
    const { scheduler, clock } = kernel;
    const { device, offset, length, isWrite, nice, failures, succeeds } = transfer;
    const position = this.locate(device, offset, length).start + offset;
    const request = { position, length, isWrite, overtaken: 0, turn: undefined };
    const isThrottled = nice > 0 && queue.isBusy;
    const sleepMicros = isThrottled ? nice * MICROS_PER_NICE : 0;
    if (isThrottled) kernel.announce('disk.throttled', { device, sleepMicros });
    yield* queue.enter(request, sleepMicros);
    for (let attempt = 0; attempt < failures.length + Number(succeeds); attempt++) {
      if (queue.isAbandoned) return;
      const micros = drive.serviceMicros(clock.micros, position, length, isWrite);
      yield* scheduler.sleep(micros, isWrite ? 'a disk write' : 'a disk read');
      this.lives.count(isWrite, length, micros);
      if (attempt < failures.length) this.reportFailure(transfer, failures[attempt]);
    }
    queue.leave(request);
    if (!succeeds) throw new SystemError('EIO');
  }

  private *store(write: DiskWrite, failures: readonly FaultName[], nice: number): Task {
    const { device, offset, data } = write;
    const { length } = data;
    try {
      yield* this.send({ device, offset, length, isWrite: true, nice, failures, succeeds: true });
    } finally {
      this.accepted.splice(this.accepted.indexOf(write), 1);
    }
    this.complete(write);
  }

  private complete(write: DiskWrite): void {
    const { device, offset, data } = write;
    const { length } = data;
    const { medium } = this.locate(device, offset, length);
    this.onMedium({ device, offset, length }, true, () => medium.write(offset, data));
    const number = ++this.config.writes.completed;
    this.kernel.announce('disk.written', { device, offset, length, number });
    this.config.watcher?.completed(write, number);
  }

  /** A bad sector under the host's image is a bad sector of this disk. */
  private onMedium<Result>(request: DiskRequest, isWrite: boolean, use: () => Result): Result {
    try {
      return use();
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      this.logError(request, isWrite);
      throw new SystemError('EIO');
    }
  }

  private reportFailure({ device, offset, length, isWrite }: Transfer, fault: FaultName): void {
    this.kernel.announce('disk.fault', { device, offset, length, fault });
    this.logError({ device, offset, length }, isWrite);
  }

  private logError({ device, offset, length }: DiskRequest, isWrite: boolean): void {
    const what = `${isWrite ? 'WRITE' : 'READ'}(offset=${offset}, length=${length})`;
    this.kernel.connect('console').log({ text: `${printable(device)}: [${what}] error = 5` });
  }
}
