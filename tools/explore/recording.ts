/**
 * Runs a machine once, and keeps every write to its disks and every change asked of its file
 * system. All are dated by one counter of events: a moment is a value of that counter.
 */
import {
  createSystem,
  DeadlockError,
  type DiskStore,
  type DiskWrite,
  type FileCall,
  PowerCutError,
  type System,
} from '../../boot';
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
}

export interface Recording {
  readonly before: Disks;
  readonly after: Disks;
  /** In the order in which they were queued. */
  readonly writes: readonly RecordedWrite[];
  readonly calls: readonly RecordedCall[];
  readonly marks: readonly { readonly name: string; readonly moment: number }[];
  readonly console: string;
  /** The machine hung, or threw an exception. */
  readonly failure: Problem | undefined;
}

export interface RunLog {
  readonly calls: readonly RecordedCall[];
  mark(name: string): void;
}

/**
 * `drive` gets the machine with its power off. What it throws is taken for a fault of the kernel.
 * The calls are recorded unless `scope` is the writes alone.
 */
export async function record(
  machine: MachineOptions,
  before: Disks,
  drive: (system: System, log: RunLog) => unknown,
  scope: 'all' | 'writes' = 'all',
): Promise<Recording> {
  const recorder = new Recorder((device) => system.forkDisks()[device]);
  const system: System = createSystem({
    ...machine,
    disks: { ...machine.disks, ...before },
    watcher: recorder,
    fileWatcher: scope === 'all' ? recorder : undefined,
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
  return { before, after, writes, calls, marks, console: system.console, failure };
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
  private now = 0;
  private completions = 0;
  private readonly inFlight = new Map<DiskWrite, RecordedWrite>();
  private readonly inProgress = new Map<FileCall, RecordedCall>();

  constructor(private readonly forkDisk: (device: string) => DiskStore | undefined) {}

  queued(write: DiskWrite): void {
    const { device, offset, data, kind, owner } = write;
    const progress = { began: ++this.now, ended: Infinity, number: 0, hasCompleted: false };
    const recorded = { device, offset, data, kind, owner, ...progress };
    this.writes.push(recorded);
    this.inFlight.set(write, recorded);
  }

  completed(write: DiskWrite): void {
    const recorded = this.inFlight.get(write);
    this.inFlight.delete(write);
    if (!recorded) return;
    recorded.ended = ++this.now;
    recorded.number = ++this.completions;
    recorded.hasCompleted = true;
  }

  poweredOff(): void {
    const now = ++this.now;
    for (const write of this.inFlight.values()) write.ended = now;
    this.inFlight.clear();
    this.inProgress.clear();
  }

  began(original: FileCall): void {
    const call = withOwnBytes(original);
    const recorded = { call, began: ++this.now, ended: Infinity, disk: this.diskFor(call) };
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
