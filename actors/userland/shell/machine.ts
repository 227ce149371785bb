/** What the shell needs from outside: a machine to run its commands on, and a host. */
import type { CheckedVolume } from '../../../messages/fsck';
import type { MountOptions } from '../../../messages/files';
import type { Process, Program } from '../../../messages/bus/process';

/** A UFS line of the fstab. */
export interface ListedVolume extends CheckedVolume {
  readonly options: MountOptions;
  /** False for `noauto`. */
  readonly automatic: boolean;
}

export interface Machine {
  readonly powered: boolean;
  /** Whether a crash point has cut the power, after which the rest of a script is dropped. */
  readonly interrupted: boolean;
  readonly volumes: readonly ListedVolume[];
  /** Starts a process as root, in `/`. */
  spawn<Result>(name: string, program: Program<Result>): Process<Result>;
  /** Runs the machine until `isDone` says so, or the power goes. */
  runUntil(isDone: () => boolean): void;
  /** Runs the machine until the checks that the boot deferred are over, or the power goes. */
  waitForChecks(): void;
  /** Writes to the console, with the power on or off. */
  print(stream: 'out' | 'error', line: string): void;
  /** Makes an actor or a pid die, and says whether it was running. Throws `InputError` for a bad name. */
  kill(actor: string | number): boolean;
  crash(): void;
  /** Shuts down cleanly, whatever processes are still alive. */
  halt(): void;
  boot(): void;
}
