/** The crash states of a run's file calls under the `posix` model. */
import { plural } from '../../../messages/narration/words';
import { searchOrders } from '../orders';
import type { Reached } from '../orders/findings';
import { Disk } from '../orders/model';
import type { Run } from '../run';
import type { Possibility, StateSpace } from '../state-space';
import type { Workload } from '../workload';
import { TreeBuilder } from './builder';
import type { CellVersion, Landed } from './cells';
import { PosixModel } from './model';
import { CallTimeline } from './timeline';
import type { Disks } from '../recording';

/** What a run asked of its files, and the means to make any tree that those calls could leave. */
export class Trees {
  readonly timeline: CallTimeline;
  private builder: TreeBuilder | undefined;

  /** Throws `DamageError` or `NotUfsError` if the files that it started with cannot be read. */
  constructor(
    private readonly run: Run,
    private readonly workload: Workload,
  ) {
    this.timeline = new CallTimeline(run.recording.calls);
  }

  build(landed: Landed): Disks {
    const { workload, run, timeline } = this;
    this.builder ??= new TreeBuilder(
      workload.machine,
      run.recording.before,
      timeline.roots.values(),
    );
    return this.builder.build(landed);
  }
}

export class PosixSpace implements StateSpace {
  readonly fidelity = 'tree';
  readonly count: number;
  readonly isSampled: boolean;
  private readonly states: readonly Reached<CellVersion>[];

  constructor(
    readonly run: Run,
    readonly trees: Trees,
    { machine, breadth }: Workload,
  ) {
    const model = new PosixModel(trees.timeline);
    ({ states: this.states, isSampled: this.isSampled } = searchOrders(
      model,
      breadth,
      machine.seed,
    ));
    this.count = this.states.length;
  }

  at(index: number): Possibility {
    const { trail, step, from, until } = this.states[index];
    const landed = (): Landed => Disk.after(trail, this.trees.timeline.cells.length).held;
    const writes = trail?.length ?? 0;
    return {
      space: this,
      from,
      until,
      writes,
      label: `after ${plural(step, 'call')}, with ${plural(writes, 'change')} on the disk`,
      disks: () => this.trees.build(landed()),
      landed,
    };
  }
}
