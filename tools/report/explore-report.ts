/** The report of an exploration. It takes the states as they are checked. */
import { printable } from '../../ufs/names';
import type { CheckedState, Exploration, Violation } from '../explore/results';
import type { Write } from '../trace/format';
import type { CrashState, ViolationData } from './data';
import { writePage } from './page';
import { zlibPacker } from './zlib-packer';

/** The first so many states are shown, and after them only so many more that are violations. */
const MAX_STATES = 20_000;
const MAX_LATER_VIOLATIONS = 2000;

export class ExploreReport {
  private readonly states: CrashState[] = [];
  private readonly totals = { clean: 0, lost: 0, rename: 0, violation: 0 };

  constructor(
    private readonly write: Write,
    private readonly title: string,
  ) {}

  add({ number, workload, state, label, verdict, lostFragments, problems }: CheckedState): void {
    this.totals[verdict]++;
    const room = MAX_STATES + (verdict === 'violation' ? MAX_LATER_VIOLATIONS : 0);
    if (this.states.length >= room) return;
    this.states.push({ number, workload, state, label, verdict, lostFragments, problems });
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
      violations: violations.map(shown),
    });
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
