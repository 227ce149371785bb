/**
 * The console. The shell works by lines and sends no escape sequences, so this is a log and a text
 * field. Editing, selection, a phone's keyboard and screen readers then work as on any page.
 */
import { printable } from '../../../ufs/names';
import { button, fill, h, withAttributes } from '../../report/client/dom';
import type { Completion, Output, Status, Update } from '../protocol';
import type { Connection } from './connection';
import { verbatim } from './widgets';

const KEPT_CHARACTERS = 2 ** 16;
const [FLOOD_CHARACTERS, FLOOD_GAP_MS] = [2 ** 13, 400];

export class Terminal {
  readonly element: HTMLElement;
  private readonly log = withAttributes(h('pre.log'), { role: 'log', 'aria-label': 'Console' });
  private readonly prompt = h('span.prompt');
  private readonly input = verbatim(h('input'), 'Command');
  private readonly stop = button(
    'tool stop',
    () => this.connection.act({ kind: 'interrupt' }),
    'Ctrl-C',
  );
  private readonly history: string[] = [];
  private recalled = 0;
  private characters = 0;
  private status: Status | undefined;
  private unpainted: Output[] = [];
  private lastFloodMs = 0;

  constructor(private readonly connection: Connection) {
    const line = h('div.command-line', this.prompt, this.input, this.stop);
    this.element = withAttributes(h('section.card.terminal', this.log, line), {
      'aria-label': 'Terminal',
    });
    this.element.addEventListener('click', () => getSelection()?.isCollapsed && this.focus());
    this.input.addEventListener('keydown', (event) => this.press(event) && event.preventDefault());
    this.input.addEventListener('paste', (event) => this.paste(event));
    connection.onUpdate((update) => this.receive(update));
  }

  focus(): void {
    this.input.focus({ preventScroll: true });
  }

  /** Puts a line at the prompt, for the user to change or to send. */
  offer(text: string): void {
    this.input.value = text;
    this.input.focus();
  }

  enter(text: string): void {
    if (this.status?.isAsking) {
      if (/^\s*[yn]/i.test(text))
        this.connection.act({ kind: 'answer', isYes: /^\s*y/i.test(text) });
      return;
    }
    if (text.trim() !== '' && text !== this.history.at(-1)) this.history.push(text);
    this.recalled = this.history.length;
    this.connection.act({ kind: 'line', text });
    this.scrollToEnd();
  }

  /** Returns whether the key has been dealt with. */
  private press({ key, ctrlKey, shiftKey, isComposing }: KeyboardEvent): boolean {
    const { input, connection } = this;
    if (key === 'Enter' && !isComposing) {
      this.enter(input.value);
      input.value = '';
    } else if (key === 'ArrowUp' || key === 'ArrowDown') {
      this.recalled = Math.max(
        0,
        Math.min(this.history.length, this.recalled + (key === 'ArrowUp' ? -1 : 1)),
      );
      input.value = this.history.at(this.recalled) ?? '';
    } else if (key === 'c' && ctrlKey && input.selectionStart === input.selectionEnd) {
      input.value = '';
      if (!this.isAtPrompt) connection.act({ kind: 'interrupt' });
    } else if (key === 'Tab' && !shiftKey && input.value !== '' && this.isAtPrompt) {
      // On an empty line, Tab leaves the terminal as it does any field.
      connection.act({ kind: 'complete', text: input.value });
    } else {
      return false;
    }
    return true;
  }

  private get isAtPrompt(): boolean {
    return this.status?.prompt !== undefined && !this.status.isAsking;
  }

  /** A text field would join the lines into one. */
  private paste(event: ClipboardEvent): void {
    const lines = event.clipboardData?.getData('text').split(/\r?\n/) ?? [];
    if (lines.length < 2) return;
    event.preventDefault();
    lines[0] = this.input.value + lines[0];
    this.input.value = lines.pop() ?? '';
    for (const line of lines) this.enter(line);
  }

  /** Laying out a screenful of new text for every update would leave no time for anything else. */
  private receive(update: Update): void {
    const output = update.clears ? [...update.output] : [...this.unpainted, ...update.output];
    const { prompt, isPaused } = (this.status = update.status);
    const characters = output.reduce((sum, { text }) => sum + text.length, 0);
    const isFlood =
      characters > FLOOD_CHARACTERS && prompt === undefined && !isPaused && !update.clears;
    this.unpainted = isFlood && performance.now() < this.lastFloodMs + FLOOD_GAP_MS ? output : [];
    if (this.unpainted.length > 0) return;
    this.show({ ...update, output });
    if (isFlood) this.lastFloodMs = performance.now();
  }

  private show({ status, clears, output, completion }: Update): void {
    if (clears) {
      fill(this.log);
      this.characters = 0;
    }
    this.append(output, clears);
    if (completion) this.complete(completion);
    const doing = status.isReplaying
      ? 'replaying…'
      : status.isPaused
        ? 'paused: step, or Run'
        : 'running…';
    this.prompt.textContent = status.prompt ?? '';
    this.input.placeholder =
      status.prompt === undefined
        ? doing
        : this.history.length === 0 && this.isAtPrompt
          ? 'type a command, or help'
          : '';
    this.stop.hidden = this.isAtPrompt || status.isReplaying;
  }

  /** It follows the output, unless the user has scrolled back to read. */
  private append(output: readonly Output[], mustFollow = false): void {
    if (output.length === 0) return;
    const { log, element } = this;
    const follows =
      mustFollow || element.scrollHeight - element.scrollTop - element.clientHeight < 40;
    for (const { kind, text } of output) {
      const shown = text.replace(/[^\n\t]+/g, printable);
      log.append(h(`span.${kind}`, shown));
      this.characters += shown.length;
    }
    while (this.characters > KEPT_CHARACTERS && log.childElementCount > 1) {
      this.characters -= log.firstChild?.textContent?.length ?? 0;
      log.firstChild?.remove();
    }
    if (follows) this.scrollToEnd();
  }

  private scrollToEnd(): void {
    this.element.scrollTop = this.element.scrollHeight;
  }

  private complete({ line, word, choices }: Completion): void {
    if (line !== this.input.value || choices.length === 0) return;
    let [common] = choices;
    for (const choice of choices) while (!choice.startsWith(common)) common = common.slice(0, -1);
    if (common.length > word.length)
      this.input.value = line.slice(0, line.length - word.length) + common;
    else this.append([{ kind: 'note', text: `${choices.join(' ')}\n` }], true);
  }
}
