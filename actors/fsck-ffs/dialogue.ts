/** What fsck_ffs says and asks, and what a preen does in place of asking. */
import { printable } from '../../ufs/names';
import {
  CheckStopped,
  type Finding,
  type FindingKind,
  findingOf,
  type Judge,
  type Problem,
  ruleFor,
} from './findings';

export interface Operator {
  print(line: string): void;
  /** Puts the question, and waits for the answer. */
  ask?(question: string): boolean;
}

export interface DialogueOptions {
  readonly device: string;
  readonly preen: boolean;
  /** The answer to every question. With none the operator is asked, if there is one. */
  readonly answer: 'yes' | 'no' | undefined;
  /** In the background a preen can mend little that is `worse`. */
  readonly background?: boolean;
}

/** Pass 5 finds these group by group, and one answer does for all. */
const ASKED_ONCE: readonly FindingKind[] = ['superblock-counts', 'group-counts', 'bitmaps'];

export class Dialogue implements Judge {
  readonly findings: Finding[] = [];
  /** The kinds of problem that were left as they are, and were still there at the latest look. */
  declined = new Set<FindingKind>();
  /** Soft updates promise that nothing `worse` happens, so it is worth a remark when it does. */
  softUpdates = false;
  private readonly answersByKind = new Map<FindingKind, boolean>();
  /** A check goes over its repairs, and must not ask again about what it was told to leave. */
  private readonly leftAlone = new Set<string>();

  constructor(
    private readonly operator: Operator,
    private readonly options: DialogueOptions,
  ) {}

  /** Several preens share a console, so each line of theirs names the device. */
  say(text: string): void {
    const prefix = this.options.preen ? `${printable(this.options.device)}: ` : '';
    for (const line of text.split('\n')) this.operator.print(prefix + line);
  }

  /** Says something that a preen keeps to itself. */
  remark(text: string): void {
    if (!this.options.preen) this.say(text);
  }

  mends(problem: Problem): boolean {
    const mends = this.decide(problem);
    if (!mends && ruleFor(problem).question !== undefined) this.declined.add(problem.kind);
    return mends;
  }

  /** Ends the check, for a reason that no answer can get round. */
  stop(reason: string): never {
    this.say(reason);
    if (this.options.preen) this.say(`${this.surprise}; RUN fsck MANUALLY.`);
    throw new CheckStopped();
  }

  private decide(problem: Problem): boolean {
    const { kind, message } = problem;
    const key = `${kind} ${problem.group ?? ''} ${message}`;
    if (this.leftAlone.has(key)) return false;
    this.findings.push(findingOf(problem));
    if (problem.isRoutine) return false;
    const mends =
      this.answersByKind.get(kind) ??
      (this.options.preen ? this.preen(problem) : this.consult(problem));
    if (ASKED_ONCE.includes(kind)) this.answersByKind.set(kind, mends);
    if (!mends) this.leftAlone.add(key);

    return mends;
  }

  private get surprise(): string {
    return `UNEXPECTED ${this.softUpdates ? 'SOFT UPDATE ' : ''}INCONSISTENCY`;
  }

  private preen(problem: Problem): boolean {
    const { severity, inBackground } = ruleFor(problem);
    const preened = preenedWord(problem);
    const { background, answer } = this.options;
    const canMend = background ? inBackground : preened !== undefined;
    if (severity === 'worse' && !canMend) this.stop(problem.message);
    const outcome = answer === 'no' ? 'NO WRITE' : preened;
    // In the background, one line at the end sums up what pass 5 finds.
    if (background && ASKED_ONCE.includes(problem.kind)) return true;
    this.say(outcome ? `${problem.message} (${outcome})` : problem.message);
    return answer !== 'no';
  }

  private consult(problem: Problem): boolean {
    const { severity, question } = ruleFor(problem);
    this.say(problem.message);
    if (severity === 'worse' && this.softUpdates && preenedWord(problem) === undefined) {
      this.say(`${this.surprise}\n`);
    }
    if (question === undefined) return false;
    const answer = this.options.answer ?? this.operator.ask?.(question);
    const mends = answer === true || answer === 'yes';
    this.say(typeof answer === 'boolean' ? '' : `${question}? ${mends ? 'yes' : 'no'}\n`);
    return mends;
  }
}

function preenedWord(problem: Problem): string | undefined {
  return problem.preened ?? ruleFor(problem).preened;
}
