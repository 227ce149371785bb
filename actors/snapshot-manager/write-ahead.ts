/**
 * The end of step 2: doing the work of steps 5 and 6 in advance, so that little is left for the
 * suspension. The volume is synchronized in rounds while the gate slows the writers. Each round
 * writes what became dirty during the one before, and so is shorter.
 */
import type { Task } from '../../messages/bus/task';
import { copyGroups } from './group-copies';
import type { Snapshot } from './snapshot';

/** Step 5 will take about as long as the last round did. */
const SHORT_ROUND_MICROS = 200_000;
/** Once the rounds are short, they go on for this long in the hope of one with nothing to write. */
const SEARCH_MICROS = 3_000_000;
/** A long round that takes more than this share of the one before is not gaining. */
const GAINING = 0.75;
/** A pace is kept this long for each unit of its strictness. One long call cannot make it run away. */
const TRIAL_MICROS = 1_000_000;
const MOST_GROUPS_LEFT = 4;

export class WriteAhead {
  private strictness = 2;
  private pacedSinceMicros = 0;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly progress: Uint8Array,
  ) {}

  /** Returns at a good moment to close the gate. The writers stay slowed until `stop`. */
  *run(): Task {
    const { clock } = this.snapshot.volume.kernel;
    this.pace(this.strictness);
    let deadlineMicros: number | undefined;
    for (let previousMicros = Infinity; ;) {
      const startMicros = clock.micros;
      const wasQuiet = yield* this.round();
      const roundMicros = clock.micros - startMicros;
      if (roundMicros <= SHORT_ROUND_MICROS) {
        deadlineMicros ??= clock.micros + SEARCH_MICROS;
        if (wasQuiet || clock.micros >= deadlineMicros) return;
      } else if (deadlineMicros === undefined || clock.micros >= deadlineMicros) {
        const hasHadItsChance =
          clock.micros - this.pacedSinceMicros >= this.strictness * TRIAL_MICROS;
        if (hasHadItsChance && roundMicros > previousMicros * GAINING) this.tighten();
      }
      previousMicros = roundMicros;
    }
  }

  tighten(): void {
    this.pace((this.strictness *= 2));
  }

  stop(): void {
    this.pace(0);
  }

  /** Returns whether there was nothing to write. */
  private *round(): Task<boolean> {
    const { snapshot, progress } = this;
    const { cache, device, ffs } = snapshot.volume;
    const changed = progress.length - progress.reduce((sum, bit) => sum + bit, 0);
    if (changed > MOST_GROUPS_LEFT) yield* copyGroups(snapshot, progress, 2);
    yield* ffs.prefetchUnlinked({ device });
    const { requestsWritten } = cache.traffic({ device });
    yield* ffs.sync({ device });
    return (
      changed <= MOST_GROUPS_LEFT && cache.traffic({ device }).requestsWritten === requestsWritten
    );
  }

  private pace(strictness: number): void {
    const { device, kernel } = this.snapshot.volume;
    this.pacedSinceMicros = kernel.clock.micros;
    kernel.connect('vfs-gate').pace({ device, by: 'snapshot-manager', strictness });
  }
}
