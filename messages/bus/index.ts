/**
 * The bus carries every message between actors, and is the one place where they are traced.
 *
 * Sending is a rendezvous, as in MINIX and L4: the sender's thread carries the message to its
 * handler and comes back with the reply. So threads interleave only where a handler sleeps, and a
 * message costs little more than a call. An actor that wants no reply sends from a new thread.
 */
import { type Observable, Subject } from 'rxjs';
import { CONSOLE_ADDRESS } from '../console';
import { isSystemError } from '../errors';
import type { Envelope, Handlers } from './envelope';
import type { ChartInspector, CpuModel, Kernel } from './kernel';
import { type ActorName, PROGRAMS, type Protocols, TYPE_PREFIX } from '../protocols';
import { Random } from './random';
import { Clock, Scheduler } from './scheduler';
import { isTask, type Task } from './task';
import { type Announcements, copyFields, type TraceEvent } from '../trace';

type Handler = (fields: object | undefined, envelope: Envelope) => unknown;
type Table = Record<string, Handler>;
type Send = (fields: object | undefined) => unknown;
type Port = Record<string, Send>;

/** One actor's handlers, and the port through which each sender reaches them. */
interface Mailbox {
  handlers: Table | undefined;
  readonly ports: Map<string, Port>;
  /** For a program: the process behind each message that it has not yet answered. */
  readonly pids: number[];
  received: number;
}

export class Bus {
  readonly clock: Clock;
  readonly random: Random;
  /** The scheduler of the present boot. */
  scheduler: Scheduler;
  /** Messages sent so far, whether traced or not. Replies are not counted. */
  messagesSent = 0;
  private mailboxes = new Map<string, Mailbox>();
  private readonly events = new Subject<TraceEvent>();
  private lastSeq = 0;
  /** Events that a watcher of the trace has caused. They follow the one that it is looking at. */
  private readonly backlog: TraceEvent[] = [];
  private isEmitting = false;

  constructor(
    seed: number,
    epochSeconds: number,
    private readonly cpu: CpuModel,
    private readonly inspect?: ChartInspector,
  ) {
    this.clock = new Clock(epochSeconds);
    this.random = new Random(seed);
    this.scheduler = new Scheduler(this.clock, this.random, cpu.processors);
  }

  get trace(): Observable<TraceEvent> {
    return this.events.asObservable();
  }

  /** Forgets every actor and thread, ready for a new boot. The clock and the trace go on. */
  reset(): void {
    this.scheduler.stop();
    this.scheduler = new Scheduler(this.clock, this.random, this.cpu.processors);
    this.mailboxes = new Map();
  }

  /** What `sender` may use of the present boot. */
  kernelFor(sender: string): Kernel {
    const { clock, random, scheduler, cpu, events, inspect } = this;
    return {
      clock,
      random,
      scheduler,
      cpu,
      inspect,
      connect: (actor, unit) => this.connect(sender, actor, unit),
      announce: (type, fields) => this.announce(sender, type, fields),
      pidsRunning: (program) => [...this.mailbox(program).pids],
      listActors: () =>
        [...this.mailboxes].map(([address, { received }]) => ({ address, received })),
      isTraced: () => events.observed,
    };
  }

  /** `unit` tells apart the actors that share a protocol, such as the drivers of two disks. */
  register<Actor extends ActorName>(
    actor: Actor,
    handlers: Handlers<Protocols[Actor]>,
    unit?: string,
  ): void {
    const address = addressOf(actor, unit);
    const mailbox = this.mailbox(address);
    mailbox.handlers = handlers;
    for (const [sender, port] of mailbox.ports) {
      this.wire(port, mailbox.handlers, sender, address, TYPE_PREFIX[actor]);
    }
  }

  /** A port to an actor. It may be asked for before the actor is registered, and used after. */
  connect<Actor extends ActorName>(sender: string, actor: Actor, unit?: string): Protocols[Actor] {
    const address = addressOf(actor, unit);
    const { ports, handlers } = this.mailbox(address);
    let port = ports.get(sender);
    if (!port) {
      ports.set(sender, (port = {}));
      if (handlers) this.wire(port, handlers, sender, address, TYPE_PREFIX[actor]);
    }
    return port as unknown as Protocols[Actor];
  }

  announce<Type extends keyof Announcements>(
    sender: string,
    type: Type,
    fields: Announcements[Type],
  ): void {
    if (this.events.observed) this.emit(sender, sender, type, fields);
  }

  private mailbox(address: string): Mailbox {
    let mailbox = this.mailboxes.get(address);
    if (!mailbox) {
      mailbox = { handlers: undefined, ports: new Map(), pids: [], received: 0 };
      this.mailboxes.set(address, mailbox);
    }
    return mailbox;
  }

  private wire(port: Port, handlers: Table, from: string, to: string, prefix: string): void {
    const entersKernel = runsAsProcess(from) && !runsAsProcess(to);
    const mailbox = this.mailbox(to);
    for (const name in handlers) {
      const handler = handlers[name];
      const type = prefix + name;
      // Most handlers take the fields alone, and are spared the making of an envelope.
      const brief = handler.length === 1 ? (handler as Send) : undefined;
      const send: Send = (fields) => {
        this.messagesSent++;
        mailbox.received++;
        if (this.events.observed) return this.relay(from, to, type, handler, fields);
        return brief ? brief(fields) : handler(fields, this.envelope(from));
      };
      if (entersKernel) offer(port, name, (fields) => this.callKernel(send, fields));
      else if (runsAsProcess(to)) offer(port, name, (fields) => this.runProgram(to, send, fields));
      else offer(port, name, send);
    }
  }

  private callKernel(send: Send, fields: object | undefined): unknown {
    const { scheduler } = this;
    // The `finally` blocks of a killed process still run, but their messages go nowhere.
    if (scheduler.isUnwinding) return scheduler.block('its end');
    const reply = send(fields);
    return isTask(reply) ? scheduler.inKernel(reply) : reply;
  }

  /** Notes which process is running the program, so that it can be killed by that name. */
  private *runProgram(program: string, send: Send, fields: object | undefined): Task<unknown> {
    const { pids } = this.mailbox(program);
    const { pid } = this.scheduler.current;
    pids.push(pid);
    try {
      return yield* send(fields) as Task<unknown>;
    } finally {
      pids.splice(pids.indexOf(pid), 1);
    }
  }

  private envelope(from: string): Envelope {
    const { pid, id, nice, cause } = this.scheduler.current;
    return { from, pid, thread: id, nice, cause };
  }

  /** All processes share one port, and the bus stamps each message with its sender's pid. */
  private signature(sender: string): string {
    return sender === 'process' ? `process:${this.scheduler.current.pid}` : sender;
  }

  private relay(
    sender: string,
    to: string,
    type: string,
    handler: Handler,
    fields?: object,
  ): unknown {
    const from = this.signature(sender);
    const thread = this.scheduler.current;
    const outerCause = thread.cause;
    const seq = (thread.cause = this.emit(from, to, type, fields));
    try {
      const reply = handler(fields, this.envelope(sender));
      return isTask(reply) ? this.awaitReply(from, to, seq, reply) : reply;
    } catch (error) {
      if (isSystemError(error)) this.emit(to, from, 'reply', { error: error.code });
      throw error;
    } finally {
      thread.cause = outerCause;
    }
  }

  private *awaitReply(from: string, to: string, seq: number, task: Task<unknown>): Task<unknown> {
    const thread = this.scheduler.current;
    const outerCause = thread.cause;
    thread.cause = seq;
    try {
      const reply = yield* task;
      this.emit(to, from, 'reply', { result: summarise(reply) });
      return reply;
    } catch (error) {
      if (isSystemError(error)) this.emit(to, from, 'reply', { error: error.code });
      throw error;
    } finally {
      if (this.scheduler.isUnwinding) this.emit(to, from, 'reply', { error: 'EINTR' });
      thread.cause = outerCause;
    }
  }

  private emit(from: string, to: string, type: string, fields: object = {}): number {
    // A thread that was running when the power went has not yet noticed, but it no longer exists.
    if (this.scheduler.stopped) return this.lastSeq;
    const seq = ++this.lastSeq;
    const { cause } = this.scheduler.current;
    const envelope = { seq, time: this.clock.micros, from, to, type, cause };
    const event = copyFields(fields, envelope) as TraceEvent;
    if (this.isEmitting) {
      this.backlog.push(event);
      return seq;
    }
    this.isEmitting = true;
    for (let next: TraceEvent | undefined = event; next; next = this.backlog.shift()) {
      this.events.next(next);
    }
    this.isEmitting = false;
    return seq;
  }
}

/** `port[name] = send` would soon turn the port into a hash table, and slow every message down. */
function offer(port: Port, name: string, send: Send): void {
  Object.defineProperty(port, name, {
    value: send,
    enumerable: true,
    configurable: true,
    writable: true,
  });
}

function addressOf(actor: ActorName, unit: string | undefined): string {
  if (actor === 'console') return CONSOLE_ADDRESS;
  return unit === undefined ? actor : `${actor}:${unit}`;
}

function runsAsProcess(address: string): boolean {
  return address === 'process' || PROGRAMS.some((program) => program === address);
}

/** A reply in the trace keeps a plain value, the file that it is about, or where a write ended. */
function summarise(reply: unknown): unknown {
  if (typeof reply !== 'object' || reply === null || ArrayBuffer.isView(reply)) return reply;
  if ('file' in reply) return reply.file;
  if ('end' in reply) return reply.end;
  return 'generation' in reply ? reply : undefined;
}
