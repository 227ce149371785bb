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
  /** `failok`: its absence or failure does not fail the run. */
  readonly optional: boolean;
}

export interface FsckProtocol {
  /**
   * Checks volumes in pass order, and replies with the exit status. `foreground` (-F) checks those
   * that cannot wait, `background` (-B) those that could, and `all` every one, the traditional way.
   */
  run(message: {
    mode: 'all' | 'foreground' | 'background';
    volumes: readonly CheckedVolume[];
    options: FsckFfsOptions;
  }): Task<number>;
}
