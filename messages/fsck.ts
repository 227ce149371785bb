/** The fsck front end. It runs as the process that sends the message, and prints as that process. */
import type { FsckFfsOptions } from './fsck-ffs';
import type { Task } from './bus/task';

/** One line of the fstab, as far as fsck cares. */
export interface CheckedVolume {
  readonly device: string;
  readonly mountPoint: string;
  /** 0 is never checked; lower numbers are checked first. */
  readonly pass: number;
  /** Whether the boot mounts it for writing, without which a check cannot be deferred. */
  readonly mountedWritable: boolean;
  /** An `async` mount keeps no order of writes, so its check cannot be deferred either. */
  readonly mountedAsync?: boolean;
  /** `failok`: its absence or failure does not fail the run. */
  readonly optional: boolean;
}

export type FsckMode = 'all' | 'foreground' | 'background';

export interface FsckProtocol {
  /**
   * Checks volumes in pass order, and replies with the exit status. `foreground` (-F) checks those
   * that cannot wait, `background` (-B) those that could, and `all` every one, the traditional way.
   */
  run(message: {
    mode: FsckMode;
    volumes: readonly CheckedVolume[];
    options: FsckFfsOptions;
  }): Task<number>;
}
