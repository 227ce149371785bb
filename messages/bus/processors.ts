/**
 * Who has the processors when.
 *
 * BSD's priorities favour a thread that sleeps often over one that computes for long. So brief work,
 * such as a system call, waits only for other brief work, and pushes the long computations back.
 */

/** A long computation lets others have the processor this often. Anything shorter is brief. */
export const QUANTUM_MICROS = 10_000;

export class Processors {
  /** All the time that has been booked. */
  busyMicros = 0;
  /** For each processor, when all its work ends, and when its brief work does. */
  private readonly freeMicros: number[];
  private readonly briefFreeMicros: number[];

  constructor(count: number) {
    this.freeMicros = new Array<number>(count).fill(0);
    this.briefFreeMicros = new Array<number>(count).fill(0);
  }

  /** Books so much time on the processor that can start soonest, and returns when it ends. */
  book(nowMicros: number, micros: number, isBrief: boolean): number {
    const { freeMicros, briefFreeMicros } = this;
    const queues = isBrief ? briefFreeMicros : freeMicros;
    let best = 0;
    for (let other = 1; other < queues.length; other++) {
      const later = Math.max(queues[other], nowMicros) - Math.max(queues[best], nowMicros);
      if (later < 0 || (later === 0 && freeMicros[other] < freeMicros[best])) best = other;
    }
    const endMicros = Math.max(queues[best], nowMicros) + micros;
    this.busyMicros += micros;
    freeMicros[best] = Math.max(freeMicros[best], nowMicros) + micros;
    if (isBrief) briefFreeMicros[best] = endMicros;
    return endMicros;
  }
}
