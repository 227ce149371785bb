/**
 * A trace in the JSON that Perfetto reads: a slice for each message from its arrival to its reply,
 * an instant for each announcement, and a flow from each message to those that it caused.
 *
 * An actor is a process there, with as many threads as it ever has messages in hand at once. Many
 * events share a microsecond, so each is placed two nanoseconds after the one before.
 */
import { isRequest } from '../../messages/narration/fields';
import type { Format, Write } from './format';
import { isImmediate } from './immediate';
import type { Entry } from '../../messages/narration/narrator';
import { RecentMap } from '../../messages/narration/recent';

/** How far back a flow can start, in messages: past the syncer's delay, in a busy run. */
const REMEMBERED_SLICES = 2 ** 18;

interface Actor {
  readonly pid: number;
  /** Whether each of its threads has a slice open. */
  readonly busy: boolean[];
}

interface Place {
  readonly pid: number;
  readonly tid: number;
  readonly nanos: number;
}

interface Slice extends Place {
  readonly entry: Entry;
  readonly flowsFrom: Place | undefined;
  release(): void;
}

export class PerfettoFormat implements Format {
  private readonly actors = new Map<string, Actor>();
  private readonly open = new Map<number, Slice>();
  /** The open slices that get no reply, innermost last. */
  private readonly immediate: number[] = [];
  private readonly ended = new RecentMap<number, Place>(REMEMBERED_SLICES);
  private nanos = 0;
  private flows = 0;
  private threads = 0;
  private readonly threadIds = new Map<string, number>();
  private opening = '{"displayTimeUnit":"ms","traceEvents":[\n';

  constructor(private readonly write: Write) {}

  add(entry: Entry, isSelected: boolean): void {
    const { event } = entry;
    while (this.immediate.length > 0 && this.immediate.at(-1) !== event.cause) {
      this.close(this.immediate.pop());
    }
    this.nanos = Math.max(this.nanos + 2, event.time * 1000);
    if (event.type === 'reply') this.close(event.cause, entry.text);
    else if (event.type === 'power') this.closeAll('the power went');
    if (!isSelected || event.type === 'reply') return;
    if (isRequest(event)) this.begin(entry);
    else this.mark(entry);
  }

  finish(): void {
    this.closeAll(undefined);
    this.write(`${this.opening === ',\n' ? '' : this.opening}\n]}\n`);
  }

  private begin(entry: Entry): void {
    const { seq, type, cause } = entry.event;
    const { pid, busy } = this.actor(entry.receiver);
    const row = busy.includes(false) ? busy.indexOf(false) : busy.length;
    busy[row] = true;
    const running = this.open.get(cause ?? 0);
    this.open.set(seq, {
      pid,
      tid: this.thread(pid, `messages ${row + 1}`),
      nanos: this.nanos,
      entry,
      flowsFrom: running ? { ...running, nanos: this.nanos - 1 } : this.ended.get(cause ?? 0),
      release: () => (busy[row] = false),
    });
    if (isImmediate(type)) this.immediate.push(seq);
  }

  private close(seq: number | null | undefined, reply?: string): void {
    const slice = this.open.get(seq ?? 0);
    if (!slice) return;
    const { pid, tid, nanos, entry, flowsFrom } = slice;
    this.open.delete(entry.event.seq);
    slice.release();
    this.ended.set(entry.event.seq, { pid, tid, nanos: nanos + 1 });
    this.nanos += 2;
    const dur = (this.nanos - nanos) / 1000;
    this.emit({
      ph: 'X',
      name: entry.type,
      cat: 'message',
      ...at(slice),
      dur,
      args: { ...argsOf(entry), reply },
    });
    if (!flowsFrom) return;
    const flow = { name: 'caused', cat: 'cause', id: ++this.flows };
    this.emit({ ph: 's', ...flow, ...at(flowsFrom) });
    this.emit({ ph: 'f', bp: 'e', ...flow, ...at(slice) });
  }

  private closeAll(reply: string | undefined): void {
    for (const seq of [...this.open.keys()].reverse()) this.close(seq, reply);
  }

  private mark(entry: Entry): void {
    const { pid } = this.actor(entry.sender);
    const place = at({ pid, tid: this.thread(pid, 'announcements'), nanos: this.nanos });
    const scope = entry.type === 'power' ? 'g' : 't';
    this.emit({
      ph: 'i',
      s: scope,
      name: entry.type,
      cat: 'announcement',
      ...place,
      args: argsOf(entry),
    });
  }

  private actor(name: string): Actor {
    let actor = this.actors.get(name);
    if (!actor) {
      this.actors.set(name, (actor = { pid: ++this.threads, busy: [] }));
      this.emit({ ph: 'M', name: 'process_name', pid: actor.pid, tid: 0, args: { name } });
    }
    return actor;
  }

  /** Perfetto takes thread and process ids to come from one series. */
  private thread(pid: number, name: string): number {
    let tid = this.threadIds.get(`${pid} ${name}`);
    if (tid === undefined) {
      this.threadIds.set(`${pid} ${name}`, (tid = ++this.threads));
      this.emit({ ph: 'M', name: 'thread_name', pid, tid, args: { name } });
    }
    return tid;
  }

  private emit(record: object): void {
    this.write(this.opening + JSON.stringify(record));
    this.opening = ',\n';
  }
}

function at({ pid, tid, nanos }: Place): object {
  return { pid, tid, ts: nanos / 1000 };
}

function argsOf({ event, sender, text }: Entry): object {
  return { seq: event.seq, cause: event.cause, from: sender, text };
}
