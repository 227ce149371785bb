/**
 * One mounted volume, and who is using it.
 *
 * Every call that has a message on its way to the volume is counted, readers too, so that an
 * unmount can wait for them. A call uses one mount at a time, and walks no path while it does.
 */
import { SystemError } from '../../messages/errors';
import type { FileHandle, FileStatus, MountOptions, QuotaKind } from '../../messages/files';
import type { Pacer } from '../../messages/vfs-gate';
import { WaitQueue } from '../../messages/bus/locks';
import type { Task } from '../../messages/bus/task';
import { ROOT_INODE } from '../../ufs/inode';
import { printable } from '../../ufs/names';
import { Gate } from './gate';
import type { OpenInode } from './open-file';
import { Pace } from './pace';
import { Restart } from './restart';
import type { Vfs } from './vfs';

/**
 * How a call uses its mount:
 * - `free`: it changes nothing, and ignores the gate.
 * - `gated`: it passes the gate.
 * - `alone`: it passes the gate, and keeps all new calls off the mount.
 * - `suspending`: it will close the gate, so it stays outside.
 */
export type Passage = 'free' | 'gated' | 'alone' | 'suspending';

/** A file on a mount, as it was a moment ago. */
export interface Vnode {
  readonly mount: Mount;
  readonly status: FileStatus;
}

export interface Directory {
  readonly mount: Mount;
  readonly file: FileHandle;
}

export class Mount {
  readonly gate: Gate;
  readonly openFiles = new Set<OpenInode>();
  /** What is mounted on this volume's directories, by their inodes. */
  readonly children = new Map<number, Mount>();
  /** The quotas that are turned on. */
  readonly quotaKinds = new Set<QuotaKind>();
  root: FileHandle;
  attributesEnabled = true;
  /** The raw device has been written, so what the file system remembers of it is out of date. */
  needsReload = false;
  isGone = false;
  /** While its writers are being slowed. */
  pace: Pace | undefined = undefined;
  /** A sync has failed here, and its caller has been told. */
  hasFailedSync = false;
  /** The call that has the mount to itself, or is taking a snapshot of it. They take turns. */
  private turn: 'alone' | 'suspending' | undefined;
  private calls = 0;
  private readonly postponedCloses: FileHandle[] = [];
  private readonly changed: WaitQueue;

  constructor(
    private readonly vfs: Vfs,
    readonly device: string,
    readonly mountPoint: string,
    readonly covered: Directory | undefined,
    public options: MountOptions,
  ) {
    this.gate = new Gate(vfs.kernel, device);
    this.changed = new WaitQueue(vfs.kernel.scheduler);
    this.root = { device, inode: ROOT_INODE, generation: 0 };
  }

  /**
   * Starts to use the mount, or throws `Restart`. All but a free call have found the gate open.
   * Returns the ticket to give to `dismiss`.
   */
  admit(passage: Passage): number {
    if (this.isGone || this.mustWait(passage)) throw new Restart(this.waitForTurn(passage));
    this.calls++;
    if (passage === 'alone' || passage === 'suspending') this.turn = passage;
    return passage === 'gated' || passage === 'alone' ? this.gate.enter() : 0;
  }

  dismiss(passage: Passage, ticket: number): void {
    this.calls--;
    if (passage === 'gated' || passage === 'alone') this.gate.leave(ticket);
    if (passage === 'alone' || passage === 'suspending') this.turn = undefined;
    this.changed.wakeAll();
  }

  /** Uses the mount, without passing its gate, for as long as the task that `start` gives. */
  *reading<Result>(start: () => Task<Result>): Task<Result> {
    const ticket = this.admit('free');
    try {
      return yield* start();
    } finally {
      this.dismiss('free', ticket);
    }
  }

  setPace(by: Pacer, strictness: number): void {
    if (strictness > 0) {
      (this.pace ??= new Pace(this.vfs.kernel, this.device)).strictness.set(by, strictness);
    } else if (this.pace?.strictness.delete(by) && this.pace.strictness.size === 0) {
      this.pace = undefined;
    }
  }

  /** For the call that is `alone`: waits for those that were in flight before it. */
  *drain(): Task {
    while (this.calls > 1) yield* this.changed.wait(`the calls in flight on ${this.device}`);
  }

  /** Sleeps until some call on this mount has ended. */
  nextChange(waitingFor: string): Task {
    return this.changed.wait(waitingFor);
  }

  /** A close may release the file, yet it never waits: during a suspension it is put off. */
  *close(file: FileHandle): Task {
    if (this.gate.isSuspended) {
      this.postponedCloses.push(file);
      this.changed.wakeAll();
      return;
    }
    const ticket = this.beginClose();
    try {
      yield* this.vfs.ffs.close({ file });
    } finally {
      this.dismiss('gated', ticket);
    }
  }

  *suspend(): Task<boolean> {
    if (!(yield* this.gate.suspend())) return false;
    if (!this.isGone) return true;
    // The last writer to leave was an unmount.
    this.gate.resume();
    throw new SystemError('EINVAL', `${printable(this.device)} is not mounted`);
  }

  resume(): void {
    this.gate.resume();
    for (const file of this.postponedCloses.splice(0)) {
      const closing = this.finishPostponedClose(file, this.beginClose());
      this.vfs.kernel.scheduler.spawn('postponed close', closing);
    }
  }

  private beginClose(): number {
    this.calls++;
    return this.gate.enter();
  }

  private *finishPostponedClose(file: FileHandle, ticket: number): Task {
    const { vfs } = this;
    yield* vfs.tolerating(this, `cannot release inode ${file.inode}`, vfs.ffs.close({ file }));
    this.dismiss('gated', ticket);
  }

  private mustWait(passage: Passage): boolean {
    if (this.turn === undefined) return false;
    return this.turn === 'alone' || passage === 'alone' || passage === 'suspending';
  }

  private *waitForTurn(passage: Passage): Task {
    while (this.mustWait(passage)) yield* this.changed.wait(`its turn on ${this.device}`);
  }
}
