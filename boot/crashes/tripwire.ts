/** Watches a machine for a crash point, and stops its scheduler there. */
import type { Subscription } from 'rxjs';
import type { Bus } from '../../messages/bus';
import type { Task } from '../../messages/bus/task';
import type { CrashPoint } from './points';

export class Tripwire {
  /** Whether the point that was set last has been reached. */
  tripped = false;
  private writesLeft = Infinity;
  private alarm: { readonly micros: number } | undefined;
  private subscription: Subscription | undefined;

  constructor(private readonly bus: Bus) {}

  /** Replaces the point that was set before. */
  set(point: CrashPoint): void {
    this.clear();
    if (point.kind === 'write') {
      this.writesLeft = point.count;
    } else if (point.kind === 'time') {
      this.alarm = { micros: this.bus.clock.micros + point.micros };
    } else {
      let left = point.count;
      this.subscription = this.bus.trace.subscribe((event) => {
        if (point.matches(event) && --left === 0) this.trip();
      });
    }
  }

  clear(): void {
    this.tripped = false;
    this.writesLeft = Infinity;
    this.alarm = undefined;
    this.subscription?.unsubscribe();
  }

  /**
   * Call at each power-on. The thread is started even with no time to wait for, so that the seed
   * makes the same choices in a run that will crash as in one that will not.
   */
  watchBoot(): void {
    if (this.writesLeft === 0) this.trip();
    this.bus.scheduler.spawn('power failure', this.awaitAlarm(), { daemon: true });
  }

  /** Call after `set` if the power is already on. */
  watchFromNow(): void {
    if (this.writesLeft === 0 || this.alarm) this.watchBoot();
  }

  writeCompleted(): void {
    if (--this.writesLeft === 0) this.trip();
  }

  private *awaitAlarm(): Task {
    const { alarm, bus } = this;
    if (!alarm) return;
    yield* bus.scheduler.sleep(Math.max(0, alarm.micros - bus.clock.micros));
    if (alarm === this.alarm) this.trip();
  }

  private trip(): void {
    this.clear();
    this.tripped = true;
    this.bus.scheduler.stop();
  }
}
