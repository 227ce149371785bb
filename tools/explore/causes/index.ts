/** Groups the states that fail a check of the caller's own by what the caller must mend. */
import type { Check } from '../options';
import { PosixSpace, Trees } from '../posix';
import type { Landed } from '../posix/cells';
import { observe, withSaved } from '../posix/observe';
import { unlessDamaged } from '../promises';
import type { Cause } from '../results';
import type { Run } from '../run';
import type { Possibility } from '../state-space';
import { markingsOf, type Trial } from '../trial';
import { type Example, type Fault, FaultTracer } from './trace';
import { Wording } from './words';

/** Failing trees that are looked at, and those of them that get experiments. */
const MOST_EXAMPLES = 400;
const MOST_TRACED = 24;

interface Group {
  readonly fault: Fault;
  readonly cause: Cause;
  count: number;
}

/** `states` are the numbers of those that fail. Empty if the calls cannot say why they do. */
export async function findCauses(
  trial: Trial,
  kind: string,
  check: Check,
  states: readonly number[],
): Promise<Cause[]> {
  // Of a script's two runs, the last has every tree that the first has.
  const { space } = trial.state(states[states.length - 1]);
  if (!space.run.recording.isOneMount) return [];
  const trees =
    space instanceof PosixSpace
      ? space.trees
      : unlessDamaged(() => new Trees(space.run, trial.workload));
  if (!trees) return [];
  const grouping = new Grouping(trial, space.run, trees, kind, check);
  const isOfRun = (number: number): boolean => trial.state(number).space.run === space.run;
  const others = states.filter((number) => !isOfRun(number));
  for (const number of [...states.slice(others.length), ...others]) {
    await grouping.add(number);
    if (trial.workload.harness?.isSpent) break;
  }
  return [...grouping.groups.values()].map(({ cause, count }) => ({ ...cause, count }));
}

class Grouping {
  /** By the lines of the calls that are to blame. */
  readonly groups = new Map<string, Group>();
  private readonly byTree = new Map<string, Group | undefined>();
  private readonly tracer: FaultTracer;
  private readonly wording: Wording;
  private traced = 0;

  constructor(
    private readonly trial: Trial,
    private readonly run: Run,
    private readonly trees: Trees,
    private readonly kind: string,
    private readonly check: Check,
  ) {
    const { marks } = run.recording;
    const fails = async (landed: Landed, count: number): Promise<boolean> => {
      const tree = trial.ownChecks.treeOf(trees.build(landed));
      const names = marks.slice(0, count).map(({ name }) => name);
      return (await trial.ownChecks.complaint(kind, check, tree, names)) !== undefined;
    };
    this.tracer = new FaultTracer(trees.timeline, marks, fails);
    this.wording = new Wording(trees.timeline, marks, trial.workload.harness);
  }

  async add(number: number): Promise<void> {
    const { trial, kind, check, byTree } = this;
    const state = trial.state(number);
    if (byTree.size >= MOST_EXAMPLES) return;
    const tree = trial.ownChecks.treeOf(state.disks());
    for (const marks of markingsOf(state)) {
      if ((await trial.ownChecks.complaint(kind, check, tree, marks)) === undefined) continue;
      const key = `${tree.digest ?? number} ${marks.length}`;
      if (!byTree.has(key) && state.space.run === this.run) {
        const example = this.exampleOf(state, marks.length);
        byTree.set(key, example && (await this.groupOf(example, number)));
      }
      const group = byTree.get(key);
      if (group) group.count++;
      return;
    }
  }

  private exampleOf(state: Possibility, marks: number): Example | undefined {
    const { timeline } = this.trees;
    const moment = Math.max(state.from, this.run.recording.marks[marks - 1]?.moment ?? 0);
    const step = timeline.steps.findLastIndex(({ call }) => (call?.began ?? 0) <= moment);
    const landed = state.landed
      ? withSaved(timeline, state.landed(), step)
      : unlessDamaged(() => observe(timeline, state.disks(), step));
    return landed && { landed, step, marks };
  }

  private async groupOf(example: Example, state: number): Promise<Group | undefined> {
    const lost = this.tracer.lostSteps(example.landed, example.step);
    const known = [...this.groups.values()].find(({ fault }) => this.shows(example, lost, fault));
    if (known || this.traced++ >= MOST_TRACED) return known;
    const fault = await this.tracer.trace(example);
    if (!fault) return undefined;
    const key = [this.triggerOf(fault), ...this.sitesToSave(fault)].join('\n');
    const group = this.groups.get(key) ?? {
      fault,
      cause: this.wording.causeOf(fault, state),
      count: 0,
    };
    this.groups.set(key, group);
    return group;
  }

  /** Whether an example has the makings of a known fault, which spares the experiments. */
  private shows({ landed, step, marks }: Example, lost: readonly number[], fault: Fault): boolean {
    const { wording, tracer, trees, run } = this;
    const sites = this.sitesToSave(fault);
    const first = lost.find((each) => sites.includes(wording.siteOf(each)));
    if (fault.isMark) {
      const marked = run.recording.marks[marks - 1]?.moment ?? 0;
      return first !== undefined && trees.timeline.steps[first].moment < marked;
    }
    const isUnfinished = (at: number): boolean =>
      at === step || lost.includes(at) || lost.includes(at + 1);
    for (let at = step; at > 0; at--) {
      if (wording.siteOf(at) !== this.triggerOf(fault) || !tracer.hasAnyOf(landed, at)) continue;
      if (sites.length === 0 ? isUnfinished(at) : first !== undefined && first < at) return true;
    }
    return false;
  }

  private triggerOf({ isMark, point }: Fault): string {
    return isMark ? 'mark' : this.wording.siteOf(point.step);
  }

  private sitesToSave({ missing, unsaved }: Fault): string[] {
    const sites = unsaved.length === 0 ? [] : missing.map((step) => this.wording.siteOf(step));
    return [...new Set(sites)].sort();
  }
}
