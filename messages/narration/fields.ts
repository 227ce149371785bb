/** An event's own fields. A trace file may have been edited, so none is trusted to have its type. */
import type { FileHandle } from '../files';
import type { TraceEnvelope, TraceEventType } from '../trace';

/** An event whose fields have yet to be looked at. Every `TraceEvent` is one. */
export interface RecordedEvent extends TraceEnvelope {
  readonly type: TraceEventType;
}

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

export function ownFields(event: RecordedEvent): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  for (const name in event) if (!ENVELOPE.has(name)) fields[name] = event[name];
  return fields;
}

/** A message to an actor, as against a reply or an announcement. Only these are causes. */
export function isRequest({ from, to, type }: RecordedEvent): boolean {
  return from !== to && type !== 'reply';
}

/** The machine has stopped without shutting down: the power has gone, or the kernel has panicked. */
export function isCrash({ type, state }: RecordedEvent): boolean {
  return type === 'power' && (state === 'cut' || state === 'panic');
}
