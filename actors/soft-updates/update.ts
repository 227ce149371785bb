/** One change that is not yet on the disk, and what it waits for. */
import type { DeferredWork, Rule } from '../../messages/soft-updates';
import { printable } from '../../ufs/names';

/** What an update is about. It is put into words only if someone is watching. */
export type Subject =
  | DeferredWork
  | { readonly kind: 'bitmap' | 'initialised'; readonly group: number }
  | { readonly kind: 'contents'; readonly address: number }
  | { readonly kind: InodeChange; readonly inode: number }
  | { readonly kind: NameChange; readonly directory: number; readonly name: string }
  | { readonly kind: 'all'; readonly of: Subject };
type InodeChange = 'created' | 'links' | 'storage' | 'cleared' | 'pointer' | 'trimmed';
type NameChange = 'added' | 'moved' | 'changed' | 'removed';

export interface Need {
  readonly earlier: Update;
  readonly rule: Rule;
  /** Its place among the dependents of `earlier`, of which a bitmap may have thousands. */
  readonly slot: number;
}

/** Takes an update back, in a copy of its buffer from which all later ones have been taken. */
export type Undo = (copy: Uint8Array) => void;

/** Most lists of needs and dependents are empty, so all of those are this one. Nothing is put in it. */
export const NONE: never[] = [];

/** Gives the list with the item added. The first `push` would reserve room for seventeen. */
export function appended<Item>(list: Item[], item: Item): Item[] {
  if (list.length === 0) return [item];
  list.push(item);
  return list;
}

export class Update {
  state: 'pending' | 'writing' | 'done' = 'pending';
  /** What must be on the disk first. All are older, so there is never a cycle. */
  needs: Need[] = NONE;
  /** How many of the needs are not yet done. */
  unmet = 0;
  /** One that no longer waits leaves a gap. */
  dependents: (Update | undefined)[] = NONE;
  /** At most how many writes, one after another, had to come before its own when it was made. */
  depth = 0;
  /** Its place, if it is a change to a buffer. */
  queue: Queue | undefined = undefined;
  undo: Undo | undefined = undefined;
  /** Takes it out of whatever table has it. */
  whenDone: (() => void) | undefined = undefined;

  constructor(
    readonly number: number,
    readonly subject: Subject,
    /** The trace's number for the message that reported it. */
    readonly cause: number | null,
    /** Flushes of the volume that began before this one need not wait for it. */
    readonly epoch: number,
  ) {}

  get unmetNeeds(): Need[] {
    return this.needs.filter(({ earlier }) => earlier.state !== 'done');
  }
}

/**
 * The updates to one record of a buffer (an inode, a directory chunk), oldest first. They reach the
 * disk in this order: a write stops short of the first that is unsafe.
 */
export interface Queue {
  readonly block: Block;
  readonly record: number;
  updates: Update[];
}

/** A buffer with updates pending. */
export interface Block {
  readonly address: number;
  readonly queues: Map<number, Queue>;
  /** Its last write left something out, and no other has been asked for since. */
  heldBack: boolean;
}

const INODE_WORDS: Record<InodeChange, string> = {
  created: 'new inode',
  links: 'the raised link count of inode',
  storage: 'the size and pointers of inode',
  cleared: 'the clearing of inode',
  pointer: 'an indirect pointer of inode',
  trimmed: 'the clearing of indirect pointers of inode',
};
const NAME_WORDS: Record<NameChange, string> = {
  added: 'the new name',
  moved: 'the renaming to',
  changed: 'the change of',
  removed: 'the removal of',
};

export function describe(subject: Subject): string {
  switch (subject.kind) {
    case 'all':
      return `${describe(subject.of)}, and the way to it`;
    case 'bitmap':
      return `the bitmap of group ${subject.group}`;
    case 'initialised':
      return `the count of initialised inodes in group ${subject.group}`;
    case 'contents':
      return `the contents of the block at ${subject.address}`;
    case 'dropLink':
      return `lowering the link count of inode ${subject.inode}`;
    case 'freeInode':
      return `freeing inode ${subject.inode}`;
    case 'freeBlocks':
      return `freeing blocks of inode ${subject.inode}`;
    case 'added':
    case 'moved':
    case 'changed':
    case 'removed':
      return `${NAME_WORDS[subject.kind]} "${printable(subject.name)}" in directory ${subject.directory}`;
    default:
      return `${INODE_WORDS[subject.kind]} ${subject.inode}`;
  }
}
