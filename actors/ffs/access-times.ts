/**
 * Access times while a snapshot is being taken. Readers pass no gate, so what they change stays in
 * memory, where it cannot hold the flush up. On a suspended volume not even the inode in memory changes.
 */
import { tolerating } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import type { Timestamp } from '../../ufs/inode';
import type { Node } from './node';
import type { MountedVolume } from './volume';

export class AccessTimes {
  private mode: 'stored' | 'held' | 'suspended' = 'stored';
  /** The nodes whose access time is newer than the one in their block. */
  private readonly held = new Set<Node>();
  private readonly readWhileSuspended = new Map<Node, Timestamp>();

  constructor(private readonly volume: MountedVolume) {}

  has(node: Node): boolean {
    return this.held.has(node);
  }

  /** Takes note that a file has been read, unless that is to be stored now. Returns whether it has. */
  holds(node: Node): boolean {
    if (this.mode === 'stored') return false;
    const { timestamp } = this.volume.kernel.clock;
    this.held.add(node);
    if (this.mode === 'suspended') this.readWhileSuspended.set(node, timestamp);
    else node.inode.atime = timestamp;
    return true;
  }

  hold(isSuspended: boolean): void {
    this.mode = isSuspended ? 'suspended' : 'held';
    if (isSuspended) return;
    for (const [{ inode }, timestamp] of this.readWhileSuspended) inode.atime = timestamp;
    this.readWhileSuspended.clear();
  }

  *store(): Task {
    const { buffers, locks } = this.volume;
    this.mode = 'stored';
    for (const node of this.held) {
      yield* tolerating(locks.holding([node.number], this.storeOne(node)));
      this.held.delete(node);
      if (buffers.isCrowded) yield* tolerating(buffers.relieve());
    }
  }

  private *storeOne(node: Node): Task {
    const { inodes, state } = this.volume;
    if (state === 'writable' && inodes.cached(node.number) === node)
      yield* node.update(() => undefined);
  }
}
