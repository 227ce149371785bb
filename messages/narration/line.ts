/** One event as a line of text. */
import type { Entry } from './narrator';

export function lineOf({ event, sender, receiver, type, text }: Entry): string {
  const time = (event.time / 1e6).toFixed(6).padStart(11);
  const parties = event.from === event.to ? sender : `${sender} -> ${receiver}`;
  const cause = event.cause === null ? '' : ` (for #${event.cause})`;
  return `${time} #${event.seq} ${parties} ${type}${text && ' '}${text}${cause}\n`;
}
