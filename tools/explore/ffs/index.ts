/** The crash states of one boot, over every order in which the kernel may write. */
import { concatBytes } from '../../../ufs/bytes';
import { plural } from '../../../messages/narration/words';
import { CrashStates } from '../crash-states';
import { searchOrders } from '../orders';
import type { Reached } from '../orders/findings';
import { Disk } from '../orders/model';
import type { Disks, RecordedWrite } from '../recording';
import type { Run } from '../run';
import type { Possibility, StateSpace, Written } from '../state-space';
import type { Workload } from '../workload';
import type { Image } from './images';
import type { Boot } from './journal';
import { FfsModel } from './model';
import { Painter } from './painter';
import { Timeline } from './timeline';

export class FfsSpace implements StateSpace {
  readonly fidelity = 'without-copies';
  readonly count: number;
  readonly isSampled: boolean;
  private readonly before: Disks;
  private readonly model: FfsModel;
  private readonly painter: Painter;
  private readonly states: readonly Reached<Image>[];

  constructor(
    readonly run: Run,
    boot: Boot,
    { machine, breadth }: Pick<Workload, 'machine' | 'breadth'>,
  ) {
    const completed = run.states.completed.filter(({ write }) => write.ended < boot.began).length;
    this.before = run.states.disksOf({ completed, early: [] });
    const timeline = new Timeline(boot, this.before, new Set(machine.brokenRules));
    this.model = new FfsModel(timeline, boot.ended);
    this.painter = new Painter(this.before, timeline.buffers);
    ({ states: this.states, isSampled: this.isSampled } = searchOrders(
      this.model,
      breadth,
      machine.seed,
    ));
    this.count = this.states.length;
  }

  at(index: number): Possibility {
    const state = this.states[index];
    const { trail, whole, from, until } = state;
    const writes = (trail?.length ?? 0) - (whole ? 1 : 0);
    return {
      space: this,
      from,
      until,
      writes,
      label: `after ${plural(writes, 'write')} in another order${whole ? ', and part of the next' : ''}`,
      disks: () => this.painter.paint(Disk.after(trail, this.model.cellCount).held),
      written: () => this.written(state),
    };
  }

  /** The writes that led to a state, and after them those that would have brought the disk up to date. */
  private written({ trail, whole, step, from, until }: Reached<Image>): Written {
    const { model } = this;
    const disk = Disk.after(whole ? trail?.earlier : trail, model.cellCount);
    const landed = disk.trail?.length ?? 0;
    if (whole) disk.put(whole);
    for (let before; before !== disk.key;) {
      before = disk.key;
      for (let cell = 0; cell < model.cellCount; cell++)
        disk.putAll(model.writes(disk, cell, step));
    }
    const writes: RecordedWrite[] = [];
    for (let write = disk.trail; write; write = write.earlier) {
      const { held, length: number } = write;
      const data = concatBytes(held.sectors.flatMap((sector) => sector?.bytes ?? []));
      // They follow each other within the state's first moment.
      const began = from + number / (2 * (disk.trail?.length ?? 1));
      writes.unshift({
        ...held.buffer.place,
        data,
        number,
        began,
        ended: began,
        hasCompleted: true,
      });
    }
    const states = new CrashStates(this.before, writes, 1, 1);
    const completed = states.completed.filter(({ write }) => write.number <= landed).length;
    const next = whole && states.completed.at(completed);
    const isThere = (at: number): boolean => trail?.held.sectors[at] === whole?.sectors[at];
    const early = next ? [{ ...next, sectors: next.sectors.filter(isThere) }] : [];
    return { states, state: { completed, early, isTorn: early.length > 0, from, until } };
  }
}
