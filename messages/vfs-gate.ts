/** The VFS gate takes system calls from processes, and these messages from the kernel. */
import type { SystemCalls } from './system-calls';
import type { Task } from './bus/task';

export type Pacer = 'ffs' | 'snapshot-manager';

export interface VfsGateProtocol extends SystemCalls {
  /**
   * Closes a mount's gate, and replies true once the last writer inside has left. If `resume` comes
   * first, the reply is false, and is sent once the writers that were in the way have left.
   */
  suspend(message: { device: string }): Task<boolean>;
  /** Opens the gate again. */
  resume(message: { device: string }): void;
  /**
   * Slows a mount's writers while the sender flushes it, so that they make dirty about one buffer
   * for each `strictness` that are written. 0 ends that.
   */
  pace(message: { device: string; by: Pacer; strictness: number }): void;
  /** The md driver reads the file behind a memory disk. */
  mdRead(message: { device: string; offset: number; length: number }): Task<Uint8Array>;
  /** The md driver writes the file behind a memory disk, and waits until that is on its own disk. */
  mdWrite(message: { device: string; offset: number; data: Uint8Array }): Task;
}

export interface VfsGateAnnouncements {
  /** A `fork` has made this process. Each boot numbers its processes from 1. */
  'process.started': { pid: number; name: string };
  /** A writer has found the gate closed. */
  'gate.waiting': { device: string; pid: number; call: string };
  /** A writer that waited has gone in. */
  'gate.admitted': { device: string; pid: number; call: string };
}
