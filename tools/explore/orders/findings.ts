/** The crash states that a search has come upon: each once, with the time for which it is possible. */
import type { Disk, Holding, Model, Trail } from './model';

export interface Reached<Held> {
  readonly trail: Trail<Held> | undefined;
  /** The write of which the trail's last is only a part. */
  readonly whole: Held | undefined;
  readonly step: number;
  /** A crash could leave it at any moment from `from` until just before `until`. */
  readonly from: number;
  until: number;
}

export class Findings<Held extends Holding, Demand> {
  readonly states: Reached<Held>[] = [];
  private readonly bySignature = new Map<number, Reached<Held>[]>();
  /** By step: the next that has a demand. */
  private readonly nextDemand: number[] = [];

  constructor(private readonly model: Model<Held, Demand>) {
    const { steps } = model;
    for (let step = steps.length - 1, next = steps.length; step >= 0; step--) {
      this.nextDemand[step] = next;
      if (steps[step].demand) next = step;
    }
    this.nextDemand.length = steps.length;
  }

  /** The moment at which a demand first rules a disk out. */
  lastsUntil(disk: Disk<Held>, step: number): number {
    const { model, nextDemand } = this;
    for (let next = nextDemand[step]; next < model.steps.length; next = nextDemand[next]) {
      if (!isMet(model, disk, next)) return model.steps[next].moment;
    }
    return model.end;
  }

  add(disk: Disk<Held>, step: number, until = this.lastsUntil(disk, step), whole?: Held): void {
    const from = this.model.steps[step].moment;
    const signature = this.model.signature(disk);
    const alike = this.bySignature.get(signature) ?? [];
    const known = alike.find((state) => state.from <= from && from <= state.until);
    if (known) {
      known.until = Math.max(known.until, until);
      return;
    }
    const state = { trail: disk.trail, whole, step, from, until };
    this.bySignature.set(signature, [...alike, state]);
    this.states.push(state);
  }

  /** The write may take as long as the disk before it may last: `until`. */
  addTorn(disk: Disk<Held>, step: number, until: number, part: Held, whole: Held): void {
    const { trail } = disk;
    disk.put(part);
    this.add(disk, step, until, whole);
    disk.rewind(trail);
  }
}

export function isMet<Held extends Holding, Demand>(
  model: Model<Held, Demand>,
  disk: Disk<Held>,
  step: number,
): boolean {
  const { demand } = model.steps[step];
  return !demand || model.isMet(disk, demand, step);
}
