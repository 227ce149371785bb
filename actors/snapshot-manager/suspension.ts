/**
 * Steps 3, 4 and 7: one attempt to have the volume to ourselves. However well the write-ahead went,
 * the last calls may be long, or leave much to write. Then the suspension is called off, so that no
 * writer waits for long, and is tried again later.
 */
import type { Task } from '../../messages/bus/task';
import { begin } from './steps';
import type { SnapshotVolume } from './volume';

/** What steps 3 to 5 may take. The rest is brief. */
const PATIENCE_MICROS = 600_000;

export class Suspension {
  /** How long the gate was closed. */
  micros = 0;
  private state: 'on trial' | 'committed' | 'over' = 'on trial';
  private readonly startMicros: number;

  constructor(private readonly volume: SnapshotVolume) {
    this.startMicros = volume.kernel.clock.micros;
  }

  /** Everyone waits for `task`, so it does not run niced. Undefined if it was called off. */
  *around<Result>(task: Task<Result | undefined>): Task<Result | undefined> {
    const { volume } = this;
    const { device, ffs, kernel } = volume;
    kernel.scheduler.spawn('suspension timer', this.callOffIfSlow(), { daemon: true });
    begin(volume, 3);
    ffs.holdAccessTimes({ device, isSuspended: true });
    try {
      if (!(yield* kernel.connect('vfs-gate').suspend({ device }))) return undefined;
      begin(volume, 4);
      return yield* kernel.scheduler.atNice(0, task);
    } finally {
      this.end();
    }
  }

  /** Returns false if it is too late. Otherwise the suspension now lasts until the task ends. */
  commit(): boolean {
    if (this.state === 'on trial') this.state = 'committed';
    return this.state === 'committed';
  }

  private *callOffIfSlow(): Task {
    yield* this.volume.kernel.scheduler.sleep(PATIENCE_MICROS);
    if (this.state === 'on trial') this.end();
  }

  private end(): void {
    const { volume } = this;
    const { device, ffs, kernel } = volume;
    if (this.state === 'over') return;
    this.state = 'over';
    this.micros = kernel.clock.micros - this.startMicros;
    begin(volume, 7);
    ffs.holdAccessTimes({ device, isSuspended: false });
    kernel.connect('vfs-gate').resume({ device });
  }
}
