/**
 * An image that is written in place, in an order that holds across a crash of the host.
 *
 * Soft updates take a write that has completed to be on the disk, but the host only has it in its
 * cache, and may store it after a later one. A write can depend only on those that had completed
 * when it was queued. So the host's cache is flushed before a write if it holds one of those.
 * File data never depends on other file data, so a long file costs few flushes.
 */
import type { DiskWrite, WriteWatcher } from '../../actors/disk-driver';
import { SystemError } from '../../messages/errors';
import { InputError } from '../../messages/host-errors';
import type { Medium } from '../../ufs/medium';

/** It must be both the machine's disk and its watcher. */
export class OrderedImage implements Medium, WriteWatcher {
  readonly sizeBytes: number;
  /** The host's first refusal. No write follows it, so the image stays as after a crash. */
  failure: InputError | undefined;
  private written = 0;
  private flushed = 0;
  /** The number of the last write that was not file data. Writes count from 1. */
  private lastMetadata = 0;
  /** By the bytes of each queued write: the number of the last write that it may depend on. */
  private readonly plans = new WeakMap<Uint8Array, { follows: number; isData: boolean }>();

  constructor(
    private readonly medium: Medium,
    private readonly flushHost: () => void,
  ) {
    this.sizeBytes = medium.sizeBytes;
  }

  read(offset: number, into: Uint8Array): void {
    this.medium.read(offset, into);
  }

  queued({ data, kind }: DiskWrite): void {
    const isData = kind === 'data';
    this.plans.set(data, { follows: isData ? this.lastMetadata : this.written, isData });
  }

  write(offset: number, bytes: Uint8Array): void {
    const { follows = this.written, isData = false } = this.plans.get(bytes) ?? {};
    if (follows > this.flushed) this.flush();
    this.onHost(() => this.medium.write(offset, bytes));
    this.written++;
    if (!isData) this.lastMetadata = this.written;
  }

  completed(): void {
    // `write` has counted it.
  }

  /** Puts every completed write on the host's own disk. */
  flush(): void {
    if (this.flushed < this.written) this.onHost(this.flushHost);
    this.flushed = this.written;
  }

  /** A full or failing host is a failing disk to the machine. */
  private onHost(action: () => void): void {
    try {
      if (!this.failure) action();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.failure = error;
    }
    if (this.failure) throw new SystemError('EIO');
  }
}
