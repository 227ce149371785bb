/**
 * The order in which a disk serves its requests: one sweep across it after another (C-LOOK). Several
 * streams of writes can keep a sweep going for seconds, so a read that has long been passed over goes next.
 */
import { WaitQueue } from '../../messages/bus/locks';
import type { Scheduler } from '../../messages/bus/scheduler';
import type { Task } from '../../messages/bus/task';

/** In requests. That is about a third of a second on the paper's disk. */
const READ_PATIENCE = 16;

export interface Request {
  /** Bytes from the start of the disk. */
  readonly position: number;
  readonly length: number;
  readonly isWrite: boolean;
  /** How many later requests have been served before it. */
  overtaken: number;
  /** Where its thread sleeps, if it has had to wait for its turn. */
  turn?: WaitQueue;
}

export class RequestQueue {
  /** Where the last request ended. */
  head = 0;
  /** Its driver has died. No request in it gets a turn, and each comes out as soon as it wakes. */
  isAbandoned = false;
  private serving: Request | undefined;
  /** In order of arrival. */
  private readonly waiting: Request[] = [];
  private readonly delayed: Request[] = [];
  private readonly delayEnded: WaitQueue;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly disk: string,
  ) {
    this.delayEnded = new WaitQueue(scheduler);
  }

  /** Whether any request is outstanding. One that sleeps for its niceness has not been posted yet. */
  get isBusy(): boolean {
    return this.serving !== undefined;
  }

  /** Returns when it is this request's turn, for which it starts to wait after `delayMicros`. */
  *enter(request: Request, delayMicros: number): Task {
    if (delayMicros > 0 || this.delayed.length > 0) yield* this.delay(request, delayMicros);
    if (this.isAbandoned) return;
    if (this.serving) {
      this.waiting.push(request);
      request.turn = new WaitQueue(this.scheduler);
      yield* request.turn.wait(`its turn at ${this.disk}`);
    } else {
      this.serving = request;
    }
  }

  leave(request: Request): void {
    this.head = request.position + request.length;
    this.serving = this.waiting.length > 0 ? this.takeNext() : undefined;
    this.serving?.turn?.wakeAll();
  }

  abandon(): void {
    this.isAbandoned = true;
    for (const { turn } of this.waiting.splice(0)) turn?.wakeAll();
  }

  /** Even while it sleeps, a request is not overtaken by one that overlaps it. */
  private *delay(request: Request, micros: number): Task {
    const { delayed } = this;
    const ahead = delayed.filter((earlier) => overlap(earlier, request));
    delayed.push(request);
    if (micros > 0) yield* this.scheduler.sleep(micros, 'its nice delay to end');
    while (ahead.some((earlier) => delayed.includes(earlier))) {
      yield* this.delayEnded.wait(`an earlier request to ${this.disk}`);
    }
    delayed.splice(delayed.indexOf(request), 1);
    this.delayEnded.wakeAll();
  }

  private takeNext(): Request {
    const { waiting } = this;
    let next = waiting.findIndex(
      ({ isWrite, overtaken }) => !isWrite && overtaken >= READ_PATIENCE,
    );
    if (next < 0) next = this.nextInSweep();
    // A request never overtakes one that it overlaps.
    for (let earlier = next - 1; earlier >= 0; earlier--) {
      if (overlap(waiting[earlier], waiting[next])) next = earlier;
    }
    for (let earlier = 0; earlier < next; earlier++) waiting[earlier].overtaken++;
    return waiting.splice(next, 1)[0];
  }

  private nextInSweep(): number {
    const { waiting } = this;
    const travel = ({ position }: Request): number =>
      position >= this.head ? position - this.head : Number.MAX_SAFE_INTEGER / 2 + position;
    let next = 0;
    for (let index = 1; index < waiting.length; index++) {
      if (travel(waiting[index]) < travel(waiting[next])) next = index;
    }
    return next;
  }
}

function overlap(a: Request, b: Request): boolean {
  return a.position < b.position + b.length && b.position < a.position + a.length;
}
