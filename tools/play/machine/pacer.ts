/** How quickly a machine that is not paused may go. */
import type { Pace } from '../protocol';
import { IDLE_BEAT_MICROS } from './live-run';
import type { Take } from './take';

const SLOW_MESSAGE_MS = 400;

export class Pacer {
  pace: Pace = 'onDemand';
  /** In real time: what the machine's clock should say by the end of this slice. */
  private dueMicros = 0;
  /** In slow motion: the real time since the last message, and the number of that message. */
  private waitedMs = 0;
  private messages = 0;

  beginSlice({ screen }: Take, elapsedMs: number): void {
    this.dueMicros = screen.micros + Math.round(elapsedMs * 1000);
    this.waitedMs += elapsedMs;
  }

  allowsMove(take: Take): boolean {
    const { run, screen, next } = take;
    if (this.pace === 'slowMotion' && this.messages !== screen.stops.message.length) {
      [this.messages, this.waitedMs] = [screen.stops.message.length, 0];
    }
    if (this.pace === 'slowMotion') return take.hasWork && this.waitedMs >= SLOW_MESSAGE_MS;
    if (!this.followsClock(take)) return take.hasWork;
    if (next && 'entry' in next) return next.entry.event.time <= this.dueMicros;
    return run.system.micros <= this.dueMicros;
  }

  /** The clock on show runs smoothly, although the machine's own jumps from one event to the next. */
  endSlice(take: Take): void {
    if (this.followsClock(take)) take.screen.moveClockTo(this.dueMicros);
  }

  /** Whether the passing of real time alone will give the machine something to do. */
  isTicking(take: Take): boolean {
    return this.followsClock(take) || (this.pace === 'slowMotion' && take.hasWork);
  }

  followsClock({ screen, isAsking }: Take): boolean {
    return this.pace === 'realTime' && screen.isOn && !isAsking;
  }

  /** In real time the machine is always a little ahead, and nobody aims at one instant of that. */
  isJustAhead(take: Take): boolean {
    return (
      this.followsClock(take) && take.run.system.micros <= take.screen.micros + IDLE_BEAT_MICROS
    );
  }
}
