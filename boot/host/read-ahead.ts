/** Reading an image file on a second thread, while the first examines what has been read. */
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as Threads from 'node:worker_threads';
import type { Batch, NextBatch } from '../../ufs/medium';
import { BatchRing, SLOTS } from './batch-ring';
import { hostCode } from './errors';

/** A volume with less than this to read is checked by the time that a thread has started. */
const WORTHWHILE_BYTES = 8 * 2 ** 20;
/** Waking the thread takes a system call, so it is given several at once. */
const BATCHES_PER_WAKING = SLOTS / 4;
/** By way of the root, since this file is also part of a bundle in `tools/cli`. */
const THREAD_PATH = join(__dirname, '../../boot/host/read-ahead-thread.js');

export class ReadAhead {
  private readonly ring: BatchRing;
  private helper: Threads.Worker | undefined;
  private bytesAsked = 0;
  private latest: NextBatch | undefined;

  constructor(private readonly fd: number) {
    this.ring = new BatchRing(fd);
  }

  /** As a `ByteSource`'s `readAhead`. */
  start(batches: readonly Batch[], origin: number): NextBatch {
    const { ring } = this;
    this.cancel();
    const wasWorthwhile = this.bytesAsked > WORTHWHILE_BYTES;
    for (const { totalBytes } of batches) this.bytesAsked += totalBytes;
    if (!wasWorthwhile && this.bytesAsked > WORTHWHILE_BYTES) this.helper = this.startHelper();
    // Alone, it is quicker to use one slot, which then stays in the processor's cache.
    const slots = this.helper ? SLOTS : 1;
    let asked = 0;
    let taken = 0;
    const next: NextBatch = () => {
      if (this.latest !== next) return undefined;
      for (; asked < Math.min(taken + slots, batches.length); asked++) {
        ring.ask(asked % slots, batches[asked], origin);
      }
      if (taken % BATCHES_PER_WAKING === 0 && taken + 1 < asked) ring.wakeHelper();
      return ring.take(taken % slots, batches[taken++].totalBytes);
    };
    return (this.latest = next);
  }

  cancel(): void {
    if (this.latest) this.ring.cancel();
    this.latest = undefined;
  }

  close(): void {
    this.cancel();
    void this.helper?.terminate();
  }

  /** A thread that cannot start fills no slot, and this one then fills them all. */
  private startHelper(): Threads.Worker | undefined {
    const { Worker } = createRequire(__filename)('node:worker_threads') as typeof Threads;
    const workerData = { fd: this.fd, memory: this.ring.memory };
    try {
      const helper = new Worker(THREAD_PATH, {
        workerData,
        execArgv: [],
        stdout: true,
        stderr: true,
      });
      helper.on('error', () => undefined).unref();
      return helper;
    } catch (error) {
      // Node's permission model can forbid threads.
      if (hostCode(error) !== 'ERR_ACCESS_DENIED') throw error;
      return undefined;
    }
  }
}
