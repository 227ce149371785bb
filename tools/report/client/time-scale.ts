/**
 * Time as the timeline draws it. A stretch with no message in it is squeezed, or a minute's wait for
 * the background check would leave no room for the check. A `place` is a time on that scale.
 */
import type { Gap } from '../data';
import { countBelow } from './search';

/** Longer than any disk request takes. */
const SHORTEST_IDLE_MICROS = 250_000;
/** As shares of the busy time: how long one idle stretch may look, and all of them together. */
const [ONE_IDLE_SHARE, ALL_IDLE_SHARE] = [0.06, 0.3];

export interface Idle {
  readonly start: number;
  readonly end: number;
}

export class TimeScale {
  /** Where the scale bends, as times and as places. They come in pairs, one for each idle stretch. */
  private readonly times: number[] = [];
  private readonly places: number[] = [];
  readonly idle: readonly Idle[];

  constructor(idle: readonly Idle[] = [], wholeMicros = 0) {
    const busy = Math.max(
      1,
      wholeMicros - idle.reduce((sum, { start, end }) => sum + end - start, 0),
    );
    const length = busy * Math.min(ONE_IDLE_SHARE, ALL_IDLE_SHARE / idle.length);
    this.idle = idle.filter(({ start, end }) => end - start > 2 * length);
    let saved = 0;
    for (const { start, end } of this.idle) {
      this.times.push(start, end);
      this.places.push(start - saved, start - saved + length);
      saved += end - start - length;
    }
  }

  /** The messages that a long run's page leaves out are no idle time. */
  static squeezing(times: Float64Array, leftOut: readonly Gap[]): TimeScale {
    const idle: Idle[] = [];
    for (let at = 1; at < times.length; at++) {
      if (times[at] - times[at - 1] < SHORTEST_IDLE_MICROS) continue;
      const [start, end] = [times[at - 1], times[at]];
      if (!leftOut.some(({ startTime, endTime }) => startTime < end && endTime > start))
        idle.push({ start, end });
    }
    return new TimeScale(idle, times[times.length - 1] - times[0]);
  }

  placeOf(time: number): number {
    return interpolate(time, this.times, this.places);
  }

  timeAt(place: number): number {
    return interpolate(place, this.places, this.times);
  }
}

/** Before the first bend and after the last, the two run side by side. */
function interpolate(value: number, from: readonly number[], to: readonly number[]): number {
  const next = countBelow(from, value);
  if (next === 0) return value;
  const slope = next % 2 === 0 ? 1 : (to[next] - to[next - 1]) / (from[next] - from[next - 1]);
  return to[next - 1] + (value - from[next - 1]) * slope;
}
