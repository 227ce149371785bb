/** Writes events as JSON Lines. */
import type { Write } from './format';
import type { RecordedEvent } from '../../messages/narration/fields';

/** One call of `JSON.stringify` for many events is a third quicker than one for each. */
const BATCH_EVENTS = 256;

export class JsonLinesWriter {
  private events: RecordedEvent[] = [];

  constructor(private readonly write: Write) {}

  add(event: RecordedEvent): void {
    if (this.events.push(event) === BATCH_EVENTS) this.flush();
  }

  flush(): void {
    if (this.events.length === 0) return;
    // Only an event begins with "seq", and within a string its quotes would be escaped.
    const lines = JSON.stringify(this.events).slice(1, -1).replaceAll('},{"seq":', '}\n{"seq":');
    this.events = [];
    this.write(`${lines}\n`);
  }
}
