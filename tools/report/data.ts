/** What a report's page holds. The writer fills it in, and the client reads nothing else. */
import type { Rule } from '../../messages/soft-updates';

/** A value as gzip in base 64. The parameter says what comes out. */
export type Packed<Value> = string & { readonly unpacked?: Value };

export type ViewName =
  'volumes' | 'updates' | 'messages' | 'statecharts' | 'console' | 'losses' | 'snapshots';

/** An actor, or one process of one boot. */
export interface Party {
  readonly address: string;
  readonly name: string;
  /** How many times the power had come on when it was first heard of. */
  readonly boot: number;
}

/** Steps are from the message before. `cause` is a distance in `seq`, or 0 for none. */
export const COLUMNS = ['timeStep', 'seqStep', 'cause', 'from', 'to', 'type'] as const;
export type Column = (typeof COLUMNS)[number];
/** Each column of each page is the first of these that can hold it. */
export const COLUMN_TYPES = [Uint8Array, Uint16Array, Uint32Array, Float64Array] as const;

/** Consecutive messages, as much of them as the timeline needs. */
export interface MessagePage {
  readonly firstSeq: number;
  readonly startTime: number;
  readonly count: number;
  readonly layout: readonly { readonly type: number; readonly offset: number }[];
  readonly columns: Packed<Uint8Array>;
}

/** The rest of a page's messages. */
export interface PageDetails {
  readonly texts: Packed<string[]>;
  readonly fields: Packed<Record<string, unknown>[]>;
}

/** Messages that a long run's report only counts. */
export interface Gap {
  firstSeq: number;
  lastSeq: number;
  startTime: number;
  endTime: number;
  count: number;
}

export interface Chapter {
  readonly kind:
    'boot' | 'rollback' | 'crash' | 'death' | 'suspension' | 'check' | 'reclaimed' | 'halt';
  readonly title: string;
  /** Where it puts the cursor, and the view that shows it best. */
  seq: number;
  readonly view: ViewName;
  readonly startTime: number;
  endTime: number;
  sentences: string[];
}

/** A statechart's move. Without a state, its volume has been unmounted. */
export interface Move {
  readonly seq: number;
  readonly machine: string;
  readonly device: string;
  readonly state?: string;
  readonly reason?: string;
}

/** Something that lasts from one message until another, or past the end of the run. */
export interface Lasting {
  readonly since: number;
  until?: number;
}

export interface GateWait extends Lasting {
  readonly device: string;
  readonly process: string;
  readonly call: string;
}

export interface ConsoleLine {
  readonly seq: number;
  readonly time: number;
  readonly kind: 'out' | 'error' | 'note';
  text: string;
}

/** A soft update, which is known by its `since`. */
export interface PendingUpdate extends Lasting {
  readonly device: string;
  readonly what: string;
  readonly kind: 'change' | 'work' | 'join';
  readonly needs: { readonly on: number; readonly rule: string }[];
  /** The power went first. */
  isLost?: boolean;
}

export interface HeldWrite {
  readonly seq: number;
  readonly time: number;
  readonly device: string;
  readonly buffer: string;
  readonly changes: number;
}

/** One of the changes that a held write left out. */
export interface HeldChange {
  readonly what: string;
  readonly waitsFor: string;
  readonly rule: string;
  readonly madeBy: number | null;
  /** Its update's `since`. */
  readonly update?: number;
}

/** What is counted for each cell of a map. The last three overlap the first. */
export const LAYERS = ['used', 'snapshot', 'dirty', 'lost'] as const;
export type Layer = (typeof LAYERS)[number];

export interface VolumeShape {
  readonly sizeFragments: number;
  readonly fragmentBytes: number;
  readonly fragmentsPerBlock: number;
  readonly fragmentsPerGroup: number;
}

export interface VolumeData extends VolumeShape {
  readonly device: string;
  readonly mountPoint: string;
  /** A device that is given a new volume has one map for each. */
  readonly since: number;
  /** Whether the disk itself was read. If not, the map has only what the trace shows. */
  readonly isSurveyed: boolean;
  readonly cellFragments: number;
  /** Triples: a `seq`, `cell * LAYERS.length + layer`, and the change in that count. */
  readonly changes: Packed<number[]>;
  readonly owners: Packed<Owners>;
}

/** Whose each fragment is, through the run. An owner is a number, and 0 is nobody. */
export interface Owners {
  /** The volume's own structures, which never move. */
  readonly areas: readonly (readonly [address: number, fragments: number, what: string])[];
  /** Fours, in order: a `seq`, an address, a count of fragments, and their owner from then on. */
  readonly extents: readonly number[];
  /** In order: what an owner is called from a `seq` on. */
  readonly names: readonly (readonly [seq: number, owner: number, name: string])[];
  /** The `seq` at which a long run's record stops. */
  readonly until?: number;
}

export const LOSS_KINDS = [
  'vanished',
  'outdated',
  'moved',
  'returned',
  'contents',
  'status',
  'space',
] as const;
export type LossKind = (typeof LOSS_KINDS)[number];

/** One way in which the disk differs, after a crash, from what users had been shown. */
export interface Loss {
  readonly path: string;
  readonly detail: string;
  /** The message that made the change. */
  readonly seq?: number;
}

export interface LossGroup {
  readonly kind: LossKind;
  /** Of files, including those that `listed` folds into their directory or leaves out. */
  readonly count: number;
  readonly listed: readonly Loss[];
  readonly unlisted: number;
}

export interface Crash {
  readonly seq: number;
  readonly time: number;
  /** Undefined if there were no disks to read. */
  readonly groups?: readonly LossGroup[];
}

/** A stretch of time with a name: a pass of fsck, a step of a snapshot, or a gate being closed. */
export interface Band {
  readonly kind: 'pass' | 'step' | 'gate';
  readonly device: string;
  readonly seq: number;
  /** Of the pass or the step. */
  readonly number?: number;
  readonly name: string;
  readonly startTime: number;
  /** Undefined if it lasts past the end of the run. */
  endTime?: number;
}

/** One snapshot, for as long as one mount has it. */
export interface SnapshotData extends Lasting {
  readonly device: string;
  readonly inode: number;
  /** Its path. A snapshot that fsck or dump takes has none. */
  name?: string;
  /** The `seq` at which it was complete. */
  taken?: number;
  readonly blocks: number;
  readonly blockBytes: number;
  readonly fragmentsPerBlock: number;
  /** False if it is from an earlier mount and could not be read, or if a long run's record stops. */
  isKnown: boolean;
  readonly changes: PointerChange[];
}

/** From `seq` on, `count` blocks have this pointer. `what` is whose block has been copied or claimed. */
export type PointerChange = readonly [
  seq: number,
  first: number,
  count: number,
  pointer: number,
  what?: string,
];

export interface ChartState {
  readonly name: string;
  readonly parent?: string;
  readonly description?: string;
  /** The child that entering it leads to. */
  readonly initial?: string;
}

export interface ChartEdge {
  /** Undefined for an event that every state takes. */
  readonly from?: string;
  readonly to: string;
  readonly label: string;
}

export interface Chart {
  readonly id: string;
  readonly initial: string;
  readonly states: readonly ChartState[];
  readonly edges: readonly ChartEdge[];
}

export interface RunData {
  readonly kind: 'run';
  readonly title: string;
  readonly parties: readonly Party[];
  /** With how many of each the whole run had. */
  readonly types: readonly { readonly name: string; readonly count: number }[];
  readonly pages: readonly MessagePage[];
  readonly gaps: readonly Gap[];
  readonly story: readonly Chapter[];
  readonly charts: Readonly<Record<'boot' | 'volumeCheck' | 'mountSuspend' | 'supervisor', Chart>>;
  readonly moves: readonly Move[];
  readonly waits: readonly GateWait[];
  readonly volumes: readonly VolumeData[];
  readonly bands: Packed<Band[]>;
  readonly crashes: Packed<Crash[]>;
  readonly console: Packed<ConsoleLine[]>;
  readonly heldWrites: Packed<HeldWrite[]>;
}

/** Most of a page's bytes, which the client does not look at until it needs them. */
export interface RunDetails {
  readonly pages: readonly PageDetails[];
  readonly updates: Packed<PendingUpdate[]>;
  readonly snapshots: Packed<SnapshotData[]>;
  /** For each of `heldWrites`. */
  readonly heldChanges: Packed<(readonly HeldChange[])[]>;
}

export interface GatheredRun {
  readonly data: RunData;
  readonly details: RunDetails;
}

export const VERDICTS = ['clean', 'lost', 'rename', 'violation'] as const;
export type Verdict = (typeof VERDICTS)[number];

export interface CrashState {
  readonly number: number;
  readonly workload: number;
  readonly state: number;
  readonly label: string;
  readonly verdict: Verdict;
  readonly lostFragments: number;
  readonly problems: readonly { readonly kind: string; readonly detail: string }[];
  /** The writes nearest to the crash. `text` is a place in `writeTexts`. */
  readonly writes?: readonly (readonly [number: number, fate: Fate, text: number])[];
}

export type Fate = 'landed' | 'torn' | 'absent';

export interface ViolationData {
  readonly kind: string;
  readonly detail: string;
  readonly explanation: readonly string[];
  /** Each of these three may be empty. */
  readonly setup: string;
  readonly commands: string;
  readonly replay: string;
  readonly workload: number;
  readonly state: number;
  readonly count: number;
}

export interface ExploreData {
  readonly kind: 'explore';
  readonly title: string;
  readonly workloads: number;
  readonly exhaustive: boolean;
  readonly notes: readonly string[];
  /** Of every state checked, including those that `states` leaves out. */
  readonly totals: Readonly<Record<Verdict, number>>;
  readonly states: Packed<CrashState[]>;
  readonly writeTexts: Packed<string[]>;
  readonly brokenRules: readonly Rule[];
  readonly violations: readonly ViolationData[];
}

export type ReportData = RunData | ExploreData;
