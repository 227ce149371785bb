/** The page of an exploration: every crash state in order, by verdict, and each violation explained. */
import { count, plural } from '../../../messages/narration/words';
import {
  type CrashState,
  type ExploreData,
  type Fate,
  type Verdict,
  VERDICTS,
  type ViolationData,
} from '../data';
import { button, type Child, fill, focusable, h, reveal, withAttributes } from './dom';
import { header, type Shortcut } from './header';
import { clamp } from './search';
import { unpack } from './unpack';
import { orderOf, reasonFor } from './views/rules';

const WORDS: Record<Verdict, { readonly name: string; readonly meaning: string }> = {
  clean: { name: 'consistent', meaning: 'fsck finds nothing to mend.' },
  lost: {
    name: 'with only lost resources',
    meaning:
      'Some space, inodes or counts are out, which background fsck mends while the volume is in use.',
  },
  rename: {
    name: 'with a half-done rename',
    meaning: 'A directory was being moved. Background fsck settles where it is.',
  },
  violation: {
    name: 'in violation',
    meaning: 'A crash here does damage that should not be possible.',
  },
};

const FATES: Record<Fate, string> = {
  landed: '✓ on the disk',
  torn: '– partly',
  absent: '– not written',
};

export async function showExploration(data: ExploreData): Promise<void> {
  new ExplorePage(data, await unpack(data.states), await unpack(data.writeTexts)).show();
}

/** Keeps a line from being broken at the hyphens of a flag. */
function unbroken(text: string): Child {
  return text.split(/(\s+)/).map((part, at) => (at % 2 === 0 ? h('span', part) : part));
}

class ExplorePage {
  private readonly squares: HTMLElement[];
  private readonly grid = focusable(h('div.crash-states.scrolls'));
  private readonly detail = focusable(h('aside.inspector.scrolls'));
  private current = 0;

  constructor(
    private readonly data: ExploreData,
    private readonly states: readonly CrashState[],
    private readonly writeTexts: readonly string[],
  ) {
    this.squares = states.map(({ verdict, number, label }, at) =>
      withAttributes(
        button(`swatch ${verdict}`, () => this.select(at)),
        { title: `State ${number}, ${label}: ${WORDS[verdict].name}`, tabindex: -1 },
      ),
    );
  }

  show(): void {
    const { data, states } = this;
    fill(this.grid, this.workloads());
    const legend = VERDICTS.map((verdict) =>
      h(
        `li.${verdict}.${data.totals[verdict] > 0 ? 'some' : 'none'}`,
        h('i.swatch'),
        h('b', count(data.totals[verdict])),
        ` ${WORDS[verdict].name}`,
      ),
    );
    const statesCard = h(
      'section.card.views',
      h('div.bar.padded', h('h2', 'Crash states'), h('ul.legend', legend)),
      h(
        'p.summary',
        'Each square is one way in which a crash could leave the disks, in the order of the run.',
      ),
      h('div.view-body', this.grid, this.detail),
    );
    document.body.append(
      header(data.title, undefined, this.shortcuts(), () => undefined),
      h('div.page.exploration', this.findings(), h('main', this.summaryNotice(), statesCard)),
    );
    const follow = (): void => {
      const number = Number(new URLSearchParams(location.hash.slice(1)).get('state'));
      const linked = states.findIndex((state) => state.number === number);
      this.select(
        linked >= 0 ? linked : states.findIndex(({ verdict }) => verdict === 'violation'),
      );
    };
    addEventListener('hashchange', follow);
    follow();
  }

  private get total(): number {
    return VERDICTS.reduce((sum, verdict) => sum + this.data.totals[verdict], 0);
  }

  private summaryNotice(): Child {
    const text = `This exploration is summarised: the page has ${count(this.states.length)} of its ${count(this.total)} states. The counts are of them all.`;
    return this.states.length < this.total && h('p.notice', text);
  }

  private workloads(): HTMLElement[] {
    const rows = new Map<number, HTMLElement[]>();
    this.states.forEach(({ workload }, at) => {
      if (!rows.has(workload)) rows.set(workload, []);
      rows.get(workload)?.push(this.squares[at]);
    });
    return [...rows].map(([workload, squares]) =>
      h(
        'div.workload',
        this.data.workloads > 1 && h('span.muted', `workload ${workload}`),
        h('div', squares),
      ),
    );
  }

  private findings(): HTMLElement {
    const { workloads, exhaustive, notes, violations, brokenRules } = this.data;
    const scope = `${plural(this.total, 'crash state')} of ${plural(workloads, 'workload')} checked`;
    return h(
      'aside.card.story',
      h(
        'h2',
        violations.length > 0
          ? `${plural(violations.length, 'kind')} of violation`
          : 'No violation',
      ),
      h(
        'p.summary',
        `${scope}. ${exhaustive ? 'None was' : 'Some were'} passed over. `,
        notes.join(' '),
      ),
      brokenRules.map((rule) =>
        h(
          'p.notice.broken-rule',
          'The rule ',
          h('code', rule),
          ` is switched off. ${orderOf(rule)} ${reasonFor(rule)}`,
        ),
      ),
      h(
        'ol.chapters',
        violations.map((violation) => h('li.finding', this.explain(violation))),
      ),
    );
  }

  private explain({
    kind,
    detail,
    explanation,
    setup,
    commands,
    replay,
    workload,
    state,
    count: times,
  }: ViolationData): Child {
    const at = this.states.findIndex(
      (other) => other.workload === workload && other.state === state,
    );
    return [
      h('h3', kind),
      at >= 0 &&
        button(
          'link',
          () => this.select(at),
          `In ${plural(times, 'state')}, from state ${this.states[at].number}`,
        ),
      h('h4', commands === '' ? 'What happened' : 'The smallest case'),
      h('p', detail),
      explanation.map((sentence) => h('p.muted', sentence)),

      Object.entries({ Setup: setup, Commands: commands, Replay: replay }).map(
        ([name, text]) => text !== '' && [h('h4', name), h('pre', unbroken(text))],
      ),
    ];
  }

  private shortcuts(): Shortcut[] {
    const { states } = this;
    const isViolation = ({ verdict }: CrashState): boolean => verdict === 'violation';
    const toViolation = (choice: number): void => {
      const found =
        choice === 0
          ? states.findLastIndex((state, at) => at < this.current && isViolation(state))
          : states.findIndex((state, at) => at > this.current && isViolation(state));
      if (found >= 0) this.select(found);
    };
    return [
      {
        keys: ['ArrowLeft', 'ArrowRight'],
        does: 'Previous or next state',
        run: (choice) => this.select(this.current + 2 * choice - 1),
      },
      { keys: ['[', ']'], does: 'Previous or next violation', run: toViolation },
      {
        keys: ['Home', 'End'],
        does: 'First or last state',
        run: (choice) => this.select(choice * states.length),
      },
    ];
  }

  private select(at: number): void {
    if (this.states.length === 0) return;
    this.squares[this.current].removeAttribute('aria-current');
    this.current = clamp(at, 0, this.states.length - 1);
    this.squares[this.current].setAttribute('aria-current', 'true');
    reveal(this.grid, this.squares[this.current]);
    const { number, label, verdict, lostFragments, problems, writes } = this.states[this.current];
    history.replaceState(null, '', `#state=${number}`);
    fill(
      this.detail,
      h('h3', `State ${number}, ${WORDS[verdict].name}`),
      !writes?.length && h('p.text', `The power fails ${label}.`),
      h(
        'p.muted',
        WORDS[verdict].meaning,
        lostFragments > 0 && ` Lost: ${plural(lostFragments, 'fragment')}.`,
      ),
      problems.map(({ kind, detail }, place) => [
        kind !== problems[place - 1]?.kind && h('h4', kind),
        h('p', detail),
      ]),
      this.listWrites(writes),
    );
  }

  private listWrites(writes: CrashState['writes']): Child {
    if (!writes) {
      const advice = 'Its writes are not listed. The page of a run with --state has them.';
      return this.writeTexts.length > 0 && [h('h4', 'Writes'), h('p.muted', advice)];
    }
    const items = writes.map(([number, fate, text]) =>
      h(
        `li.${fate}`,
        h('b', String(number)),
        h('span', h('span.fate', FATES[fate]), this.writeTexts[text]),
      ),
    );
    return items.length > 0 && [h('h4', 'The writes around the crash'), h('ol.writes', items)];
  }
}
