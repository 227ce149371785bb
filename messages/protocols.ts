/**
 * Every actor and the messages that it accepts.
 *
 * A protocol is an interface with one method for each type of message. The argument holds the
 * message's fields, and the result is the reply. A method that returns a `Task` may sleep before
 * it replies; any other never does, so its sender knows that nothing else ran meanwhile.
 * Fields and replies are plain data, of which the receiver may be given a copy. Only a `Loan` is
 * shared. Fields must not be named like those of the trace's envelope.
 */
import type { BufferCacheProtocol } from './buffer-cache';
import type { ConsoleProtocol } from './console';
import type { DiskDriverProtocol } from './disk-driver';
import type { FfsProtocol } from './ffs';
import type { FsckProtocol } from './fsck';
import type { FsckFfsProtocol } from './fsck-ffs';
import type { SnapshotManagerProtocol } from './snapshot-manager';
import type { SoftUpdatesProtocol } from './soft-updates';
import type { SupervisorProtocol } from './supervisor';
import type { VfsGateProtocol } from './vfs-gate';

export interface Protocols {
  'buffer-cache': BufferCacheProtocol;
  console: ConsoleProtocol;
  'disk-driver': DiskDriverProtocol;
  ffs: FfsProtocol;
  fsck: FsckProtocol;
  'fsck-ffs': FsckFfsProtocol;
  'snapshot-manager': SnapshotManagerProtocol;
  'soft-updates': SoftUpdatesProtocol;
  supervisor: SupervisorProtocol;
  'vfs-gate': VfsGateProtocol;
}

export type ActorName = keyof Protocols;

/** The actors that are not part of the kernel. Each runs as the process that sends it a message. */
export const PROGRAMS = ['fsck', 'fsck-ffs'] as const satisfies readonly ActorName[];
export type ProgramName = (typeof PROGRAMS)[number];

/** What a message's type begins with in the trace. System calls go by their own names. */
export const TYPE_PREFIX = {
  'buffer-cache': 'cache.',
  console: 'console.',
  'disk-driver': 'disk.',
  ffs: 'ffs.',
  fsck: 'fsck.',
  'fsck-ffs': 'fsck_ffs.',
  'snapshot-manager': 'snapshot.',
  'soft-updates': 'softdep.',
  supervisor: 'supervisor.',
  'vfs-gate': '',
} as const satisfies Record<ActorName, string>;

/** The fields of one type of message. */
export type Fields<Handler> = Handler extends (fields: infer Named) => unknown ? Named : never;

/** A message without fields says so with a record that can have none. */
type Named<Fields> = string extends keyof Fields ? unknown : Fields;

/** The messages of an actor, or of any of several, as a union discriminated by `type`. */
export type MessageTo<Actor extends ActorName> = Actor extends ActorName
  ? {
      [Name in keyof Protocols[Actor] & string]: {
        readonly type: `${(typeof TYPE_PREFIX)[Actor]}${Name}`;
      } & Named<Fields<Protocols[Actor][Name]>>;
    }[keyof Protocols[Actor] & string]
  : never;

export type BufferCacheMessage = MessageTo<'buffer-cache'>;
export type ConsoleMessage = MessageTo<'console'>;
export type DiskDriverMessage = MessageTo<'disk-driver'>;
export type FfsMessage = MessageTo<'ffs'>;
export type FsckMessage = MessageTo<'fsck'>;
export type FsckFfsMessage = MessageTo<'fsck-ffs'>;
export type SnapshotManagerMessage = MessageTo<'snapshot-manager'>;
export type SoftUpdatesMessage = MessageTo<'soft-updates'>;
export type SupervisorMessage = MessageTo<'supervisor'>;
export type VfsGateMessage = MessageTo<'vfs-gate'>;
