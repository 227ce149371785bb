/**
 * What happens when soft updates have too much pending. A thread flushes the volume, and the gate
 * slows the writers meanwhile. They stop altogether only if the backlog doubles even so.
 */
import { tolerating } from '../../messages/errors';
import { WaitQueue } from '../../messages/bus/locks';
import type { Task } from '../../messages/bus/task';
import type { MountedVolume } from './volume';

const STRICTNESS = 4;

export class Backlog {
  /** What soft updates have reported since the last flush ended. */
  level: 'none' | 'long' | 'overlong' = 'none';
  private isFlushing = false;
  private readonly flushed: WaitQueue;

  constructor(private readonly volume: MountedVolume) {
    this.flushed = new WaitQueue(volume.kernel.scheduler);
  }

  /** For a writer that has found a backlog. It holds no lock, since deferred work needs them. */
  *relieve(): Task {
    if (!this.isFlushing) {
      this.isFlushing = true;
      this.volume.kernel.scheduler.spawn('backlog', this.flush());
    }
    if (this.level === 'overlong') yield* this.awaitFlush();
  }

  *awaitFlush(): Task {
    if (this.isFlushing) yield* this.flushed.wait(`the backlog of ${this.volume.device}`);
  }

  private *flush(): Task {
    const { device, kernel, order } = this.volume;
    const gate = kernel.connect('vfs-gate');
    gate.pace({ device, by: 'ffs', strictness: STRICTNESS });
    // A write that fails leaves the volume read-only, and so the writers hear of it.
    yield* tolerating(order.flushVolume());
    gate.pace({ device, by: 'ffs', strictness: 0 });
    this.level = 'none';
    this.isFlushing = false;
    this.flushed.wakeAll();
  }
}
