/** What the trace holds: one event for each message, reply and announcement. */
import { filter, type OperatorFunction } from 'rxjs';
import type { ConsoleAnnouncements } from './console';
import type { DiskDriverAnnouncements } from './disk-driver';
import type { ErrorCode } from './errors';
import type { FfsAnnouncements } from './ffs';
import type { FsckFfsAnnouncements } from './fsck-ffs';
import type { ActorName, MessageTo } from './protocols';
import type { SnapshotManagerAnnouncements } from './snapshot-manager';
import type { SoftUpdatesAnnouncements } from './soft-updates';
import type { SupervisorAnnouncements } from './supervisor';
import type { VfsGateAnnouncements } from './vfs-gate';

/** What every event has, whatever its type. */
export interface TraceEnvelope {
  readonly seq: number;
  /** Simulated microseconds since the first power-on. */
  readonly time: number;
  readonly from: string;
  readonly to: string;
  /** The `seq` of the message that led to this one. A `reply` has that of its request. */
  readonly cause: number | null;
  /** The message's own fields, without bulk data. */
  readonly [field: string]: unknown;
}

/** Things that an actor tells the trace and nobody else, by type. */
export interface Announcements
  extends
    ConsoleAnnouncements,
    DiskDriverAnnouncements,
    FfsAnnouncements,
    FsckFfsAnnouncements,
    SnapshotManagerAnnouncements,
    SoftUpdatesAnnouncements,
    SupervisorAnnouncements,
    VfsGateAnnouncements {
  /**
   * A statechart has entered a state. `device` says whose, for a chart of which each volume has
   * one. `reason` says why a volume is, or needs to be, checked in the foreground.
   */
  transition: { machine: string; state: string; device?: string; reason?: string };
  /** The machine has been turned on, has lost power, has shut down, or has stopped after a panic. */
  power: { state: 'on' | 'cut' | 'off' | 'panic' };
}

export type Announcement = {
  [Type in keyof Announcements]: { readonly type: Type } & Announcements[Type];
}[keyof Announcements];

/** The end of a message that may sleep, or the refusal of any message. */
export interface Reply {
  readonly type: 'reply';
  readonly result?: unknown;
  readonly error?: ErrorCode;
}

/** A value as the trace shows it: an array of bytes is its length. */
type Traced<Value> = Value extends ArrayBufferView
  ? number
  : Value extends object
    ? { readonly [Name in keyof Value]: Traced<Value[Name]> }
    : Value;

/** A union discriminated by `type`, with a member for each message and announcement. */
export type TraceEvent = TraceEnvelope & (Traced<MessageTo<ActorName> | Announcement> | Reply);
export type TraceEventType = TraceEvent['type'];
export type TraceEventOf<Type extends TraceEventType> = Extract<
  TraceEvent,
  { readonly type: Type }
>;

/** An RxJS operator that lets through the events of these types, with their fields typed. */
export function ofType<Type extends TraceEventType>(
  ...types: readonly [Type, ...Type[]]
): OperatorFunction<TraceEvent, TraceEventOf<Type>> {
  const wanted = new Set<string>(types);
  return filter((event): event is TraceEventOf<Type> => wanted.has(event.type));
}

const MAX_LIST_ITEMS = 32;

/** A copy that is safe to keep and to print: byte arrays become their lengths, long lists are cut. */
export function withoutBulk(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value)) return value.byteLength;
  if (Array.isArray(value)) return value.slice(0, MAX_LIST_ITEMS).map(withoutBulk);
  // Most messages name a file, and a handle never changes.
  return 'generation' in value && 'device' in value ? value : copyFields(value, {});
}

export function copyFields<Target extends Record<string, unknown>>(
  fields: object,
  into: Target,
): Target {
  const target: Record<string, unknown> = into;
  for (const name in fields) {
    const field = (fields as Record<string, unknown>)[name];
    if (field !== undefined && !(name in target)) target[name] = withoutBulk(field);
  }
  return into;
}
