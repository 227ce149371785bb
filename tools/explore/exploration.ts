/** Follows a plan, counts what it finds, and makes the first failure of each kind fit to read. */
import { plural } from '../../messages/narration/words';
import { findCauses } from './causes';
import { explain } from './explain';
import type { Harness } from './harness';
import type { ExploreOptions } from './options';
import type { Plan } from './plans';
import { replayCommand, scriptText } from './replay';
import type { Cause, Exploration, StateResult, Violation } from './results';
import { notesOn } from './notes';
import type { SavedStates } from './saved-states';
import { Shrinker } from './shrink';
import type { Examiner, Task } from './task';
import { type Demands, markingsOf, type Omission, type Trial } from './trial';
import type { Outcomes } from './workers';
import { exportsFiles } from './workload';
import { listWrites } from './write-list';

/** A suite that has failed this often has made its point. */
const MOST_FAILING_WORKLOADS = 5;

/** In states checked, for all the violations together. */
const SHRINKING_BUDGET = 30_000;

interface Sighting {
  readonly task: Task;
  readonly workload: number;
  /** Those of that workload. */
  readonly states: number[];
  count: number;
}

export interface Means {
  readonly examiner: Examiner;
  readonly demands: Demands;
  readonly perform: (tasks: Iterable<Task>) => Outcomes;
  readonly saved: SavedStates | undefined;
  readonly harness: Harness | undefined;
}

export class Explorer {
  private states = 0;
  private tasksDone = 0;
  private wasCutShort = false;
  private readonly omissions = new Set<Omission>();
  /** By task number: the workload's place in the order of running. */
  private readonly workloads = new Map<number, number>();
  private readonly failing = new Set<number>();
  private readonly sightings = new Map<string, Sighting>();

  constructor(
    private readonly plan: Plan,
    private readonly means: Means,
    private readonly options: ExploreOptions,
  ) {}

  async run(notes: readonly string[]): Promise<Exploration> {
    await this.search();
    const violations: Violation[] = [];
    for (const [kind, sighting] of this.sightings)
      violations.push(await this.present(kind, sighting));
    const { workloads, states, omissions } = this;
    const exhaustive = omissions.size === 0 && !this.wasCutShort && !this.plan.isPartial;
    const more = notesOn(this.options, omissions, violations, this.means.harness !== undefined);
    return {
      workloads: workloads.size,
      states,
      exhaustive,
      violations,
      notes: [...notes, ...more],
    };
  }

  private async search(): Promise<void> {
    const { plan, options } = this;
    for (const round of plan.limit > 0 ? plan.rounds() : []) {
      for await (const [task, result] of this.means.perform(round)) {
        plan.noteResult(task, result);
        const counted = result.states.slice(0, plan.limit - this.states);
        if (result.omission) this.omissions.add(result.omission);
        this.wasCutShort ||= counted.length < result.states.length;
        for (const state of counted) await this.count(task, state);
        const fraction =
          plan.limit < Infinity ? this.states / plan.limit : ++this.tasksDone / plan.size;
        options.onProgress?.({ workloads: this.workloads.size, states: this.states, fraction });
        const hasFailed = !options.keepGoing && this.failing.size >= MOST_FAILING_WORKLOADS;
        this.wasCutShort ||= this.means.harness?.isSpent ?? false;
        if (hasFailed || this.states >= plan.limit) return;
      }
    }
  }

  private async count(task: Task, result: StateResult): Promise<void> {
    const { examiner, saved } = this.means;
    const { state, problems } = result;
    const workload = this.workloads.get(task.number) ?? this.workloads.size + 1;
    this.workloads.set(task.number, workload);
    this.states++;
    // The states of one workload keep their numbers in every sample and shard.
    const number = this.options.workload === undefined ? this.states : state;
    if (saved) saved.save(number, await examiner.disksOf(task, state));
    const checked = { number, workload, ...result };
    const writeList =
      this.options.listsWrites?.(checked) &&
      listWrites((await examiner.trialOf(task)).state(state));
    this.options.onState?.(writeList ? { ...checked, writeList } : checked);
    if (problems.length === 0) return;
    this.failing.add(task.number);
    const sighting = this.sightings.get(problems[0].kind) ?? {
      task,
      workload,
      states: [],
      count: 0,
    };
    if (sighting.workload === workload) sighting.states.push(state);
    sighting.count++;
    this.sightings.set(problems[0].kind, sighting);
  }

  private async present(kind: string, sighting: Sighting): Promise<Violation> {
    const { examiner, demands } = this.means;
    const { task, states, count } = sighting;
    const found = { trial: await examiner.trialOf(task), state: states[0] };
    // The caller's checks expect the whole workload, and a replay is of just what it names.
    const isOwn = Object.hasOwn(demands.checks ?? {}, kind);
    const budget = SHRINKING_BUDGET / this.sightings.size;
    const { trial, state } =
      isOwn || this.options.state !== undefined || exportsFiles(task.workload)
        ? found
        : await new Shrinker(found, kind, examiner.startingDisks, budget).shrink();
    const needs = {
      checks: isOwn ? demands.checks : undefined,
      recover: kind.startsWith('recovery:'),
    };
    const { problems } = await trial.judge(trial.state(state), state, needs);
    const { workload } = trial;
    const own = isOwn ? await this.explainOwn(trial, kind, states, needs) : undefined;
    const { causes, explanation = await explain(trial, state, kind, needs) } = own ?? {};
    const problem = problems.find((each) => each.kind === kind);
    return {
      kind,
      detail: own?.detail ?? problem?.detail ?? 'it does not fail every time',
      explanation,
      ...(causes && { causes }),
      replay: isOwn ? undefined : replayCommand(workload, state, needs.recover),
      setup: scriptText(workload.setup),
      commands: scriptText(workload.steps),
      workload: sighting.workload,
      state: states[0],
      count,
    };
  }

  /** For a check of the caller's own. A harness adds what the check said in each state that is named. */
  private async explainOwn(
    trial: Trial,
    kind: string,
    states: readonly number[],
    needs: Demands,
  ): Promise<Pick<Violation, 'causes' | 'explanation'> & { readonly detail?: string }> {
    const { harness, demands } = this.means;
    const { [kind]: check } = demands.checks ?? {};
    let detail: string | undefined;
    const exhibit = async (number: number): Promise<readonly string[]> => {
      if (!harness) return [];
      const state = trial.state(number);
      const tree = trial.ownChecks.treeOf(state.disks());
      const failure = await trial.ownChecks.failure(kind, check, tree, markingsOf(state));
      const shown = failure && harness.exhibit(number, failure);
      detail ??= shown?.detail;
      return shown?.sentences ?? [];
    };
    const causes: Cause[] = [];
    for (const cause of await findCauses(trial, kind, check, states)) {
      causes.push({
        ...cause,
        explanation: [...cause.explanation, ...(await exhibit(cause.state))],
      });
    }
    const [first] = states;
    const explanation =
      causes.length > 0
        ? sentencesOf(causes)
        : [...(await explain(trial, first, kind, needs)), ...(await exhibit(first))];
    if (!harness && this.options.workload !== undefined) {
      explanation.push(`To replay it, add the option { state: ${first} }.`);
    }
    return { causes, explanation, detail };
  }
}

function sentencesOf(causes: readonly Cause[]): string[] {
  return causes.flatMap(({ explanation, count, state }, at) =>
    causes.length === 1
      ? explanation
      : [`Cause ${at + 1}, in ${plural(count, 'state')} such as ${state}:`, ...explanation],
  );
}
