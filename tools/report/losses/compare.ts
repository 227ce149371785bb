/** Holds what users did against what a crash has left on the disk. */
import { count } from '../../../messages/narration/words';
import { isDirectory, PERMISSION_BITS } from '../../../ufs/inode';
import { NotUfsError } from '../../../ufs/probe';
import { DamageError, type NumberedInode, type VolumeReader } from '../../../ufs/reader';
import { isUnreadable } from '../../../ufs/unreadable';
import type { Loss, LossKind } from '../data';
import {
  type ChangedFile,
  type Changes,
  keyOf,
  keyOfPlace,
  type Life,
  type Place,
  STATUS_FIELDS,
  type StatusField,
} from './changes';

export interface Found extends Loss {
  readonly kind: LossKind;
  readonly isDirectory?: boolean;
}

const STATUS_WORDS: Record<StatusField, string> = {
  mode: 'mode',
  uid: 'owner',
  gid: 'group',
  flags: 'flags',
};

export class Comparison {
  private readonly listings = new Map<string, Map<string, number>>();
  private readonly reachable = new Map<string, boolean>();
  /** The names that some file had when the power went. */
  private readonly occupied = new Set<string>();

  /** `unwritten` has the inodes whose data or pointers were still in the cache. */
  constructor(
    private readonly changes: Changes,
    private readonly reader: VolumeReader,
    private readonly unwritten: ReadonlySet<number>,
  ) {
    for (const { places } of changes.files.values()) {
      for (const [key, { isPresent }] of places) if (isPresent) this.occupied.add(key);
    }
  }

  lossesOf(file: ChangedFile): Found[] {
    const places = [...file.places.values()];
    const stored = this.inode(file);
    const onDisk = places.filter((place) => stored && this.entry(place) === file.inode);
    const missing = places.filter((place) => place.isPresent && !onDisk.includes(place));
    const extra = onDisk.filter(({ isPresent }) => !isPresent);
    const found = missing.map((place) =>
      this.missingName(file, place, extra.pop(), onDisk.length > 0),
    );
    for (const { path, seq } of extra.filter((place) => !this.occupied.has(keyOfPlace(place)))) {
      found.push({
        kind: 'returned',
        path,
        seq,
        detail: '',
        isDirectory: stored && isDirectory(stored),
      });
    }
    const present = places.find(({ isPresent }) => isPresent);
    const isInUse = places.length === 0 || present !== undefined;
    if (!stored || !isInUse || (file.isNew && onDisk.length === 0)) return found;
    const path = present
      ? this.changes.pathOf(present)
      : (this.changes.names.pathOf(file.inode) ?? `inode ${file.inode}`);
    return [...found, ...this.lostContents(file, stored, path), ...lostStatus(file, stored, path)];
  }

  private missingName(
    file: ChangedFile,
    place: Place,
    former: Place | undefined,
    hasOther: boolean,
  ): Found {
    const about = {
      path: this.changes.pathOf(place),
      seq: place.seq,
      isDirectory: file.isDirectory,
    };
    if (former) return { ...about, kind: 'moved', detail: `is still ${former.path}` };
    const size = file.contents?.isExact ? `${count(file.contents.size)} bytes` : '';
    if (this.entry(place) !== undefined)
      return { ...about, kind: 'outdated', detail: size && `the new one had ${size}` };
    return { ...about, kind: 'vanished', detail: hasOther ? 'a hard link' : size };
  }

  private lostContents(
    { inode, contents }: ChangedFile,
    stored: NumberedInode,
    path: string,
  ): Found[] {
    if (!contents) return [];
    const { seq, size, isExact } = contents;
    if (isExact ? stored.size !== size : stored.size < size) {
      return [
        {
          kind: 'contents',
          path,
          seq,
          detail: `has ${count(stored.size)} bytes, not ${count(size)}`,
        },
      ];
    }
    return this.unwritten.has(inode)
      ? [{ kind: 'contents', path, seq, detail: 'has older data' }]
      : [];
  }

  /** The inode that a name leads to on the disk, if a path leads to its directory. */
  private entry({ directory, name }: Place): number | undefined {
    return this.isReachable(directory) ? this.listing(directory).get(name) : undefined;
  }

  private isReachable(directory: Life): boolean {
    const key = keyOf(directory);
    const file = this.changes.files.get(key);
    if (!file || file.places.size === 0) return true;
    let isReachable = this.reachable.get(key);
    if (isReachable === undefined) {
      // Directories that have swapped places must not send this round in a circle.
      this.reachable.set(key, false);
      isReachable = [...file.places.values()].some((place) => this.entry(place) === file.inode);
      this.reachable.set(key, isReachable);
    }
    return isReachable;
  }

  private listing(directory: Life): Map<string, number> {
    let listing = this.listings.get(keyOf(directory));
    if (!listing) {
      const stored = this.inode(directory);
      const entries = (stored && unlessDamaged(() => this.reader.entries(stored))) ?? [];
      listing = new Map(entries.map(({ name, inode }) => [name, inode]));
      this.listings.set(keyOf(directory), listing);
    }
    return listing;
  }

  /** Undefined if the disk does not have this life of the inode. */
  private inode({ inode, generation }: Life): NumberedInode | undefined {
    const stored = unlessDamaged(() => this.reader.inode(inode));
    return stored?.mode !== 0 && stored?.generation === generation ? stored : undefined;
  }
}

function lostStatus({ status }: ChangedFile, stored: NumberedInode, path: string): Found[] {
  const differences = STATUS_FIELDS.flatMap((field) => {
    const [wanted, actual] = [
      status?.values[field],
      field === 'mode' ? stored.mode & PERMISSION_BITS : stored[field],
    ];
    if (wanted === undefined || wanted === actual) return [];
    const shown = (value: number): string =>
      value.toString(field === 'uid' || field === 'gid' ? 10 : 8);
    return `${STATUS_WORDS[field]} ${shown(actual)}, not ${shown(wanted)}`;
  });
  return differences.length > 0
    ? [{ kind: 'status', path, seq: status?.seq, detail: `has ${differences.join('; ')}` }]
    : [];
}

export function unlessDamaged<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof DamageError || error instanceof NotUfsError || isUnreadable(error))
      return undefined;
    throw error;
  }
}
