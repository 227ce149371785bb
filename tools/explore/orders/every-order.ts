/**
 * Finds every crash state. It keeps the set of disks that are possible after each step: those of
 * the step before, made to meet the step's demand, and all that further writes can make of them.
 */
import { Findings, isMet, type Reached } from './findings';
import { Disk, type Holding, type Model } from './model';

/** Disks that no check can tell apart are one state, but each takes its share of the search. */
const TRIES_PER_STATE = 24;
/** In cells, over all the disks of one step. It bounds the memory. */
const MOST_HELD = 12_000_000;

/** Undefined if there are more than `mostStates`, or if it takes too long to find out. */
export function everyOrder<Held extends Holding, Demand>(
  model: Model<Held, Demand>,
  mostStates: number,
): Reached<Held>[] | undefined {
  const findings = new Findings(model);
  const blank = Disk.blank<Held>(model.cellCount);
  let possible = new Map([[blank.key, blank]]);
  let dirty: number[] = [];
  let tries = 0;
  findings.add(blank, 0);

  for (const [step, { changed, demand }] of model.steps.entries()) {
    if (demand) possible = meeting(findings, model, possible, step);
    const disks = [...possible.values()];
    dirty = [...new Set([...dirty, ...changed])].filter((cell) =>
      disks.some((disk) => !model.isCurrent(disk, cell, step)),
    );
    // The disks that are added on the way get their turn too.
    for (const disk of possible.values()) {
      let until: number | undefined;
      for (const held of dirty.flatMap((cell) => model.writes(disk, cell, step))) {
        for (const part of model.tears(disk.held[held.cell], held)) {
          findings.addTorn(disk, step, (until ??= findings.lastsUntil(disk, step)), part, held);
          tries++;
        }
        const { trail } = disk;
        disk.put(held);
        if (!possible.has(disk.key)) {
          possible.set(disk.key, disk.copy());
          findings.add(disk, step);
        }
        disk.rewind(trail);
        if (possible.size * model.cellCount > MOST_HELD) return undefined;
      }
      tries += dirty.length;
      if (findings.states.length > mostStates || tries > mostStates * TRIES_PER_STATE)
        return undefined;
    }
  }
  return findings.states;
}

function meeting<Held extends Holding, Demand>(
  findings: Findings<Held, Demand>,
  model: Model<Held, Demand>,
  possible: ReadonlyMap<number, Disk<Held>>,
  step: number,
): Map<number, Disk<Held>> {
  const { demand } = model.steps[step];
  const kept = new Map([...possible].filter(([, disk]) => isMet(model, disk, step)));
  for (const [key, disk] of possible) {
    if (kept.has(key) || !demand) continue;
    disk.putAll(model.meet(disk, demand, step));
    if (kept.has(disk.key)) continue;
    kept.set(disk.key, disk);
    findings.add(disk, step);
  }
  return kept;
}
