/**
 * What lets a disk driver die and be restarted unnoticed, as in MINIX 3.
 *
 * Every request is kept until it has been answered. When the driver dies, an answer that it had not
 * yet given is lost. Its next life is sent the unanswered requests again, in the order of their
 * first arrival and ahead of any new ones. Reading or writing the same sectors twice does no harm.
 */
import type { Kernel } from '../../messages/bus/kernel';
import { WaitQueue } from '../../messages/bus/locks';
import type { Task } from '../../messages/bus/task';
import type { DiskStatistics, DriverDeath, DriverStatus } from '../../messages/disk-driver';
import { isSystemError, SystemError } from '../../messages/errors';
import type { DiskRequest } from './faults';

export class Lives {
  private readonly totals: DiskStatistics = {
    reads: 0,
    writes: 0,
    bytesRead: 0,
    bytesWritten: 0,
    busyMicros: 0,
  };
  private state: DriverStatus['state'] = 'running';
  private life = 0;
  private hasAnswered = false;
  private arrivals = 0;
  /** How many requests the present life has, and how many have yet to come back from dead ones. */
  private inHand = 0;
  private stranded = 0;
  /** The numbers of the requests that wait to be sent, lowest first. */
  private readonly backlog: number[] = [];
  private readonly changed: WaitQueue;

  constructor(
    private readonly kernel: Kernel,
    private readonly disk: string,
  ) {
    this.changed = new WaitQueue(kernel.scheduler);
  }

  get status(): DriverStatus {
    const unanswered = this.inHand + this.stranded + this.backlog.length;
    return { ...this.totals, state: this.state, unanswered };
  }

  /** Adds a transfer to the totals, which outlast the driver's deaths. */
  count(isWrite: boolean, bytes: number, busyMicros: number): void {
    const { totals } = this;
    totals[isWrite ? 'writes' : 'reads']++;
    totals[isWrite ? 'bytesWritten' : 'bytesRead'] += bytes;
    totals.busyMicros += busyMicros;
  }

  requireWorking(): void {
    if (this.state === 'failed') throw new SystemError('EIO');
  }

  /** Gives a request to one life after another, until one lives to answer it. */
  *send<Reply>({ device, offset, length }: DiskRequest, serve: () => Task<Reply>): Task<Reply> {
    const number = ++this.arrivals;
    for (let isAgain = false; ; isAgain = true) {
      if (isAgain || this.mustWait || this.backlog.length > 0) yield* this.awaitTurn(number);
      this.requireWorking();
      const { life } = this;
      this.inHand++;
      if (isAgain) this.kernel.announce('disk.resent', { device, offset, length });
      try {
        const reply = yield* serve();
        if (this.settle(life)) return reply;
      } catch (error) {
        if (!isSystemError(error) || this.settle(life)) throw error;
      }
    }
  }

  /** Undefined if the driver is not running. */
  end(): DriverDeath | undefined {
    if (this.state !== 'running') return undefined;
    const death = { hadAnswered: this.hasAnswered, unanswered: this.inHand };
    this.state = 'dead';
    this.life++;
    this.stranded += this.inHand;
    this.inHand = 0;
    this.hasAnswered = false;
    return death;
  }

  restart(): void {
    this.state = 'running';
    this.changed.wakeAll();
  }

  giveUp(): void {
    this.state = 'failed';
    this.changed.wakeAll();
  }

  private get mustWait(): boolean {
    return this.state === 'dead' || this.stranded > 0;
  }

  /** A request has come back from that life. Says whether its answer counts. */
  private settle(life: number): boolean {
    if (life === this.life) {
      this.inHand--;
      this.hasAnswered = true;
      return true;
    }
    this.stranded--;
    this.changed.wakeAll();
    return false;
  }

  private *awaitTurn(number: number): Task {
    const { backlog } = this;
    backlog.splice(backlog.findLastIndex((other) => other < number) + 1, 0, number);
    while (this.mustWait || backlog[0] !== number) {
      yield* this.changed.wait(`the restart of the driver of ${this.disk}`);
    }
    backlog.shift();
    this.changed.wakeAll();
  }
}
