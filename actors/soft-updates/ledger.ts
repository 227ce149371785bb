/**
 * One volume's pending updates, found by what they are about. The rules ask it questions such as
 * "what must be written before this inode is on the disk?", and get undefined if nothing must.
 */
import type { Chunk } from '../../messages/soft-updates';
import { groupMapAddress, inodeBlockAddress, inodeOffsetInBlock } from '../../ufs/geometry';
import type { Superblock } from '../../ufs/superblock';
import type { Graph } from './graph';
import type { Subject, Undo, Update } from './update';

/** Records that are not at an offset of their own: all of a buffer, and a group's header. */
const WHOLE_BUFFER = -1;
export const GROUP_HEADER = -2;
export const POINTERS = -3;

/**
 * An inode is two records. Its `life` is its being there, with its link count; its `storage` is its
 * size and pointers. So a name need not wait for the file's data.
 */
export const InodePart = { life: 0, storage: 1 } as const;
type Part = (typeof InodePart)[keyof typeof InodePart];

export class Ledger {
  /** By inode: done when all the names that it has been given can be reached from the root. */
  readonly names = new Map<number, Update>();
  /** By inode: the new name that its latest rename gave it. */
  readonly newNames = new Map<number, Update>();
  /** By directory and name: done when the name's removal is on the disk. */
  readonly removals = new Map<string, Update>();
  /** Done when the latest move of a directory is wholly on the disk. */
  lastDirectoryMove: Update | undefined;
  /** Deferred work that is waiting, ready or in hand. */
  outstandingWork = 0;
  private readonly insideFiles = new Map<number, Set<Update>>();

  constructor(
    readonly fs: Superblock,
    readonly graph: Graph,
  ) {}

  /** The next write of a buffer. It has nothing to undo and waits for nothing, so one serves all. */
  expectWrite(address: number, subject: Subject): Update {
    const last = this.contents(address);
    return last?.state === 'pending' ? last : this.graph.change(address, WHOLE_BUFFER, subject);
  }

  changeInode(inode: number, part: Part, subject: Subject, undo?: Undo): Update {
    const record = inodeOffsetInBlock(this.fs, inode) + part;
    return this.graph.change(inodeBlockAddress(this.fs, inode), record, subject, undo);
  }

  /** A change to one of a file's own blocks: a directory chunk or an indirect block. */
  changeInside(
    inode: number,
    address: number,
    record: number,
    subject: Subject,
    undo: Undo,
  ): Update {
    const update = this.graph.change(address, record, subject, undo);
    const inside = this.insideFiles.get(inode) ?? new Set();
    this.insideFiles.set(inode, inside.add(update));
    update.whenDone = () => {
      if (inside.delete(update) && inside.size === 0) this.insideFiles.delete(inode);
    };
    return update;
  }

  changeChunk({ directory, address, offset }: Chunk, subject: Subject, undo: Undo): Update {
    return this.changeInside(directory, address, offset, subject, undo);
  }

  /** Keeps an update in a table until it is done. */
  remember<Key>(table: Map<Key, Update>, key: Key, update: Update): void {
    const { whenDone } = update;
    table.set(key, update);
    update.whenDone = () => {
      whenDone?.();
      if (table.get(key) === update) table.delete(key);
    };
  }

  contents(address: number): Update | undefined {
    return this.graph.pending(address, WHOLE_BUFFER).at(-1);
  }

  bitmap(group: number): Update | undefined {
    return this.contents(groupMapAddress(this.fs, group));
  }

  groupHeader(group: number): Update | undefined {
    return this.graph.pending(groupMapAddress(this.fs, group), GROUP_HEADER).at(-1);
  }

  inodeUpdates(inode: number, part: Part): readonly Update[] {
    const record = inodeOffsetInBlock(this.fs, inode) + part;
    return this.graph.pending(inodeBlockAddress(this.fs, inode), record);
  }

  life(inode: number): Update | undefined {
    return this.inodeUpdates(inode, InodePart.life).at(-1);
  }

  storage(inode: number): Update | undefined {
    return this.inodeUpdates(inode, InodePart.storage).at(-1);
  }

  /** The inode's creation, if no write has yet carried it. */
  unwrittenBirth(inode: number): Update | undefined {
    const first = this.inodeUpdates(inode, InodePart.life).at(0);
    return first?.subject.kind === 'created' && first.state === 'pending' ? first : undefined;
  }

  inside(inode: number): Iterable<Update> {
    return this.insideFiles.get(inode) ?? [];
  }

  /** The latest update to each record of a buffer. */
  within(address: number): Update[] {
    const queues = this.graph.blocks.get(address)?.queues.values() ?? [];
    return Array.from(queues, ({ updates }) => updates[updates.length - 1]);
  }
}
