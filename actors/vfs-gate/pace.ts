/**
 * Slowing a mount's writers while a flush catches up with them.
 *
 * Each call is charged the disk time for what the calls before it made dirty, several times over,
 * and sleeps that off before it passes the gate. So the flush gains at a known rate, and the delay
 * is spread over all calls in place of falling on one.
 */
import type { Traffic } from '../../messages/buffer-cache';
import type { Kernel } from '../../messages/bus/kernel';
import type { Task } from '../../messages/bus/task';
import type { Pacer } from '../../messages/vfs-gate';

/** In requests to the disk. A call that touches only dirty buffers still adds to what is pending. */
const CHARGE_PER_CALL = 0.25;
/** What a request is taken to cost until some have been timed. */
const FIRST_GUESS_MICROS = 10_000;
const LONGEST_PAUSE_MICROS = 300_000;
/** Beyond this the writers are too many to hold with short pauses, and the pauses grow. */
const STRICTNESS_OF_LONGEST_PAUSE = 8;

export class Pace {
  /** How strict each actor that is pacing the mount wants it. The strictest has its way. */
  readonly strictness = new Map<Pacer, number>();
  private readonly startMicros: number;
  private readonly writtenAtStart: number;
  private requestsCharged: number;
  /** When all that has been charged so far will have been slept off. */
  private paidMicros = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly device: string,
  ) {
    const { requestsCaused, requestsWritten } = this.traffic();
    this.startMicros = kernel.clock.micros;
    this.writtenAtStart = requestsWritten;
    this.requestsCharged = requestsCaused;
  }

  /** Charges one call, and sleeps. A pause that has grown long ends when the pacing does. */
  *pause(): Task {
    for (
      let left = this.charge();
      left > 0 && this.strictness.size > 0;
      left -= LONGEST_PAUSE_MICROS
    ) {
      yield* this.kernel.scheduler.sleep(
        Math.min(left, LONGEST_PAUSE_MICROS),
        'the disk to catch up',
      );
    }
  }

  /** Returns the pause, in microseconds. */
  private charge(): number {
    const { micros } = this.kernel.clock;
    const { requestsCaused, requestsWritten } = this.traffic();
    const strictness = Math.max(...this.strictness.values());
    const microsPerRequest =
      (micros - this.startMicros + FIRST_GUESS_MICROS) /
      (requestsWritten - this.writtenAtStart + 1);
    const requests = requestsCaused - this.requestsCharged + CHARGE_PER_CALL;
    const owed = Math.max(this.paidMicros - micros, 0) + requests * microsPerRequest * strictness;
    const longest = LONGEST_PAUSE_MICROS * Math.max(strictness / STRICTNESS_OF_LONGEST_PAUSE, 1);
    const pause = Math.min(owed, longest);
    this.requestsCharged = requestsCaused;
    this.paidMicros = micros + pause;
    return pause;
  }

  private traffic(): Traffic {
    return this.kernel.connect('buffer-cache').traffic({ device: this.device });
  }
}
