/** A snapshot's pointers at one moment, from the changes that led to it. */
import { stateOf } from '../../../../messages/pointer-runs';
import type { BlockState } from '../../../../messages/snapshot-manager';
import type { SnapshotData } from '../../data';

/** Where one square stands for several blocks, it shows the state that comes last here. */
export const STATES = [
  'notUsed',
  'ownedBySnapshot',
  'notCopied',
  'copied',
  'claimed',
] as const satisfies BlockState[];

/** A block whose old contents the snapshot holds. */
export interface Held {
  readonly seq: number;
  readonly address: number;
  readonly what: string | undefined;
}

/** Neighbouring blocks that can be told of together. */
export interface Run {
  readonly first: number;
  count: number;
  readonly state: BlockState;
  readonly held: Held | undefined;
}

export class SnapshotMap {
  /** Each block's place in `STATES`. */
  readonly states: Uint8Array;
  private readonly held = new Map<number, Held>();

  constructor(
    private readonly snapshot: SnapshotData,
    moment: number,
  ) {
    const { blocks, changes, fragmentsPerBlock } = snapshot;
    this.states = new Uint8Array(blocks).fill(STATES.indexOf('notCopied'));
    for (const [seq, first, count, pointer, what] of changes) {
      if (seq > moment) break;
      const state = stateOf(pointer, first * fragmentsPerBlock);
      this.states.fill(STATES.indexOf(state), first, first + count);
      const isNewlyHeld =
        (state === 'copied' || state === 'claimed') && this.held.get(first)?.address !== pointer;
      if (isNewlyHeld) this.held.set(first, { seq, address: pointer, what });
    }
  }

  get totals(): number[] {
    const totals = STATES.map(() => 0);
    for (const state of this.states) totals[state]++;
    return totals;
  }

  /** The first `most` runs of the blocks from `first` until just before `end`. */
  runs(first: number, end: number, most: number): Run[] {
    const runs: Run[] = [];
    for (let block = first; block < Math.min(end, this.states.length); block++) {
      const state = STATES[this.states[block]];
      const held = state === 'copied' || state === 'claimed' ? this.held.get(block) : undefined;
      const last = runs.at(-1);
      if (last?.state === state && this.continues(last, held)) last.count++;
      else if (runs.length === most) break;
      else runs.push({ first: block, count: 1, state, held });
    }
    return runs;
  }

  private continues({ held: before, count }: Run, held: Held | undefined): boolean {
    if (!before || !held) return true;
    return (
      before.what === held.what &&
      before.address + count * this.snapshot.fragmentsPerBlock === held.address
    );
  }
}
