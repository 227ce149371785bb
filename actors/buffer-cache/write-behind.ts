/**
 * Making room when too much of a volume is dirty. One thread writes the oldest buffers, and a
 * writer waits only until the volume is back within its limit, not for all that the thread writes.
 */
import { isSystemError, type SystemError } from '../../messages/errors';
import { WaitQueue } from '../../messages/bus/locks';
import { invariant, type Task } from '../../messages/bus/task';
import type { CachedBuffer } from './buffer';
import { AS_KERNEL, isOutstanding } from './flush';
import type { CachedVolume } from './volume';
import { writeBuffers } from './write';

export class WriteBehind {
  private isRunning = false;
  private failure: SystemError | undefined;
  private readonly relieved: WaitQueue;

  constructor(
    private readonly volume: CachedVolume,
    private readonly limitBytes: () => number,
  ) {
    this.relieved = new WaitQueue(volume.kernel.scheduler);
    volume.onSettled = () => {
      if (this.isRunning && !this.isCrowded) this.relieved.wakeAll();
    };
  }

  get isCrowded(): boolean {
    return this.volume.unsettledBytes > this.limitBytes();
  }

  /** A writer that is woken does not look again, so that each gets its turn however many wait. */
  *awaitRoom(): Task {
    const { kernel, device } = this.volume;
    if (!this.isCrowded) return;
    if (!this.isRunning) {
      this.isRunning = true;
      this.failure = undefined;
      kernel.scheduler.spawn('write-behind', this.run());
    }
    yield* this.relieved.wait(`room among the dirty buffers of ${device}`);
    if (this.failure) throw this.failure;
  }

  private *run(): Task {
    try {
      while (this.isCrowded) yield* writeBuffers(this.volume, this.oldest(), AS_KERNEL);
    } catch (error) {
      if (!isSystemError(error)) throw error;
      this.failure = error;
    }
    this.isRunning = false;
    this.relieved.wakeAll();
  }

  /** Enough buffers to bring the volume down to half its limit. */
  private oldest(): CachedBuffer[] {
    const chosen: CachedBuffer[] = [];
    let excess = this.volume.unsettledBytes - this.limitBytes() / 2;
    for (const buffer of this.volume.unsettled) {
      if (excess <= 0) break;
      if (!isOutstanding(buffer)) continue;
      chosen.push(buffer);
      excess -= buffer.bytes.length;
    }
    invariant(chosen.length > 0, 'what is held back waits for something that can be written');
    return chosen;
  }
}
