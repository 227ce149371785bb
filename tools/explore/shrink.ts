/** Makes a failing workload as short as it can be while it still fails in the same way. */
import { InputError, type Script } from '../../boot';
import type { Job } from '../../actors/userland/shell/parser';
import { wordText } from '../../actors/userland/shell/words';
import type { Judgement } from './results';
import type { StartingDisks } from './starting-disks';
import { Trial } from './trial';
import { canRunAgain, type Workload } from './workload';

export interface Failure {
  readonly trial: Trial;
  readonly state: number;
}

const COST_OF_RECOVERY = 20;
const COST_OF_RUN = 20;
const COST_OF_ORDERS = 200;
const SLACK_STATES = 50;
/** For each shorter workload, among the states that fsck sees as it does the failing one. */
const MOST_RECOVERIES = 12;

export class Shrinker {
  constructor(
    private best: Failure,
    private readonly kind: string,
    private readonly startingDisks: StartingDisks,
    /** The work allowed, in states checked. It is not a time, so that the result is repeatable. */
    private budget: number,
  ) {}

  /** A state of a script's first run has the same number without the second. */
  private get needsOrders(): boolean {
    const { trial, state } = this.best;
    return !canRunAgain(trial.workload) || state > trial.spaces[0].count;
  }

  async shrink(): Promise<Failure> {
    for (let earlier; earlier !== this.best;) {
      earlier = this.best;
      await this.shorten('steps');
      await this.shorten('setup');
    }
    return this.best;
  }

  /** Drops halves of a script, then quarters, and so on; then simplifies the jobs that are left. */
  private async shorten(part: 'setup' | 'steps'): Promise<void> {
    const current = (): Script => {
      const steps = this.best.trial.workload[part];
      return typeof steps === 'function' ? [] : steps;
    };
    const adopts = (script: Script): Promise<boolean> =>
      this.adopts({ ...this.best.trial.workload, [part]: script });
    for (let size = current().length; size >= 1; size = size === 1 ? 0 : Math.ceil(size / 2)) {
      for (let end = current().length; end > 0; end -= size) {
        await adopts(current().toSpliced(Math.max(end - size, 0), Math.min(size, end)));
      }
    }
    for (let index = 0; index < current().length; index++) {
      for (const job of simplerForms(current()[index])) {
        if (await adopts(current().with(index, job))) break;
      }
    }
  }

  private async adopts(workload: Workload): Promise<boolean> {
    if (this.budget <= 0) return false;
    this.budget -= this.needsOrders ? COST_OF_ORDERS : COST_OF_RUN;
    let trial: Trial;
    try {
      trial = await Trial.run(
        { ...workload, skipsOrders: !this.needsOrders },
        await this.startingDisks.of(workload),
      );
    } catch (error) {
      // Without part of its setup, the machine may not even boot.
      if (error instanceof InputError) return false;
      throw error;
    }
    const state = await this.failingState(trial);
    if (state !== undefined) this.best = { trial, state };
    return state !== undefined;
  }

  /** A shorter workload seldom fails later than a longer one, so the search stops soon after that. */
  private async failingState(trial: Trial): Promise<number | undefined> {
    const { best, kind } = this;
    if (kind === best.trial.failure?.kind) {
      return trial.failure?.kind === kind ? trial.stateCount : undefined;
    }
    const { verdict } = await judge(best, false);
    const last = Math.min(trial.stateCount, Math.ceil(1.25 * best.state) + SLACK_STATES);
    const alike: number[] = [];
    for (let state = 1; state <= last; state++) {
      this.budget--;
      const judgement = await judge({ trial, state }, false);
      if (judgement.problems.at(0)?.kind === kind) return state;
      if (judgement.verdict === verdict) alike.push(state);
    }
    if (!kind.startsWith('recovery:')) return undefined;
    const stride = Math.ceil(alike.length / MOST_RECOVERIES);
    for (const state of alike.filter((_, at) => at % stride === 0)) {
      this.budget -= COST_OF_RECOVERY;
      if ((await judge({ trial, state }, true)).problems.at(0)?.kind === kind) return state;
    }
    return undefined;
  }
}

function judge({ trial, state }: Failure, recover: boolean): Promise<Judgement> {
  return trial.judge(trial.state(state), state, { recover });
}

function* simplerForms(job: Job): Generator<Job, void> {
  const { commands } = job;
  if (job.background) yield { ...job, background: false };
  for (const dropped of commands.length > 1 ? commands : []) {
    const [first, ...rest] = commands.filter((command) => command !== dropped);
    yield { ...job, commands: [{ ...first, condition: 'always' }, ...rest] };
  }
  for (const [index, command] of commands.entries()) {
    const at = command.words.findIndex((word) => wordText(word, 0) === '--ops') + 1;
    const count = at > 0 ? Number(wordText(command.words.at(at) ?? [], 0)) : 0;
    for (const fewer of count > 1 ? new Set([Math.floor(count / 2), count - 1]) : []) {
      const words = command.words.with(at, [{ text: `${fewer}`, quoted: false }]);
      yield { ...job, commands: commands.with(index, { ...command, words }) };
    }
  }
}
