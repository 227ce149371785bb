/** Turns a point in a machine's life into a stream that emits once, when that point is reached. */
import { defer, EMPTY, filter, merge, Observable, of, skip, Subject, switchMap, take } from 'rxjs';
import type { Bus } from '../../messages/bus';
import type { CrashPoint } from './points';

export class Tripwires {
  readonly poweredOn = new Subject<void>();
  readonly writeCompleted = new Subject<void>();

  constructor(
    private readonly bus: Bus,
    private readonly isPowered: () => boolean,
  ) {}

  /** The point is counted from this call, across any reboots. */
  at(point: CrashPoint): Observable<unknown> {
    switch (point.kind) {
      case 'write':
        return point.count === 0
          ? nth(this.whilePowered(), 1)
          : nth(this.writeCompleted, point.count);
      case 'time': {
        const micros = this.bus.clock.micros + point.micros;
        // A boot's timers end with it, so each boot sets the alarm again.
        return nth(this.whilePowered().pipe(switchMap(() => this.alarm(micros))), 1);
      }
      case 'event':
        return nth(this.bus.trace.pipe(filter(point.matches)), point.count);
    }
  }

  /** Emits now if the power is on, and at each power-on. */
  private whilePowered(): Observable<unknown> {
    return merge(
      defer(() => (this.isPowered() ? of(undefined) : EMPTY)),
      this.poweredOn,
    );
  }

  private alarm(micros: number): Observable<void> {
    return new Observable((watcher) => this.bus.scheduler.setAlarm(micros, () => watcher.next()));
  }
}

function nth(events: Observable<unknown>, count: number): Observable<unknown> {
  return events.pipe(skip(count - 1), take(1));
}
