/** The crash states of a run, from any of three sources, in the one form that the checks take. */
import type { CrashState, CrashStates } from './crash-states';
import type { Landed } from './posix/cells';
import type { Disks } from './recording';
import type { Run } from './run';

/**
 * What the explorer's own checks may ask of a state. Another order's disks lack the copies that
 * the snapshots would have made before its writes. A `posix` state is a tree of files and no more.
 */
export type Fidelity = 'whole' | 'without-copies' | 'tree';

/** A state as the end of a series of writes. */
export interface Written {
  readonly states: CrashStates;
  readonly state: CrashState;
}

export interface Possibility {
  readonly space: StateSpace;
  /** A crash could leave it at any moment from `from` until just before `until`. */
  readonly from: number;
  readonly until: number;
  readonly writes: number;
  readonly label: string;
  /** Quickest when the states are asked for in order. */
  readonly disks: () => Disks;
  /** Each state has one of these two. */
  readonly written?: () => Written;
  readonly landed?: () => Landed;
}

export interface StateSpace {
  readonly run: Run;
  readonly fidelity: Fidelity;
  readonly count: number;
  readonly isSampled: boolean;
  /** From 0. */
  at(index: number): Possibility;
}

/** The states of the order in which the run itself wrote. */
export class RecordedSpace implements StateSpace {
  readonly fidelity = 'whole';
  readonly count: number = 0;
  readonly isSampled: boolean;
  private cursor: { iterator: Iterator<CrashState, void>; index: number; state?: CrashState };

  constructor(readonly run: Run) {
    for (const iterator = run.states[Symbol.iterator](); !iterator.next().done;) this.count++;
    this.isSampled = run.states.isSampled;
    this.cursor = this.start();
  }

  at(index: number): Possibility {
    const { states } = this.run;
    if (this.cursor.index > index) this.cursor = this.start();
    const { cursor } = this;
    for (; cursor.index < index; cursor.index++)
      cursor.state = cursor.iterator.next().value ?? undefined;
    const { state } = cursor;
    if (!state) throw new RangeError(`there is no state ${index + 1}`);
    return {
      space: this,
      from: state.from,
      until: state.until,
      writes: states.lastWrite(state),
      label: states.label(state),
      disks: () => states.disksOf(state),
      written: () => ({ states, state }),
    };
  }

  private start(): RecordedSpace['cursor'] {
    return { iterator: this.run.states[Symbol.iterator](), index: -1 };
  }
}
