/** What was asked of one volume during one mount, and what was acknowledged. */
import type { FileCall } from '../../../boot';
import type { Place } from '../../../messages/ffs';
import type { FileHandle } from '../../../messages/files';
import { isDirectory, ROOT_INODE, WHITEOUT_INODE } from '../../../ufs/inode';
import type { ByteSource } from '../../../ufs/medium';
import { printable } from '../../../ufs/names';
import { type NumberedInode, VolumeReader } from '../../../ufs/reader';
import type { RecordedCall, Span } from '../recording';
import {
  attributeFact,
  attributeValue,
  factsOf,
  FileHistory,
  fileKey,
  type NameHistory,
  statusFacts,
  typeFact,
} from './file-history';
import {
  type Acknowledgement,
  AT_MOUNT,
  FROM_THE_START,
  isSettled,
  latest,
  UNKNOWN,
  type Version,
} from './versions';

export interface SnapshotHistory {
  readonly inode: number;
  /** The volume when the snapshot was first on it. */
  readonly disk: ByteSource;
  /** When the kernel began to remove it, or gave it up for want of space. */
  unlisted: number;
}

type Call<Name extends FileCall['name']> = Extract<FileCall, { name: Name }>;

const NO_BYTES = new Uint8Array(0);

export class History {
  readonly original: VolumeReader;
  readonly root: FileHistory;
  readonly files = new Map<string, FileHistory>();
  readonly snapshots = new Map<string, SnapshotHistory>();
  /** Of the whole volume. */
  readonly syncs: Acknowledgement[] = [];

  /** Throws `DamageError` or `NotUfsError` if the files of `disk` cannot be read. */
  constructor(disk: ByteSource, calls: readonly RecordedCall[]) {
    this.original = new VolumeReader(disk);
    this.root = this.adopt(this.original.inode(ROOT_INODE), '');
    for (const inode of this.original.fs.snapshots) {
      const key = fileKey(inode, this.original.inode(inode).generation);
      this.snapshots.set(key, { inode, disk, unlisted: Infinity });
    }
    // Another process can use a new file before the call that made it has returned.
    for (const { call } of calls) if (call.name === 'create') this.noteBirth(call);
    for (const recorded of calls) this.noteChange(recorded);
    for (const recorded of calls) this.noteAcknowledgement(recorded);
  }

  /** What had promised most of a file's status, contents or entries by this moment. */
  promiseFor(file: FileHistory, moment: number): Acknowledgement {
    return latest(file.fsyncs, moment, latest(this.syncs, moment, AT_MOUNT));
  }

  /** The time around `moments` in which whatever a crash may leave of a file at them is allowed. */
  steadySpan(file: FileHistory, moments: readonly number[]): Span {
    const [first, last] = [moments[0], moments[moments.length - 1]];
    const promise = this.promiseFor(file, last);
    let began = first >= file.obscuredFrom ? file.obscuredFrom : 0;
    let unsettledFrom = Infinity;
    for (const change of file.allChanges) {
      if (change.began <= last) began = Math.max(began, Math.min(change.began, first));
      if (!isSettled(change, promise)) unsettledFrom = Math.min(unsettledFrom, change.ended);
    }
    const ended = Math.min(
      nextEnd(this.syncs, last, unsettledFrom),
      nextEnd(file.reachedBy, last, unsettledFrom),
    );
    return { began, ended };
  }

  /** What had promised, by this moment, that a crash would leave the file with some name. */
  promiseOfName(file: FileHistory, moment: number): Acknowledgement | undefined {
    const promise = latest(file.reachedBy, moment, latest(this.syncs, moment, AT_MOUNT));
    return file.mustExist(promise, moment) ? promise : undefined;
  }

  /** What to call the file that had this inode at a moment. */
  pathAt(inode: number, moment: number): string | undefined {
    const lives = [...this.files.values()].filter(
      ({ key, namings }) => key.startsWith(`${inode}.`) && (namings.at(0)?.began ?? 0) <= moment,
    );
    const life = lives.at(-1);
    return life && (life === this.root ? '/' : life.path || undefined);
  }

  /** Takes in a file that is on the disk, and all that is below it. */
  private adopt(inode: NumberedInode, path: string): FileHistory {
    const { original, files } = this;
    const key = fileKey(inode.number, inode.generation);
    const known = files.get(key);
    if (known) return known;
    const file = new FileHistory(key, inode);
    files.set(key, file);
    file.path = path;
    file.startWith(factsOf(original, inode));
    for (const entry of isDirectory(inode) ? original.entries(inode) : []) {
      if (entry.name === '.' || entry.name === '..' || entry.inode === WHITEOUT_INODE) continue;
      const child = this.adopt(original.inode(entry.inode), `${path}/${printable(entry.name)}`);
      child.names.add(file.entry(entry.name, child.key));
      child.namings.push(FROM_THE_START);
    }
    return file;
  }

  private file({ inode, generation }: FileHandle): FileHistory {
    const key = fileKey(inode, generation);
    const file = this.files.get(key) ?? new FileHistory(key);
    this.files.set(key, file);
    return file;
  }

  private noteBirth({ message, reply }: Call<'create'>): void {
    if (!reply) return;
    const { mode, uid, gid } = message;
    const facts = statusFacts({ mode, uid, gid, flags: 0 }).set('type', typeFact(message.mode));
    if (message.linkTarget !== undefined) facts.set('target', message.linkTarget);
    this.file(reply.file).startWith(facts);
  }

  private noteChange({ call, began, ended, disk }: RecordedCall): void {
    // After a fault of the disk the call may have had any part of its effect, and for good.
    const mayHaveHappened = call.error === 'EIO' || call.error === 'EROFS';
    const span = { began, ended: mayHaveHappened ? Infinity : ended };
    const wasRefused = call.error !== undefined && !mayHaveHappened;
    if (call.name === 'write') this.noteWrite(call, span);
    else if (call.name === 'truncate') {
      const { file, size } = call.message;
      const data = wasRefused ? NO_BYTES : undefined;
      this.file(file).changes.push({ offset: size, data, reach: size, ...span });
    } else if (call.name === 'setSnapshotListed') this.noteListing(call, span, disk);
    else if (!wasRefused) {
      this.noteNames(call, span);
      this.noteFacts(call, span);
    }
  }

  private noteWrite({ message, reply }: Call<'write'>, span: Span): void {
    const file = this.file(message.file);
    const offset = message.offset === 'end' ? reply && reply.end - reply.written : message.offset;
    const isUnfinished = span.ended === Infinity;
    if (offset === undefined && isUnfinished) {
      file.obscuredFrom = Math.min(file.obscuredFrom, span.began);
      return;
    }
    const data = isUnfinished ? message.data : message.data.subarray(0, reply?.written ?? 0);
    const reach = (offset ?? Infinity) + message.data.length;
    file.changes.push({ offset: offset ?? 0, data, reach, ...span });
  }

  private noteListing({ message }: Call<'setSnapshotListed'>, span: Span, disk?: ByteSource): void {
    const { inode, generation } = message.file;
    const key = fileKey(inode, generation);
    const known = this.snapshots.get(key);
    if (message.listed && disk) {
      this.snapshots.set(key, { inode, disk, unlisted: Infinity });
    } else if (known) {
      known.unlisted = Math.min(known.unlisted, span.began);
    }
  }

  private noteNames({ name, message, reply }: FileCall, span: Span): void {
    if (name === 'create' || name === 'link') {
      const handle = name === 'link' ? message.file : reply?.file;
      if (handle) this.file(handle).namings.push(span);
      this.setName(message, span, handle ?? UNKNOWN);
    } else if (name === 'remove') {
      this.file(message.file).removals.push(span);
      this.setName(message, span, undefined);
    } else if (name === 'rename') {
      if (message.replaced) this.file(message.replaced).removals.push(span);
      this.setName(message.source, span, undefined);
      this.setName(message.target, span, message.file);
      const movesDirectory = this.file(message.file).facts.get('type')?.[0].value === 'directory';
      const isInPlace = message.source.directory.inode === message.target.directory.inode;
      if (message.replaced && movesDirectory && isInPlace) {
        this.file(message.target.directory).entry(message.target.name).takeovers.push(span);
      }
    } else if (name === 'removeExtraName') {
      this.file(message.directory).removals.push(span);
      this.setName({ directory: message.extra.parent, name: message.extra.name }, span, undefined);
    } else if (name === 'nameOrphan' || name === 'removeStrayName') {
      const to = name === 'nameOrphan' ? message.directory : undefined;
      this.setName({ directory: message.parent, name: message.name }, span, to);
    }
  }

  private setName(place: Place, span: Span, to: FileHandle | undefined | typeof UNKNOWN): void {
    const directory = this.file(place.directory);
    const entry = directory.entry(place.name);
    if (typeof to !== 'object') {
      entry.versions.push({ value: to, ...span });
      return;
    }
    const file = this.file(to);
    entry.versions.push({ value: file.key, ...span });
    file.names.add(entry);
    file.path ||= `${directory.path}/${printable(place.name)}`;
  }

  private noteFacts({ name, message }: FileCall, span: Span): void {
    if (name === 'setStatus') {
      for (const [fact, value] of statusFacts(message.changes)) {
        this.file(message.file).setFact(fact, { value, ...span });
      }
    } else if (name === 'writeAttribute') {
      const value = message.value && attributeValue(message.value);
      const fact = attributeFact(message.space, message.name);
      this.file(message.file).setFact(fact, { value, ...span });
    }
  }

  private noteAcknowledgement({ call, began, ended }: RecordedCall): void {
    if (call.error !== undefined || ended === Infinity) return;
    if (call.name === 'sync') this.syncs.push({ began, ended, by: 'sync' });
    if (call.name !== 'fsync') return;
    const file = this.file(call.message.file);
    const fsync = { began, ended, by: `fsync of ${file.path || '/'}` };
    file.fsyncs.push(fsync);
    this.acknowledgeWayTo(file, fsync);
    for (const entry of file.entries.values()) {
      const key = steadyVersion(entry, fsync)?.value;
      if (typeof key === 'string') this.files.get(key)?.reachedBy.push(fsync);
    }
  }

  private acknowledgeWayTo(file: FileHistory, fsync: Acknowledgement): void {
    if (file.reachedBy.at(-1) === fsync) return;
    file.reachedBy.push(fsync);
    for (const entry of file.names) {
      if (steadyVersion(entry, fsync)?.value !== file.key) continue;
      entry.acknowledgements.push(fsync);
      this.acknowledgeWayTo(entry.directory, fsync);
    }
  }
}

/** The first end after `moment`, of the spans that began after `since`. */
function nextEnd(spans: readonly Span[], moment: number, since: number): number {
  let first = Infinity;
  for (const { began, ended } of spans)
    if (ended > moment && began > since) first = Math.min(first, ended);
  return first;
}

/** What a name was from the start of an fsync to its end, if it was one thing. */
function steadyVersion({ versions }: NameHistory, fsync: Acknowledgement): Version | undefined {
  const begun = versions.filter(({ began }) => began < fsync.ended);
  const last = begun[begun.length - 1];
  const isSteady = begun.every((version) => version === last || version.ended < last.began);
  return isSteady && isSettled(last, fsync) ? last : undefined;
}
