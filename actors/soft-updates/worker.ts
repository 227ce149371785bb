/** Hands deferred work back to the file system, one item at a time, as it becomes ready. */
import { isSystemError } from '../../messages/errors';
import type { Envelope } from '../../messages/bus/envelope';
import type { Kernel } from '../../messages/bus/kernel';
import { WaitQueue } from '../../messages/bus/locks';
import type { Thread } from '../../messages/bus/scheduler';
import type { DeferredWork } from '../../messages/soft-updates';
import type { Task } from '../../messages/bus/task';
import type { Update } from './update';

export class Worker {
  private ready: Update[] = [];
  private thread: Thread | undefined;
  private inHand: Update | undefined;
  private accepted = 0;
  private ended = 0;
  private readonly progressed: WaitQueue;

  constructor(
    private readonly kernel: Kernel,
    private readonly device: string,
    private readonly postpones: boolean,
    private readonly onEnded: (work: Update) => void,
  ) {
    this.progressed = new WaitQueue(kernel.scheduler);
  }

  /** The work that led to a message, if it is this worker's. */
  workBehind({ thread }: Envelope): Update | undefined {
    return thread === this.thread?.id ? this.inHand : undefined;
  }

  accept(work: Update): void {
    this.ready.push(work);
    this.accepted++;
    if (!this.postpones) this.start();
  }

  /** Waits for the work that is ready now, but not for what becomes ready meanwhile. */
  *catchUp(): Task {
    const target = this.accepted;
    if (this.ended < target) this.start();
    while (this.ended < target) yield* this.progressed.wait(`deferred work on ${this.device}`);
  }

  private start(): void {
    this.thread ??= this.kernel.scheduler.spawn('deferred work', this.run());
  }

  private *run(): Task {
    while (this.ready.length > 0) {
      const batch = this.ready;
      this.ready = [];
      for (const work of batch) yield* this.perform(work);
      this.progressed.wakeAll();
    }
    this.thread = undefined;
  }

  private *perform(update: Update): Task {
    const { kernel, device } = this;
    this.inHand = update;
    kernel.scheduler.followFrom(update.cause);
    try {
      yield* kernel.connect('ffs').finishWork({ device, work: update.subject as DeferredWork });
    } catch (error) {
      // The file system has asked for a check, which will find what was not freed.
      if (!isSystemError(error)) throw error;
    }
    this.onEnded(update);
    this.ended++;
  }
}
