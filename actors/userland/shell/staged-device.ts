/**
 * Lets code that cannot sleep, such as newfs or a `VolumeReader`, work on a device of the machine.
 *
 * When the code wants bytes that have not been fetched, it is abandoned, the bytes are read through
 * a system call, and it is run again. What it writes is held back until `commit`, and then goes to
 * the disk in the order in which it was written.
 */
import { SystemError } from '../../../messages/errors';
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { copyOverlap, roundDown, roundUp, SECTOR_BYTES } from '../../../ufs/bytes';
import { type Medium, readBytes } from '../../../ufs/medium';
import { readAt, writeAllAt } from '../libc/io';

const PAGE_BYTES = 8192;
/** Beyond this many, the pages are forgotten between one `run` and the next. */
const KEPT_PAGES = 4096;

class NotFetched extends Error {
  constructor(
    readonly offset: number,
    readonly length: number,
  ) {
    super('bytes that have not been fetched');
  }
}

export class StagedDevice implements Medium {
  private readonly pages = new Map<number, Uint8Array>();
  private writes: { readonly offset: number; readonly bytes: Uint8Array }[] = [];

  constructor(
    private readonly sys: SystemCalls,
    private readonly fd: number,
    readonly sizeBytes: number,
  ) {}

  /** `work` may be run many times, and only the last counts. `prepare` may fetch ahead for it. */
  *run<Result>(work: () => Result, prepare?: Task): Task<Result> {
    if (this.pages.size > KEPT_PAGES) this.pages.clear();
    if (prepare) yield* prepare;
    for (;;) {
      this.writes = [];
      try {
        return work();
      } catch (error) {
        if (!(error instanceof NotFetched)) throw error;
        yield* this.fetch(error.offset, error.length);
      }
    }
  }

  *fetch(offset: number, length: number): Task {
    const start = roundDown(offset, PAGE_BYTES);
    const end = Math.min(roundUp(offset + length, PAGE_BYTES), this.sizeBytes);
    const bytes = yield* readAt(this.sys, this.fd, start, end - start);
    if (start + bytes.length < offset + length) throw new SystemError('EIO');
    for (let at = 0; at < bytes.length; at += PAGE_BYTES) {
      this.pages.set(start + at, bytes.subarray(at, at + PAGE_BYTES));
    }
  }

  *commit(): Task {
    for (const { offset, bytes } of this.writes.splice(0))
      yield* writeAllAt(this.sys, this.fd, offset, bytes);
    this.pages.clear();
  }

  read(offset: number, into: Uint8Array): void {
    for (
      let start = roundDown(offset, PAGE_BYTES);
      start < offset + into.length;
      start += PAGE_BYTES
    ) {
      const page = this.pages.get(start);
      if (!page) throw new NotFetched(offset, into.length);
      copyOverlap(page, start, into, offset);
    }
    for (const write of this.writes) copyOverlap(write.bytes, write.offset, into, offset);
  }

  write(offset: number, bytes: Uint8Array): void {
    const start = roundDown(offset, SECTOR_BYTES);
    const length = roundUp(offset + bytes.length, SECTOR_BYTES) - start;
    const sectors =
      length === bytes.length ? new Uint8Array(length) : readBytes(this, start, length);
    sectors.set(bytes, offset - start);
    this.writes.push({ offset: start, bytes: sectors });
  }
}
