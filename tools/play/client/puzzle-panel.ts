/** "What survives this crash?" The number of a puzzle is its seed. */
import { plural } from '../../../messages/narration/words';
import { button, fill, h, withAttributes } from '../../report/client/dom';
import { DEFAULT_SETUP, type Puzzle, type Question } from '../protocol';
import type { Session } from './session';
import type { Terminal } from './terminal';
import { checkbox, Problem, prose } from './widgets';

export class PuzzlePanel {
  readonly element: HTMLElement;
  private readonly number = withAttributes(h('input'), { type: 'number', min: 1, value: 1 });
  private readonly body = h('div.puzzle');
  private readonly problem = new Problem();

  constructor(
    private readonly session: Session,
    private readonly terminal: Terminal,
  ) {
    this.number.addEventListener('change', () => void this.show());
    const next = button('tool', () => this.show((this.number.valueAsNumber || 0) + 1), 'Next');
    this.element = h(
      'div.panel',
      h('h2', 'What survives this crash?'),
      h('div.buttons', h('label', 'Puzzle ', this.number), next),
      this.problem.element,
      this.body,
    );
  }

  /** The first puzzle is made only when somebody looks. */
  wake(): void {
    if (this.body.childElementCount === 0) void this.show();
  }

  show(seed = this.number.valueAsNumber): Promise<boolean> {
    return this.problem.attempt(async () => {
      if (!Number.isSafeInteger(seed) || seed < 1)
        throw new Error('A puzzle’s number is a whole number from 1.');
      this.number.valueAsNumber = seed;
      this.draw(await this.session.connection.ask({ kind: 'puzzle', seed }));
    });
  }

  private draw(puzzle: Puzzle): void {
    const forms = puzzle.questions.map((question) => new QuestionForm(question));
    const verdict = withAttributes(h('div.verdict'), { role: 'status' });
    const check = (): void => {
      const wrong = forms.filter((form) => !form.mark()).length;
      const text =
        wrong === 0
          ? 'All three are right.'
          : `${plural(wrong, 'name has', 'names have')} a wrong or a missing tick.`;
      fill(verdict, h(wrong === 0 ? 'div.met' : 'div.unmet', h('p', text)));
    };
    const reveal = (): void => {
      for (const form of forms) form.reveal();
      fill(
        verdict,
        h(
          'p.muted',
          `The answers were read from the ${plural(puzzle.states, 'disk')} that this crash could leave.`,
        ),
      );
    };
    fill(
      this.body,
      h('p', 'These have been run, and are safely on the disk:'),
      h('pre', puzzle.preparation.join('\n')),
      h('p', 'These are run next, and some time later the power fails:'),
      h('pre.commands', puzzle.commands.map((command, at) => `${at + 1}  ${command}`).join('\n')),
      h(
        'p',
        'The kernel may have written any block at any time. Tick all that each name can hold after the boot.',
      ),
      forms.map(({ element }) => element),
      h(
        'div.buttons',
        button('tool primary', check, 'Check'),
        button('tool', reveal, 'Answers'),
        button('tool', () => this.tryOut(puzzle), 'Try it'),
      ),
      verdict,
    );
    this.body.dataset.seed = String(puzzle.seed);
  }

  private async tryOut({ preparation, commands }: Puzzle): Promise<void> {
    await this.problem.attempt(() =>
      this.session.start(DEFAULT_SETUP, [[...preparation, 'sync'].join('; ')]),
    );
    this.terminal.offer(commands.join('; '));
  }
}

class QuestionForm {
  readonly element: HTMLElement;
  private readonly boxes: ReturnType<typeof checkbox>[];
  private readonly remark = h('p.remark');

  constructor(private readonly question: Question) {
    this.boxes = question.choices.map(({ text }) => checkbox(false, text));
    const choices = h(
      'div.choices',
      this.boxes.map(({ element }) => element),
    );
    this.element = h('fieldset', h('legend', h('code', question.path)), choices, this.remark);
    choices.addEventListener('change', () => fill(this.remark));
  }

  /** Returns whether the ticks are right. */
  mark(): boolean {
    const isRight = this.question.choices.every(
      ({ isPossible }, at) => this.boxes[at].input.checked === isPossible,
    );
    fill(
      this.remark,
      isRight
        ? [h('b.right', '✓ Right. '), prose(this.question.explanation)]
        : h('b.wrong', '✕ Not quite.'),
    );
    return isRight;
  }

  reveal(): void {
    this.question.choices.forEach(
      ({ isPossible }, at) => (this.boxes[at].input.checked = isPossible),
    );
    fill(this.remark, prose(this.question.explanation));
  }
}
