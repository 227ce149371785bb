/** What the shell needs from outside: a machine to run its commands on, and a host. */
import type { Observable } from 'rxjs';
import type { Kernel } from '../../../messages/bus/kernel';
import type { TraceEvent } from '../../../messages/trace';
import type { CheckedVolume } from '../../../messages/fsck';
import type { MountOptions } from '../../../messages/files';
import type { Process, Program } from '../../../messages/bus/process';

/** A UFS line of the fstab. */
export interface ListedVolume extends CheckedVolume {
  readonly options: MountOptions;
  /** False for `noauto`. */
  readonly automatic: boolean;
}

export interface LogLine {
  readonly micros: number;
  readonly text: string;
}

/** Where a person sits. */
export interface Terminal {
  /** Puts one of fsck's questions, and waits for yes or no. Undefined stands for Ctrl-C. */
  ask(question: string): boolean | undefined;
}

export interface Machine {
  readonly powered: boolean;
  readonly isSingleUser: boolean;
  /** Whether a check that the boot deferred is running or still to come. */
  readonly isChecking: boolean;
  /** Whether the fstab has changed since the latest boot read it. */
  readonly isFstabEdited: boolean;
  readonly micros: number;
  /** Whether a crash point has cut the power, after which the rest of a script is dropped. */
  readonly interrupted: boolean;
  readonly volumes: readonly ListedVolume[];
  readonly devices: readonly { readonly device: string; readonly disk: string }[];
  /** What the kernel and init have said on the console since power-on. */
  readonly kernelLog: readonly LogLine[];
  readonly trace: Observable<TraceEvent>;
  /** The kernel of the present boot. The power must be on. */
  kernel(): Kernel;
  /** Starts a process as root, in `/`. */
  spawn<Result>(name: string, program: Program<Result>): Process<Result>;
  /** Runs the machine until `isDone` says so, or the power goes. */
  runUntil(isDone: () => boolean): void;
  /** Writes to the console, with the power on or off. */
  print(stream: 'out' | 'error', line: string): void;
  /** Writes text to the console, and leaves no event in the trace. */
  printUntraced(text: string): void;
  /** Makes an actor or a pid die, and says whether it was running. Throws `InputError` for a bad name. */
  kill(actor: string | number): boolean;
  crash(): void;
  /** Shuts down cleanly, whatever processes are still alive. */
  halt(): void;
  boot(): void;
  leaveSingleUser(): void;
  /** If a crash point has been reached, throws its `PowerCutError`, once. */
  throwIfInterrupted(): void;
}
