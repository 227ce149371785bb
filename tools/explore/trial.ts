/** One workload that has been run and recorded, and whose crash states can now be judged. */
import { InputError } from '../../boot';
import { OwnChecks } from './checks/own';
import { checkRecovery } from './checks/recovery';
import { judgeVolumes } from './checks/volumes';
import { FfsSpace } from './ffs';
import type { Check } from './options';
import { PosixSpace, Trees } from './posix';
import { unlessDamaged } from './promises';
import type { Scope } from './recording';
import type { Judgement, Problem } from './results';
import { type Run, runWorkload } from './run';
import type { Start } from './starting-disks';
import { type Possibility, RecordedSpace, type StateSpace } from './state-space';
import { canRunAgain, seedFor, type Workload } from './workload';

/** What each state is held to, beyond the checks that all get. */
export interface Demands {
  readonly recover: boolean;
  readonly checks?: Readonly<Record<string, Check>>;
}

/** Why states were left out. */
export type Omission = 'breadth' | 'one-order' | 'failure';

const SOUND: Judgement = { verdict: 'clean', lostFragments: 0, problems: [] };

export class Trial {
  readonly stateCount: number;
  readonly omission: Omission | undefined;
  /** The machine hung, or threw an exception. The last state carries it. */
  readonly failure: Problem | undefined;
  readonly ownChecks: OwnChecks;

  private constructor(
    readonly workload: Workload,
    private readonly start: Start,
    /** Their states are numbered from 1, one space after another. */
    readonly spaces: readonly StateSpace[],
  ) {
    this.stateCount = spaces.reduce((sum, { count }) => sum + count, 0);
    this.failure = spaces.at(-1)?.run.recording.failure;
    this.ownChecks = new OwnChecks(workload, start.devices);
    if (this.failure) this.omission = 'failure';
    else if (hasOneOrder(workload)) this.omission = 'one-order';
    else if (spaces.some(({ isSampled }) => isSampled)) this.omission = 'breadth';
  }

  static async run(workload: Workload, start: Start): Promise<Trial> {
    const run = (scope: Scope): Promise<Run> => runWorkload(workload, start, scope);
    const spaces: StateSpace[] = [];
    if (workload.model === 'posix') spaces.push(posixSpace(await run('all'), workload));
    else if (hasOneOrder(workload)) spaces.push(new RecordedSpace(await run('all')));
    else {
      // The run from which the orders come puts off its frees. This one reuses space as ever.
      if (canRunAgain(workload)) spaces.push(new RecordedSpace(await run('all')));
      if (!spaces.at(0)?.run.recording.failure) {
        spaces.push(...ffsSpaces(await run('orders'), workload));
      }
    }
    return new Trial(workload, start, spaces);
  }

  get notes(): readonly string[] {
    return this.spaces[0].run.notes;
  }

  /** `number` is from 1 to `stateCount`. Quickest in ascending order. */
  state(number: number): Possibility {
    let index = number - 1;
    for (const space of this.spaces) {
      if (index < space.count) return space.at(index);
      index -= space.count;
    }
    throw new RangeError(`there is no state ${number}`);
  }

  /** `number` is the state's own, and seeds its recovery. */
  async judge(state: Possibility, number: number, demands: Demands): Promise<Judgement> {
    const { machine } = this.workload;
    const { run, fidelity } = state.space;
    const disks = state.disks();
    const standard = {
      devices: this.start.devices,
      promises: run.promises,
      moments: run.promises.momentsOf(state),
      lacksCopies: fidelity === 'without-copies',
    };
    const judgement = fidelity === 'tree' ? SOUND : judgeVolumes(disks, standard);
    const problems = [...judgement.problems];
    if (demands.checks) {
      const tree = this.ownChecks.treeOf(disks, problems);
      problems.push(...(await this.ownChecks.run(demands.checks, tree, markingsOf(state))));
    }
    if (demands.recover && problems.length === 0) {
      const seed = seedFor(machine.seed, number);
      problems.push(...(await checkRecovery(machine, disks, standard, seed)));
    }
    if (this.failure && number === this.stateCount) problems.unshift(this.failure);
    return problems.length === 0 ? judgement : { ...judgement, verdict: 'violation', problems };
  }
}

/** The lists of marks that the workload can have made by the time of a state. A sample has two at most. */
export function markingsOf({ space, from, until }: Possibility): string[][] {
  const { marks } = space.run.recording;
  const fewest = marks.findLastIndex(({ moment }) => moment <= from) + 1;
  const most = marks.findLastIndex(({ moment }) => moment < until) + 1;
  const stride = space.isSampled ? Math.max(most - fewest, 1) : 1;
  const markings: string[][] = [];
  for (let count = fewest; count <= most; count += stride) {
    markings.push(marks.slice(0, count).map(({ name }) => name));
  }
  return markings;
}

/** Where a fault or a kill strikes depends on the order, so only the run's own is known. */
function hasOneOrder({ machine, skipsOrders = false }: Workload): boolean {
  return skipsOrders || (machine.faults?.length ?? 0) + (machine.kills?.length ?? 0) > 0;
}

function ffsSpaces(run: Run, workload: Workload): StateSpace[] {
  const { boots, failure } = run.recording;
  if (failure) return [new RecordedSpace(run)];
  const spaces = boots.map((boot) => new FfsSpace(run, boot, workload));
  // Only in the states of a run's own order can the snapshots be held to what they froze.
  const needsOwnOrder = !canRunAgain(workload) && run.promises.hasSnapshots;
  return needsOwnOrder ? [new RecordedSpace(run), ...spaces] : spaces;
}

function posixSpace(run: Run, workload: Workload): StateSpace {
  if (run.recording.failure) return new RecordedSpace(run);
  if (!run.recording.isOneMount) {
    throw new InputError('the posix model cannot follow a workload that boots again or remounts');
  }
  const trees = unlessDamaged(() => new Trees(run, workload));
  if (!trees) throw new InputError('the posix model needs volumes whose files can all be read');
  return new PosixSpace(run, trees, workload);
}
