/** All that was ever asked of one file, from its creation or from the mount. */
import { FileType, fileType, isDirectory, isSnapshot, PERMISSION_BITS } from '../../../ufs/inode';
import type { NumberedInode, VolumeReader } from '../../../ufs/reader';
import type { Span } from '../recording';
import { type Acknowledgement, FROM_THE_START, isSettled, type Version } from './versions';

/** A write puts `data` at `offset`. A truncation makes all from `offset` on read as zeros. */
export interface ContentChange extends Span {
  readonly offset: number;
  readonly data?: Uint8Array;
  /** The most to which it may raise the size while it is under way. */
  readonly reach: number;
}

/** One name in one directory. Its values are the keys of files. */
export interface NameHistory {
  readonly directory: FileHistory;
  readonly versions: Version[];
  /** The renames that put a directory here in place of another, from the same parent. */
  readonly takeovers: Span[];
  /** From fsyncs of what it leads to. */
  readonly acknowledgements: Acknowledgement[];
}

export function fileKey(inode: number, generation: number): string {
  return `${inode}.${generation}`;
}

export class FileHistory {
  /** The first that it had. */
  path = '';
  readonly entries = new Map<string, NameHistory>();
  /** The names that have ever led to it. */
  readonly names = new Set<NameHistory>();
  /** A rename is in neither. */
  readonly namings: Span[] = [];
  readonly removals: Span[] = [];
  /** By what `factsOf` calls them. */
  readonly facts = new Map<string, Version[]>();
  readonly changes: ContentChange[] = [];
  /** From when its contents cannot be known, because an append was cut short. */
  obscuredFrom = Infinity;
  /** Of the file itself. */
  readonly fsyncs: Acknowledgement[] = [];
  /** Those, and the fsyncs of its directory and of anything below it. */
  readonly reachedBy: Acknowledgement[] = [];
  private gathered: readonly Span[] | undefined = undefined;

  constructor(
    readonly key: string,
    /** As it was at the mount. */
    readonly original?: NumberedInode,
  ) {}

  entry(name: string, originally?: string): NameHistory {
    let entry = this.entries.get(name);
    if (!entry) {
      const versions = [{ value: originally, ...FROM_THE_START }];
      this.entries.set(
        name,
        (entry = { directory: this, versions, takeovers: [], acknowledgements: [] }),
      );
    }
    return entry;
  }

  startWith(facts: Facts): void {
    for (const [name, value] of facts) this.facts.set(name, [{ value, ...FROM_THE_START }]);
  }

  setFact(name: string, version: Version): void {
    const versions = this.facts.get(name) ?? [{ value: undefined, ...FROM_THE_START }];
    this.facts.set(name, [...versions, version]);
  }

  /** Not for use until the history is complete. */
  get allChanges(): readonly Span[] {
    return (this.gathered ??= [
      ...this.changes,
      ...[...this.facts.values()].flat(),
      ...[...this.entries.values()].flatMap(({ versions }) => versions),
    ].map(({ began, ended }) => ({ began, ended })));
  }

  /** Whether it had a name when `promise` was made, and has since been at most renamed. */
  mustExist(promise: Acknowledgement, moment: number): boolean {
    let links = 0;
    for (const naming of this.namings) if (isSettled(naming, promise)) links++;
    for (const removal of this.removals) {
      if (isSettled(removal, promise)) links--;
      else if (removal.began <= moment) return false;
    }
    return links > 0;
  }
}

export type Facts = Map<string, string>;

export interface Status {
  readonly mode?: number;
  readonly uid?: number;
  readonly gid?: number;
  readonly flags?: number;
}

/** Those of them that are given. Times are not promised. */
export function statusFacts({ mode, uid, gid, flags }: Status): Facts {
  const facts: Facts = new Map();
  if (mode !== undefined) facts.set('mode', (mode & PERMISSION_BITS).toString(8));
  if (uid !== undefined) facts.set('owner', `${uid}`);
  if (gid !== undefined) facts.set('group', `${gid}`);
  if (flags !== undefined) facts.set('flags', `${flags}`);
  return facts;
}

export function attributeFact(space: number, name: string): string {
  return `attribute ${space}:${name}`;
}

export function attributeValue(value: Uint8Array): string {
  return Buffer.from(value.buffer, value.byteOffset, value.length).toString('latin1');
}

/** What a file on a disk has, other than its names and its contents. */
export function factsOf(reader: VolumeReader, file: NumberedInode): Facts {
  const facts = statusFacts(file).set('type', typeFact(file.mode));
  if (fileType(file.mode) === FileType.symlink) facts.set('target', reader.linkTarget(file));
  for (const { space, name, value } of file.attributeBytes > 0 ? reader.attributes(file) : []) {
    facts.set(attributeFact(space, name), attributeValue(value));
  }
  return facts;
}

export function typeFact(mode: number): string {
  return isDirectory({ mode }) ? 'directory' : fileType(mode).toString(8);
}

export function hasContents(file: NumberedInode): boolean {
  return fileType(file.mode) === FileType.regular && !isSnapshot(file);
}
