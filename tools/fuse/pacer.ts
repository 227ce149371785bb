/** Keeps a machine's simulated time up with real time, so that its syncer and its checks run. */
import { PowerCutError, type System } from '../../boot';
import { MICROS_PER_SECOND } from '../../messages/bus/scheduler';
import type { Guests } from './guests';

/** A lag shorter than this is not worth running the machine for. */
const STEP_MICROS = 1000;
/** For how long a background check may keep a request waiting. */
const TURN_MILLISECONDS = 5;

export class Pacer {
  private lastRealMicros = realMicros();
  private lastMicros: number;
  /** How far the machine is behind, or if negative, ahead. */
  private lagMicros = 0;
  private nextTurn = 0;

  /** With `keepsHostDate`, the machine's date is the host's. Otherwise it runs on from its own. */
  constructor(
    private readonly system: System,
    private readonly guests: Guests,
    private readonly keepsHostDate: boolean,
  ) {
    this.lastMicros = system.micros;
  }

  catchUp(): void {
    const { system } = this;
    if (system.state === 'off') return;
    try {
      this.measureLag();
      if (this.lagMicros < STEP_MICROS) return;
      if (system.checking) this.takeTurn();
      else system.advance(this.lagMicros / MICROS_PER_SECOND);
    } catch (error) {
      if (!(error instanceof PowerCutError)) throw error;
    }
  }

  private measureLag(): void {
    const [real, { micros }] = [realMicros(), this.system];
    if (this.keepsHostDate) {
      const { clock } = this.guests.kernel;
      const lagMicros = real - (clock.epochSeconds * MICROS_PER_SECOND + micros);
      // Whole seconds are not simulated: the date is set, as at the start or after a suspend.
      const seconds = Math.trunc(lagMicros / MICROS_PER_SECOND);
      clock.epochSeconds += seconds;
      this.lagMicros = lagMicros - seconds * MICROS_PER_SECOND;
    } else {
      // Time that the simulated disks took is not made up for by standing still afterwards.
      const lagMicros = Math.max(this.lagMicros - (micros - this.lastMicros), 0);
      this.lagMicros = lagMicros + Math.max(real - this.lastRealMicros, 0);
    }
    [this.lastRealMicros, this.lastMicros] = [real, micros];
  }

  /** A simulated second of checking can take many real ones, so a check shares the time equally. */
  private takeTurn(): void {
    const start = performance.now();
    if (start < this.nextTurn) return;
    const end = this.system.micros + this.lagMicros;
    while (this.system.micros < end && performance.now() - start < TURN_MILLISECONDS) {
      this.system.advance(STEP_MICROS / MICROS_PER_SECOND);
    }
    this.nextTurn = performance.now() + TURN_MILLISECONDS;
  }
}

function realMicros(): number {
  return Date.now() * 1000;
}
