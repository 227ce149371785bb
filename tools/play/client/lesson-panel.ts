/** The list of lessons, or the lesson that is under way. */
import { button, type Child, fill, h, withAttributes } from '../../report/client/dom';
import type { LessonText } from '../protocol';
import type { Session } from './session';
import type { Terminal } from './terminal';
import { Problem, prose } from './widgets';

const STORAGE_KEY = 'bgfsck solved lessons';

export class LessonPanel {
  readonly element = h('div.panel.lessons');
  private readonly solved = new Set(recallSolved());
  private readonly verdict = withAttributes(h('div.verdict'), { role: 'status' });
  private readonly problem = new Problem();
  private shown: LessonText | undefined;

  constructor(
    private readonly lessons: readonly LessonText[],
    private readonly session: Session,
    private readonly terminal: Terminal,
  ) {
    this.draw();
    session.onChange(() => {
      fill(this.verdict);
      if (session.lesson !== this.shown) this.draw();
    });
  }

  private draw(): void {
    this.shown = this.session.lesson;
    fill(this.element, this.shown ? this.pageOf(this.shown) : this.list(), this.problem.element);
    this.element.scrollTop = 0;
  }

  private list(): Child {
    const items = this.lessons.map((lesson, at) => {
      const mark = this.solved.has(lesson.id) && h('span.solved', '✓ solved');
      return h(
        'li',
        button(
          'lesson',
          () => this.begin(lesson),
          h('span.number', String(at + 1)),
          h('b', lesson.title),
          mark,
        ),
      );
    });
    return [
      h(
        'p',
        'This is a small BSD machine with real UFS disks. Type at its prompt, cut its power, and watch what the kernel does.',
      ),
      h('p.muted', 'Each lesson takes a few minutes, on a machine of its own.'),
      h('ol.lesson-list', items),
    ];
  }

  private pageOf(lesson: LessonText): Child {
    const { title, paragraphs, goal, hint, solution } = lesson;
    const commands = solution.lines.map((line) =>
      h(
        'li',
        button('link', () => this.terminal.enter(line), h('code', line)),
      ),
    );
    return [
      button('link', () => this.session.leaveLesson(), '‹ All lessons'),
      h('h2', `${this.lessons.indexOf(lesson) + 1}. ${title}`),
      paragraphs.map((text) => h('p', prose(text))),
      h('p.goal', h('b', 'Goal. '), prose(goal)),
      h(
        'div.buttons',
        button('tool primary', () => this.check(lesson), 'Check'),
        button('tool', () => this.startOver(), 'Start over'),
      ),
      this.verdict,
      h('details', h('summary', 'A hint'), h('p', prose(hint))),
      h(
        'details.solution',
        h('summary', 'A solution'),
        h('p', prose(solution.change ?? 'Start over.'), ' Then choose each line to run it.'),
        h('ol', commands),
      ),
    ];
  }

  private async begin(lesson: LessonText): Promise<void> {
    await this.problem.attempt(() => this.session.start(lesson.setup, lesson.preparation, lesson));
    this.terminal.focus();
  }

  private async startOver(): Promise<void> {
    await this.problem.attempt(() => this.session.restart());
    this.terminal.focus();
  }

  private check(lesson: LessonText): Promise<boolean> {
    fill(this.verdict);
    return this.problem.attempt(async () => {
      const { isMet, text } = await this.session.connection.ask({ kind: 'check' });
      if (isMet) rememberSolved(this.solved.add(lesson.id));
      const next = this.lessons.at(this.lessons.indexOf(lesson) + 1);
      const after = [
        h('p', prose(lesson.moral)),
        next && button('link', () => this.begin(next), `Next: ${next.title} ›`),
      ];
      fill(
        this.verdict,
        h(
          isMet ? 'div.met' : 'div.unmet',
          h('p', h('b', isMet ? 'Solved. ' : 'Not yet. '), prose(text)),
          isMet && after,
        ),
      );
      this.verdict.scrollIntoView({ block: 'nearest' });
    });
  }
}

/** A browser may refuse a page its storage. The ticks then last only as long as the page. */
function recallSolved(): string[] {
  try {
    return localStorage.getItem(STORAGE_KEY)?.split(' ') ?? [];
  } catch {
    return [];
  }
}

function rememberSolved(solved: ReadonlySet<string>): void {
  try {
    localStorage.setItem(STORAGE_KEY, [...solved].join(' '));
  } catch {
    // As above.
  }
}
