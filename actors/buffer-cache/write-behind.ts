/**
 * Making room when too much of a volume is dirty. One thread writes the oldest buffers, and a
 * writer waits only until the volume is back within its limit, not for all that the thread writes.
 *
 * That can still be long: the oldest buffers may need copies for a snapshot first, or be rolled back
 * and so stay dirty. A writer is therefore let go after a pause, unless the limit is far exceeded.
 */
import { isSystemError, type SystemError } from '../../messages/errors';
import { WaitQueue } from '../../messages/bus/locks';
import { invariant, type Task } from '../../messages/bus/task';
import type { CachedBuffer } from './buffer';
import { AS_KERNEL, isOutstanding } from './flush';
import type { CachedVolume } from './volume';
import { writeBuffers } from './write';

const LONGEST_PAUSE_MICROS = 250_000;
/** Beyond this multiple of the limit, writers wait for as long as it takes. */
const MOST_OVERDRAFT = 1.25;
/** Deferred work goes on up to this multiple, ahead of the writers, since a `sync` waits for it. */
const URGENT_OVERDRAFT = 1.5;

export class WriteBehind {
  private isRunning = false;
  private isTiming = false;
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
    return !this.isWithin(1);
  }

  /** A writer that is woken does not look again, so that each gets its turn however many wait. */
  *awaitRoom(isUrgent: boolean): Task {
    const { kernel, device } = this.volume;
    if (!this.isCrowded) return;
    if (!this.isRunning) {
      this.isRunning = true;
      this.failure = undefined;
      kernel.scheduler.spawn('write-behind', this.run());
    }
    if (isUrgent && this.isWithin(URGENT_OVERDRAFT)) return;
    if (!this.isTiming) {
      this.isTiming = true;
      kernel.scheduler.spawn('write-behind timer', this.endPauses(), { daemon: true });
    }
    yield* this.relieved.wait(`room among the dirty buffers of ${device}`);
    if (this.failure) throw this.failure;
  }

  private isWithin(multiple: number): boolean {
    return this.volume.unsettledBytes <= this.limitBytes() * multiple;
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

  private *endPauses(): Task {
    while (this.isRunning) {
      yield* this.volume.kernel.scheduler.sleep(LONGEST_PAUSE_MICROS);
      if (this.isWithin(MOST_OVERDRAFT)) this.relieved.wakeAll();
    }
    this.isTiming = false;
  }

  /** Enough buffers to bring the volume down to half its limit. */
  private oldest(): CachedBuffer[] {
    const chosen: CachedBuffer[] = [];
    let excess = this.volume.unsettledBytes - this.limitBytes() / 2;
    for (const buffer of this.volume.unsettled) {
      if (excess <= 0) break;
      if (!isOutstanding(buffer) || buffer.isSpared) continue;
      chosen.push(buffer);
      excess -= buffer.bytes.length;
    }
    invariant(chosen.length > 0, 'what is held back waits for something that can be written');
    return chosen;
  }
}
