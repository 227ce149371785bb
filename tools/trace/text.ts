/** A trace event as one readable line. */
import type { TraceEvent } from '../../boot';
import { printable } from '../../ufs/names';

export function formatEvent(event: TraceEvent): string {
  const { seq, time, from, to, type, cause, ...fields } = event;
  const words = [
    (time / 1e6).toFixed(6).padStart(11),
    `#${seq}`,
    from === to ? from : `${from} -> ${to}`,
    type,
    ...Object.entries(fields).map(([name, value]) => `${name}=${formatValue(value)}`),
  ];
  if (cause !== null) words.push(`(for #${cause})`);
  return printable(words.join(' '));
}

function formatValue(value: unknown): string {
  return typeof value === 'string' && /^[\w./:-]+$/.test(value) ? value : JSON.stringify(value);
}
