/** Pipes. Each end is a device without a name, so descriptors treat it like any other. */
import { WaitQueue } from '../../../messages/bus/locks';
import type { Scheduler } from '../../../messages/bus/scheduler';
import { atOnce, type Task } from '../../../messages/bus/task';
import { SystemError } from '../../../messages/errors';
import { OpenFlag } from '../../../messages/system-calls';
import { FileType } from '../../../ufs/inode';
import type { Caller } from '../caller';
import { type Device, deviceStatus } from '../devices';
import { OpenDevice } from '../open-file';

const CAPACITY_BYTES = 64 * 1024;

export function* pipe(caller: Caller): Task<{ readEnd: number; writeEnd: number }> {
  const { vfs } = caller;
  const { reading, writing } = new Pipe(vfs.kernel.scheduler);
  const readEnd = caller.install(new OpenDevice(vfs, OpenFlag.O_RDONLY, reading));
  try {
    return { readEnd, writeEnd: caller.install(new OpenDevice(vfs, OpenFlag.O_WRONLY, writing)) };
  } catch (error) {
    caller.descriptors[readEnd] = undefined;
    throw error;
  }
}

class Pipe {
  readonly reading = this.end();
  readonly writing = this.end();
  private readonly buffer = new Uint8Array(CAPACITY_BYTES);
  private length = 0;
  private bytesRead = 0;
  private readonly changed: WaitQueue;

  constructor(private readonly scheduler: Scheduler) {
    this.changed = new WaitQueue(scheduler);
  }

  private end(): Device {
    return {
      status: { ...deviceStatus('pipe', 0, 0, 0), mode: FileType.fifo | 0o600 },
      users: 0,
      read: (offset, length) => this.readAt(offset, length),
      write: (_, data) => this.write(data),
      closed: () => atOnce(() => this.changed.wakeAll()),
    };
  }

  /** A reader may skip ahead, as `dd skip=N` does, but cannot go back. */
  private *readAt(offset: number, wanted: number): Task<Uint8Array> {
    if (offset < this.bytesRead) throw new SystemError('ESPIPE');
    while (this.bytesRead < offset) {
      const skipped = yield* this.read(offset - this.bytesRead);
      if (skipped.length === 0) return skipped;
    }
    return yield* this.read(wanted);
  }

  /** Waits for any data at all. Once the last writer has gone, an empty pipe reads as nothing. */
  private *read(wanted: number): Task<Uint8Array> {
    while (wanted > 0 && this.length === 0 && this.writing.users > 0) {
      yield* this.scheduler.killably(this.changed.wait('data in a pipe'));
    }
    const data = this.buffer.slice(0, Math.min(wanted, this.length));
    this.buffer.copyWithin(0, data.length, this.length);
    this.length -= data.length;
    this.bytesRead += data.length;
    this.changed.wakeAll();
    return data;
  }

  /** Waits for any room at all, and takes what fits. */
  private *write(data: Uint8Array): Task<number> {
    while (this.length === CAPACITY_BYTES && this.reading.users > 0) {
      yield* this.scheduler.killably(this.changed.wait('room in a pipe'));
    }
    if (this.reading.users === 0) throw new SystemError('EPIPE');
    const taken = data.subarray(0, CAPACITY_BYTES - this.length);
    this.buffer.set(taken, this.length);
    this.length += taken.length;
    this.changed.wakeAll();
    return taken.length;
  }
}
