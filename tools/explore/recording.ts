/**
 * Runs a machine once, and keeps every write to its disks and every change asked of its file
 * system. All are dated by one counter of events: a moment is a value of that counter.
 */
import type { DiskStore, DiskWrite, FileCall, System, SystemOptions } from '../../boot';
import { DeadlockError } from '../../messages/bus/scheduler';
import { PowerCutError } from '../../messages/host-errors';
import type { UserCall } from '../../boot/host/node-fs/routine';
import { type Boot, Journal } from './ffs/journal';
import type { MachineOptions } from './options';
import type { Problem } from './results';

export type Disks = Readonly<Record<string, DiskStore>>;

/** From one moment to another. What never came to an end has `Infinity`. */
export interface Span {
  readonly began: number;
  ended: number;
}

/** It ends when it completes, or when the power goes. */
export interface RecordedWrite extends DiskWrite, Span {
  /** In order of completion, from 1. Those that the power went on are numbered last. */
  number: number;
  hasCompleted: boolean;
}

export interface RecordedCall extends Span {
  readonly call: FileCall;
  /** For a mount, or the listing of a snapshot: the device as it was when the call began. */
  readonly disk?: DiskStore;
  /** The call of the caller's own code that it is part of. */
  readonly by?: UserCall;
}

/** Beside the writes, `all` keeps the calls, and `orders` also what went on in the buffer cache. */
export type Scope = 'writes' | 'all' | 'orders';

export interface Recording {
  readonly before: Disks;
  readonly after: Disks;
  /** In the order in which they were queued. */
  readonly writes: readonly RecordedWrite[];
  readonly calls: readonly RecordedCall[];
  readonly marks: readonly { readonly name: string; readonly moment: number }[];
  /** Empty unless the scope is `orders`. */
  readonly boots: readonly Boot[];
  /** Whether no volume was mounted twice. */
  readonly isOneMount: boolean;
  readonly console: string;
  /** The machine hung, or threw an exception. */
  readonly failure: Problem | undefined;
}

export interface RunLog {
  readonly calls: readonly RecordedCall[];
  readonly userCalls: { began(call: UserCall): void; ended(): void };
  mark(name: string): void;
}

/**
 * `drive` gets the machine with its power off. What it throws is taken for a fault of the kernel.
 * The caller supplies `createSystem`, since the playground records machines without Node.
 */
export async function record(
  createSystem: (options: SystemOptions) => System,
  machine: MachineOptions,
  before: Disks,
  drive: (system: System, log: RunLog) => unknown,
  scope: Scope = 'all',
): Promise<Recording> {
  const recorder = new Recorder((device) => system.forkDisks()[device], scope);
  const system: System = createSystem({
    ...machine,
    disks: { ...machine.disks, ...before },
    watcher: recorder,
    fileWatcher: scope === 'writes' ? undefined : recorder,
  });
  let failure: Problem | undefined;
  try {
    await drive(system, recorder);
  } catch (error) {
    if (error instanceof RoutineError) throw error.cause;
    if (!(error instanceof PowerCutError)) failure = failureOf(error);
  }
  recorder.finish();
  const { writes, calls, marks } = recorder;
  const after = system.forkDisks();
  const boots = recorder.cache?.boots ?? [];
  const mounted = calls.flatMap(({ call: { name, message }, disk }) =>
    name === 'mount' && disk ? message.device : [],
  );
  const isOneMount = new Set(mounted).size === mounted.length;
  return {
    before,
    after,
    writes,
    calls,
    marks,
    boots,
    isOneMount,
    console: system.console,
    failure,
  };
}

/** Wraps what the caller's own code has thrown, which is no finding about the machine. */
export class RoutineError extends Error {}

function failureOf(error: unknown): Problem {
  if (error instanceof DeadlockError) return { kind: 'deadlock', detail: error.message };
  const place = error instanceof Error ? error.stack?.match(/^\s+at (?!invariant).*/m)?.[0] : '';
  return { kind: 'exception', detail: `${String(error)} ${place?.trim() ?? ''}`.trimEnd() };
}

class Recorder {
  readonly writes: RecordedWrite[] = [];
  readonly calls: RecordedCall[] = [];
  readonly marks: { name: string; moment: number }[] = [];
  readonly cache: Journal | undefined;
  readonly userCalls = {
    began: (call: UserCall): void => void (this.userCall = call),
    ended: (): void => (this.userCall = undefined),
  };
  private userCall: UserCall | undefined;
  private now = 0;
  private completions = 0;
  private readonly inFlight = new Map<DiskWrite, RecordedWrite>();
  private readonly inProgress = new Map<FileCall, RecordedCall>();
  /** For each write in flight that has gone round the cache: tells the journal of its end. */
  private readonly directWrites = new Map<DiskWrite, () => void>();

  constructor(
    private readonly forkDisk: (device: string) => DiskStore | undefined,
    scope: Scope,
  ) {
    this.cache = scope === 'orders' ? new Journal(() => ++this.now) : undefined;
  }

  queued(write: DiskWrite): void {
    const { device, offset, data, kind, owner } = write;
    const progress = { began: ++this.now, ended: Infinity, number: 0, hasCompleted: false };
    const recorded = { device, offset, data, kind, owner, ...progress };
    this.writes.push(recorded);
    this.inFlight.set(write, recorded);
    if (this.cache && (kind === undefined || kind === 'superblock' || kind === 'summary')) {
      this.directWrites.set(write, this.cache.waiting({ for: 'write', write: recorded }));
    }
  }

  completed(write: DiskWrite): void {
    const recorded = this.inFlight.get(write);
    this.inFlight.delete(write);
    if (!recorded) return;
    recorded.ended = ++this.now;
    recorded.number = ++this.completions;
    recorded.hasCompleted = true;
    this.directWrites.get(write)?.();
    this.directWrites.delete(write);
  }

  poweredOff(): void {
    const now = ++this.now;
    for (const write of this.inFlight.values()) write.ended = now;
    this.inFlight.clear();
    this.inProgress.clear();
    this.directWrites.clear();
    this.cache?.poweredOff(now);
  }

  began(original: FileCall): void {
    const call = withOwnBytes(original);
    this.cache?.mayWrite();
    const [disk, by] = [this.diskFor(call), this.userCall];
    const recorded = { call, began: ++this.now, ended: Infinity, disk, by };
    this.calls.push(recorded);
    this.inProgress.set(original, recorded);
  }

  ended(original: FileCall): void {
    const recorded = this.inProgress.get(original);
    this.inProgress.delete(original);
    if (!recorded) return;
    recorded.call.reply = original.reply;
    recorded.call.error = original.error;
    recorded.ended = ++this.now;
    this.cache?.mayWrite();
  }

  mark(name: string): void {
    this.marks.push({ name, moment: ++this.now });
  }

  finish(): void {
    this.poweredOff();
    for (const write of this.writes) write.number ||= ++this.completions;
  }

  private diskFor({ name, message }: FileCall): DiskStore | undefined {
    if (name === 'mount') return this.forkDisk(message.device);
    return name === 'setSnapshotListed' ? this.forkDisk(message.file.device) : undefined;
  }
}

function withOwnBytes(call: FileCall): FileCall {
  const { name, message } = call;
  if (name === 'write')
    return { name, message: { ...message, data: new Uint8Array(message.data) } };
  if (name === 'writeAttribute' && message.value) {
    return { name, message: { ...message, value: new Uint8Array(message.value) } };
  }
  return { name, message } as FileCall;
}

export function forkDisks(disks: Disks): Record<string, DiskStore> {
  const forks: Record<string, DiskStore> = {};
  for (const device in disks) forks[device] = disks[device].fork();
  return forks;
}
