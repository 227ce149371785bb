/** The report of an exploration. It takes the states as they are checked. */
import type { Rule } from '../../messages/soft-updates';
import { printable } from '../../ufs/names';
import type { CheckedState, Exploration, Violation } from '../explore/results';
import type { Write } from '../trace/format';
import type { CrashState, ViolationData } from './data';
import { writePage } from './page';
import { zlibPacker } from './zlib-packer';

/** The first so many states are shown, and after them only so many more that are violations. */
const MAX_STATES = 20_000;
const MAX_LATER_VIOLATIONS = 2000;
/** Of those, so many have their writes listed, and so many more that are violations. */
const [MAX_WRITE_LISTS, MAX_LATER_WRITE_LISTS] = [3000, 500];

export class ExploreReport {
  private readonly states: CrashState[] = [];
  /** Each description of a write is kept once, with its place among them. */
  private readonly writeTexts = new Map<string, number>();
  private writeLists = 0;
  private readonly totals = { clean: 0, lost: 0, rename: 0, violation: 0 };

  constructor(
    private readonly write: Write,
    private readonly title: string,
    private readonly brokenRules: readonly Rule[] = [],
  ) {}

  wantsWrites({ verdict }: CheckedState): boolean {
    return (
      this.writeLists < MAX_WRITE_LISTS + (verdict === 'violation' ? MAX_LATER_WRITE_LISTS : 0)
    );
  }

  add({
    number,
    workload,
    state,
    label,
    verdict,
    lostFragments,
    problems,
    writeList,
  }: CheckedState): void {
    this.totals[verdict]++;
    const room = MAX_STATES + (verdict === 'violation' ? MAX_LATER_VIOLATIONS : 0);
    if (this.states.length >= room) return;
    if (writeList) this.writeLists++;
    const writes = writeList?.map(
      (write) => [write.number, write.fate, this.placeOf(write.what)] as const,
    );
    this.states.push({ number, workload, state, label, verdict, lostFragments, problems, writes });
  }

  finish({ workloads, exhaustive, notes, violations }: Exploration): void {
    writePage(this.write, {
      kind: 'explore',
      title: printable(this.title),
      workloads,
      exhaustive,
      notes: notes.map(printable),
      totals: this.totals,
      states: zlibPacker.pack(this.states),
      writeTexts: zlibPacker.pack([...this.writeTexts.keys()]),
      brokenRules: [...new Set(this.brokenRules)],
      violations: violations.map(shown),
    });
  }

  private placeOf(text: string): number {
    const place = this.writeTexts.get(text) ?? this.writeTexts.size;
    this.writeTexts.set(text, place);
    return place;
  }
}

function shown(violation: Violation): ViolationData {
  const { kind, detail, explanation, workload, state, count } = violation;
  const [setup, commands, replay] = [violation.setup, violation.commands, violation.replay].map(
    (text = '') => text.split('\n').map(printable).join('\n'),
  );
  return {
    kind,
    detail: printable(detail),
    explanation: explanation.map(printable),
    setup,
    commands,
    replay,
    workload,
    state,
    count,
  };
}
