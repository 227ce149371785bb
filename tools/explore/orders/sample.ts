/**
 * Chooses among crash states that are too many to check.
 *
 * Most faults need only one change to be out of order. So first come the disks on which one change
 * is ahead of all that may wait, or behind all that may go. Orders drawn by the seed fill the rest.
 */
import type { Random } from '../../../messages/bus/random';
import { Findings, isMet, type Reached } from './findings';
import { Disk, type Holding, type Model } from './model';

/** The share of the sample that is kept for orders drawn by the seed. */
const DRAWN_SHARE = 0.25;
/** How many later changes are let past one that is held back. */
const MOST_OVERTAKING = 8;
const FEWEST_WALKS = 4;
/** The chance that a walk writes anything at a step. Each walk takes one of these. */
const HASTES = [0.05, 0.2, 0.5, 0.9];
const LONGEST_BURST = 256;
const TEAR_CHANCE = 0.3;

/** By step: the sets of its cells to put ahead, and behind. */
type Choices = Map<number, (readonly number[])[]>;

export function sampleOrders<Held extends Holding, Demand>(
  model: Model<Held, Demand>,
  size: number,
  random: Random,
): Reached<Held>[] {
  const sampler = new Sampler(model, random);
  // A choice gives up to three states: one ahead, and two behind.
  const choices = choose(model.steps, (size * (1 - DRAWN_SHARE)) / 3, random);
  sampler.oneAhead(choices);
  sampler.oneBehind(choices);
  const { states } = sampler.findings;
  sampler.drawn(Math.max(size - states.length, size * DRAWN_SHARE));
  return states.sort((a, b) => a.step - b.step);
}

/** Whole steps come before their single cells. */
function choose(steps: Model<Holding, unknown>['steps'], count: number, random: Random): Choices {
  const changing = [...steps.entries()].filter(([, { changed }]) => changed.length > 0);
  const singles = changing.reduce((sum, [, { changed }]) => sum + changed.length, 0);
  const choices: Choices = new Map();
  for (const [step, { changed }] of changing) {
    if (!random.chance(count / changing.length)) continue;
    const cells = changed.filter(() => random.chance((count - changing.length) / singles));
    choices.set(step, [changed, ...(changed.length > 1 ? cells.map((cell) => [cell]) : [])]);
  }
  return choices;
}

class Sampler<Held extends Holding, Demand> {
  readonly findings: Findings<Held, Demand>;

  constructor(
    private readonly model: Model<Held, Demand>,
    private readonly random: Random,
  ) {
    this.findings = new Findings(model);
  }

  /** Follows the kernel that writes only what is demanded. */
  oneAhead(choices: Choices): void {
    const { model, findings } = this;
    const disk = Disk.blank<Held>(model.cellCount);
    let isWanted = true;
    for (const step of model.steps.keys()) {
      this.meet(disk, step);
      if (isWanted || choices.has(step)) findings.add(disk, step);
      if (model.steps[step].changed.length > 0) isWanted = choices.has(step);
      for (const cells of choices.get(step) ?? []) {
        const { trail } = disk;
        for (const cell of cells) disk.putAll(model.land(disk, cell, step));
        findings.add(disk, step);
        disk.rewind(trail);
      }
    }
  }

  /** Follows the kernel that writes everything at once. */
  oneBehind(choices: Choices): void {
    const { model, findings } = this;
    const disk = Disk.blank<Held>(model.cellCount);
    let dirty = new Set<number>();
    for (const [step, { changed }] of model.steps.entries()) {
      this.meet(disk, step);
      for (const cells of choices.get(step) ?? []) this.holdBack(disk, new Set(cells), step);
      dirty = this.writeAll(disk, [...dirty, ...changed], step);
    }
    findings.add(disk, model.steps.length - 1);
  }

  /** Adds about `count` states. */
  drawn(count: number): void {
    const { length } = this.model.steps;
    const walks = Math.max(Math.ceil((4 * count) / length), FEWEST_WALKS);
    for (let walk = 0; walk < walks; walk++) {
      this.walk(HASTES[walk % HASTES.length], count / walks / length);
    }
  }

  private holdBack(disk: Disk<Held>, held: ReadonlySet<number>, first: number): void {
    const { model, findings } = this;
    const { trail } = disk;
    let dirty = new Set<number>();
    let [step, overtaking] = [first, -1];
    for (; step < model.steps.length && overtaking < MOST_OVERTAKING; step++) {
      if (!isMet(model, disk, step)) break;
      const { changed } = model.steps[step];
      if (changed.length === 0) continue;
      const free = [...dirty, ...changed].filter((cell) => !held.has(cell));
      dirty = this.writeAll(disk, free, step);
      if (++overtaking === 1) findings.add(disk, step);
    }
    findings.add(disk, step - 1);
    disk.rewind(trail);
  }

  /** Writes these cells until that gets no further. Returns those that are still not current. */
  private writeAll(disk: Disk<Held>, cells: readonly number[], step: number): Set<number> {
    const { model } = this;
    const dirty = new Set(cells);
    for (let before; before !== disk.key;) {
      before = disk.key;
      for (const cell of dirty) {
        const held = model.writes(disk, cell, step).at(-1);
        if (held) disk.put(held);
        if (model.isCurrent(disk, cell, step)) dirty.delete(cell);
      }
    }
    return dirty;
  }

  private walk(haste: number, keepChance: number): void {
    const { model, findings, random } = this;
    const disk = Disk.blank<Held>(model.cellCount);
    // A cell is listed once for each change, so that a busy one is written more often.
    const dirty: number[] = [];
    for (const [step, { changed }] of model.steps.entries()) {
      this.meet(disk, step);
      for (const cell of changed) dirty.push(cell);
      const isKept = random.chance(keepChance);
      let burst = 0;
      if (isKept || random.chance(haste))
        burst = random.below(Math.min(dirty.length, LONGEST_BURST) + 1);
      for (; burst > 0; burst--) {
        const held = this.draw(disk, dirty, step);
        if (held) disk.put(held);
      }
      if (!isKept) continue;
      const next = random.chance(TEAR_CHANCE) ? this.draw(disk, dirty, step) : undefined;
      const parts = next ? model.tears(disk.held[next.cell], next) : [];
      if (!next || parts.length === 0) findings.add(disk, step);
      else findings.addTorn(disk, step, findings.lastsUntil(disk, step), random.pick(parts), next);
    }
  }

  /** One write to one of the cells, if it has any. Cells that are current leave the list. */
  private draw(disk: Disk<Held>, dirty: number[], step: number): Held | undefined {
    const { model, random } = this;
    while (dirty.length > 0) {
      const at = random.below(dirty.length);
      if (!model.isCurrent(disk, dirty[at], step)) {
        const writes = model.writes(disk, dirty[at], step);
        return writes.length > 0 ? random.pick(writes) : undefined;
      }
      dirty[at] = dirty[dirty.length - 1];
      dirty.pop();
    }
    return undefined;
  }

  private meet(disk: Disk<Held>, step: number): void {
    const { demand } = this.model.steps[step];
    if (demand) disk.putAll(this.model.meet(disk, demand, step));
  }
}
