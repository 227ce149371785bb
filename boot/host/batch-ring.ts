/**
 * The memory that two threads share to read an image ahead: a ring of slots, each for one batch.
 * Either thread may fill any slot that has been asked for, so neither waits while there is reading to do.
 */
import { readSync } from 'node:fs';
import { SECTOR_BYTES } from '../../ufs/bytes';
import { type Batch, BATCH_BYTES } from '../../ufs/medium';

export const SLOTS = 8;
const Stage = { idle: 0, asked: 1, reading: 2, filled: 3, failed: 4 } as const;

/** Places in `control`, after the stage of each slot. */
const FIRST_NEEDED = SLOTS;
const BELL = SLOTS + 1;

const CONTROL_BYTES = 128;
/** A slot's list holds an origin, the length of the batch's `parts`, and then those. */
const LIST_NUMBERS = 2 + 2 * (BATCH_BYTES / SECTOR_BYTES);
const LISTS_BYTES = SLOTS * LIST_NUMBERS * Float64Array.BYTES_PER_ELEMENT;
/** A large buffer starts 16 bytes into a page. Reads are a quarter faster into the start of a cache line. */
const DATA_START = CONTROL_BYTES + LISTS_BYTES + 48;

export class BatchRing {
  private readonly control: Int32Array;
  private readonly lists: Float64Array;
  private readonly data: Uint8Array;

  constructor(
    private readonly fd: number,
    readonly memory = new SharedArrayBuffer(DATA_START + SLOTS * BATCH_BYTES),
  ) {
    this.control = new Int32Array(memory, 0, BELL + 1);
    this.lists = new Float64Array(memory, CONTROL_BYTES, SLOTS * LIST_NUMBERS);
    this.data = new Uint8Array(memory, DATA_START);
  }

  /** The slot must not be in use. `origin` is added to each offset. */
  ask(slot: number, { parts }: Batch, origin: number): void {
    const start = slot * LIST_NUMBERS;
    this.lists[start] = origin;
    this.lists[start + 1] = parts.length;
    this.lists.set(parts, start + 2);
    Atomics.store(this.control, slot, Stage.asked);
  }

  /** Waits for a slot that was asked for, and reads meanwhile. Undefined if any part could not be read. */
  take(slot: number, length: number): Uint8Array | undefined {
    const { control, data } = this;
    Atomics.store(control, FIRST_NEEDED, slot);
    while (Atomics.load(control, slot) < Stage.filled) {
      if (!this.fillOne()) Atomics.wait(control, slot, Stage.reading);
    }
    if (Atomics.load(control, slot) === Stage.failed) return undefined;
    return data.subarray(slot * BATCH_BYTES, slot * BATCH_BYTES + length);
  }

  /** Returns once nothing is being read, or will be. */
  cancel(): void {
    for (let slot = 0; slot < SLOTS; slot++) {
      Atomics.compareExchange(this.control, slot, Stage.asked, Stage.idle);
      while (Atomics.wait(this.control, slot, Stage.reading) !== 'not-equal');
    }
  }

  wakeHelper(): void {
    Atomics.add(this.control, BELL, 1);
    Atomics.notify(this.control, BELL);
  }

  /** All that the second thread does. */
  help(): never {
    for (;;) {
      const rings = Atomics.load(this.control, BELL);
      if (!this.fillOne()) Atomics.wait(this.control, BELL, rings);
    }
  }

  /** Fills the slot that is needed soonest, of those that nobody has begun. False if there is none. */
  private fillOne(): boolean {
    const { control } = this;
    const first = Atomics.load(control, FIRST_NEEDED);
    for (let step = 0; step < SLOTS; step++) {
      const slot = (first + step) % SLOTS;
      if (Atomics.compareExchange(control, slot, Stage.asked, Stage.reading) !== Stage.asked)
        continue;
      Atomics.store(control, slot, this.readParts(slot) ? Stage.filled : Stage.failed);
      Atomics.notify(control, slot);
      return true;
    }
    return false;
  }

  private readParts(slot: number): boolean {
    const { fd, lists, data } = this;
    const start = slot * LIST_NUMBERS + 2;
    const origin = lists[start - 2];
    const end = start + lists[start - 1];
    try {
      for (let at = start, into = slot * BATCH_BYTES; at < end; at += 2) {
        const length = lists[at + 1] | 0;
        if (readSync(fd, data, into, length, origin + lists[at]) < length) return false;
        into += length;
      }
      return true;
    } catch {
      // The caller reads the parts one by one, meets the same error, and reports it.
      return false;
    }
  }
}
