/** The console as lines. Of a very long one, the beginning and the end are kept. */
import { byteLength, printable } from '../../ufs/names';
import { asNumber, asText, isCrash, type RecordedEvent } from '../../messages/narration/fields';
import { plural } from '../../messages/narration/words';
import type { ConsoleLine } from './data';

const KEPT_AT_EACH_END = 2500;
const MAX_LINE_CHARACTERS = 4096;

export class ConsoleLog {
  private readonly kept: ConsoleLine[] = [];
  private dropped = 0;
  /** The last line, if its newline is still to come. */
  private unfinished: ConsoleLine | undefined;

  get lines(): ConsoleLine[] {
    this.trim();
    if (this.dropped === 0) return this.kept;
    const text = `${plural(this.dropped, 'line')} left out`;
    const note: ConsoleLine = { ...this.kept[KEPT_AT_EACH_END], kind: 'note', text };
    return this.kept.toSpliced(KEPT_AT_EACH_END, 0, note);
  }

  add(event: RecordedEvent): void {
    if (isCrash(event))
      this.note(event, event.state === 'cut' ? 'the power fails' : 'the machine stops');
    if (event.type !== 'console.shown') return;
    const text = asText(event.text);
    for (const piece of text.match(/[^\n]*\n|[^\n]+/g) ?? []) {
      const line = this.unfinished ?? this.begin(event, event.stream === 'error' ? 'error' : 'out');
      line.text += piece.replace(/\n$/, '').split('\t').map(printable).join('\t');
      const isOpen = !piece.endsWith('\n') && line.text.length < MAX_LINE_CHARACTERS;
      this.unfinished = isOpen ? line : undefined;
    }
    const rest = asNumber(event.length) - byteLength(text);
    if (rest > 0) this.note(event, `${plural(rest, 'byte')} more`);
    if (this.kept.length > 4 * KEPT_AT_EACH_END) this.trim();
  }

  private note(event: RecordedEvent, text: string): void {
    this.begin(event, 'note').text = text;
    this.unfinished = undefined;
  }

  private begin({ seq, time }: RecordedEvent, kind: ConsoleLine['kind']): ConsoleLine {
    const line = { seq, time, kind, text: '' };
    this.kept.push(line);
    return line;
  }

  private trim(): void {
    this.dropped += this.kept.splice(
      KEPT_AT_EACH_END,
      this.kept.length - 2 * KEPT_AT_EACH_END,
    ).length;
  }
}
