/** What the forms that a trace can be converted to have in common. */
import type { Entry } from './narrator';

export type Write = (text: string) => void;

export interface Format {
  /** Gets every entry in order, since one that is filtered out may still end another. */
  add(entry: Entry, isSelected: boolean): void;
  finish(): void;
}

const BATCH_CHARACTERS = 2 ** 16;

/** Gathers short pieces of text into long writes. */
export class Batches {
  private text = '';

  constructor(private readonly output: Write) {}

  readonly write: Write = (text) => {
    this.text += text;
    if (this.text.length >= BATCH_CHARACTERS) this.flush();
  };

  flush(): void {
    const { text } = this;
    this.text = '';
    if (text !== '') this.output(text);
  }
}
