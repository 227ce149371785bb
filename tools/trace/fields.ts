/** An event's own fields. A trace file may have been edited, so none is trusted to have its type. */
import type { TraceEvent } from '../../boot';
import type { FileHandle } from '../../messages/files';

export const ENVELOPE: ReadonlySet<string> = new Set([
  'seq',
  'time',
  'from',
  'to',
  'type',
  'cause',
]);

export function asText(value: unknown): string {
  return typeof value === 'string' ? value : '';
}

export function asNumber(value: unknown): number {
  return typeof value === 'number' ? value : 0;
}

export function asRecord(value: unknown): Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
}

export function asHandle(value: unknown): Omit<FileHandle, 'generation'> | undefined {
  const { device, inode } = asRecord(value);
  return typeof device === 'string' && typeof inode === 'number' ? { device, inode } : undefined;
}

export function ownFields(event: TraceEvent): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  for (const name in event) if (!ENVELOPE.has(name)) fields[name] = event[name];
  return fields;
}

/** A message to an actor, as against a reply or an announcement. Only these are causes. */
export function isRequest({ from, to, type }: TraceEvent): boolean {
  return from !== to && type !== 'reply';
}
