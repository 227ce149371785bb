/**
 * Finds every crash state. It keeps the set of disks that are possible after each step: those of
 * the step before, made to meet the step's demand, and all that further writes can make of them.
 */
import { Findings, isMet, type Reached } from './findings';
import { Disk, type Holding, type Model } from './model';

/** Disks that no check can tell apart are one state, but each takes its share of the search. */
const TRIES_PER_STATE = 24;
/** A search is hopeless if it uses up its states far faster than its steps. It is ended early. */
const HEAD_START = 0.02;
const PACE = 4;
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

  for (const [step, { changed, demand, loosens }] of model.steps.entries()) {
    const isNarrowed = [...possible.values()].some((disk) => !isMet(model, disk, step));
    if (demand && isNarrowed) possible = meeting(findings, model, possible, demand, step);
    const disks = [...possible.values()];
    dirty = [...new Set([...dirty, ...changed])].filter((cell) =>
      disks.some((disk) => !model.isCurrent(disk, cell, step)),
    );
    // The disks of the last step have had every write but those of what has just changed.
    const tried = isNarrowed || loosens === true ? 0 : disks.length;
    const allowance = Math.min(HEAD_START + (PACE * step) / model.steps.length, 1);
    for (let at = 0; at < disks.length; at++) {
      const cells = at < tried ? changed : dirty;
      for (const disk of successors(findings, model, disks[at], cells, step)) {
        if (possible.has(disk.key)) continue;
        const copy = disk.copy();
        possible.set(disk.key, copy);
        disks.push(copy);
        findings.add(copy, step);
        if (disks.length * model.cellCount > MOST_HELD) return undefined;
      }
      tries += cells.length;
      const spent = Math.max(findings.states.length, tries / TRIES_PER_STATE) / mostStates;
      if (spent > allowance) return undefined;
    }
  }
  return findings.states;
}

/** Gives `disk` itself after each write in turn, and then takes the write back. Notes the tears. */
function* successors<Held extends Holding, Demand>(
  findings: Findings<Held, Demand>,
  model: Model<Held, Demand>,
  disk: Disk<Held>,
  cells: readonly number[],
  step: number,
): Generator<Disk<Held>, void> {
  const { trail } = disk;
  let until: number | undefined;
  for (const cell of cells) {
    for (const held of model.writes(disk, cell, step)) {
      for (const part of model.tears(disk.held[cell], held)) {
        findings.addTorn(disk, step, (until ??= findings.lastsUntil(disk, step)), part, held);
      }
      disk.put(held);
      yield disk;
      disk.rewind(trail);
    }
  }
}

function meeting<Held extends Holding, Demand>(
  findings: Findings<Held, Demand>,
  model: Model<Held, Demand>,
  possible: ReadonlyMap<number, Disk<Held>>,
  demand: Demand,
  step: number,
): Map<number, Disk<Held>> {
  const kept = new Map([...possible].filter(([, disk]) => isMet(model, disk, step)));
  for (const [key, disk] of possible) {
    if (kept.has(key)) continue;
    disk.putAll(model.meet(disk, demand, step));
    if (kept.has(disk.key)) continue;
    kept.set(disk.key, disk);
    findings.add(disk, step);
  }
  return kept;
}
