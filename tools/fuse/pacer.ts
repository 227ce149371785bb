/** Keeps a machine's simulated time up with real time, so that its syncer and its checks run. */
import { type CpuModel, type DiskModel, PowerCutError, type System } from '../../boot';
import { MICROS_PER_SECOND } from '../../messages/bus/scheduler';
import type { Guests } from './guests';

/**
 * With `host-date` the machine has the host's date, and with `own-date` it runs on from its own.
 * With `date-only` it is given the host's date and no time passes, so the host's speed changes nothing.
 */
export type Pace = 'host-date' | 'own-date' | 'date-only';

/** Faster than the host can simulate them, so that simulated time never runs ahead of real time. */
export const INSTANT_HARDWARE: { readonly cpu: CpuModel; readonly diskModel: DiskModel } = {
  cpu: { processors: 2, systemCallMicros: 1, microsPerKilobyte: 0, microsPerRecord: 0 },
  diskModel: {
    capacityBytes: 1e12,
    commandMicros: 5,
    shortestSeekMicros: 0,
    longestSeekMicros: 0,
    rotationMicros: 0,
    bytesPerSecond: 1e10,
    lookAheadBytes: 0,
  },
};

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

  constructor(
    private readonly system: System,
    private readonly guests: Guests,
    private readonly pace: Pace,
  ) {
    this.lastMicros = system.micros;
  }

  catchUp(): void {
    const { system } = this;
    if (system.state === 'off') return;
    try {
      this.measureLag();
      if (this.lagMicros < STEP_MICROS || this.pace === 'date-only') return;
      if (system.checking) this.takeTurn();
      else system.advance(this.lagMicros / MICROS_PER_SECOND);
    } catch (error) {
      if (!(error instanceof PowerCutError)) throw error;
    }
  }

  private measureLag(): void {
    const [real, { micros }] = [realMicros(), this.system];
    if (this.pace !== 'own-date') {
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
