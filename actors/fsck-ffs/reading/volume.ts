/**
 * The volume as a check sees it: what is on the disk, with the repairs made so far laid over it.
 *
 * Repairs stay in memory until the check has ended. So a check that is stopped has changed nothing,
 * and by the time that anything is overwritten, it is known where a snapshot's copy can go.
 */
import type { Task } from '../../../messages/bus/task';
import { concatBytes, sameBytes } from '../../../ufs/bytes';
import { brief } from '../../../ufs/slabs';
import { CylinderGroup, sealGroup } from '../../../ufs/cylinder-group';
import { fragmentsFor, groupMapAddress, inodeOffset } from '../../../ufs/geometry';
import { clearInode, decodeInode, encodeInode, type Inode } from '../../../ufs/inode';
import { type Batch, BATCH_BYTES, type NextBatch, PAGE_BYTES } from '../../../ufs/medium';
import {
  addCounts,
  type Counts,
  decodeSummary,
  encodeSummary,
  type Superblock,
} from '../../../ufs/superblock';
import type { BlockSource, Disk } from './disk';
import { FoundGroup, groupInPage } from './found-group';

/** Neighbouring inodes and entries tend to be mended together. */
const CACHED_FRAGMENTS = 256;

interface Edit {
  readonly address: number;
  readonly bytes: Uint8Array;
}

export class ExaminedVolume {
  /** The latest contents of each fragment that has been changed. */
  readonly edited = new Map<number, Uint8Array>();
  /** The changes in the order of their making, which is one that a crash may cut short. */
  private readonly log: Edit[] = [];
  private readonly cache = new Map<number, Uint8Array>();

  private constructor(
    readonly source: BlockSource,
    readonly fs: Superblock,
    /** Each group's counts, as the summary area has them. */
    readonly summary: Counts[],
  ) {}

  static *open(source: BlockSource, fs: Superblock): Task<ExaminedVolume> {
    const bytes = yield* source.read(fs.summaryAddress * fs.fragmentBytes, fs.summaryBytes);
    return new ExaminedVolume(source, fs, decodeSummary(fs, bytes));
  }

  *read(address: number, fragments: number): Task<Uint8Array> {
    const { fragmentBytes } = this.fs;
    const known = fragments === 1 && (this.edited.get(address) ?? this.cache.get(address));
    if (known) return known.slice();
    const reading = this.source.read(address * fragmentBytes, fragments * fragmentBytes);
    return yield* this.edited.size === 0 ? reading : this.withEdits(address, reading);
  }

  /** As `read`, into an array that the next `scan` at the same depth may use again. */
  scan(address: number, fragments: number, depth = 0): Task<Uint8Array> {
    const { fragmentBytes } = this.fs;
    const reading = this.source.scan(address * fragmentBytes, fragments * fragmentBytes, depth);
    return this.edited.size === 0 ? reading : this.withEdits(address, reading);
  }

  /** Reads whole blocks, end to end. If this gives false, they must be read one by one. */
  gatherBlocks(addresses: readonly number[], into: Uint8Array): boolean {
    const { fs, source, edited } = this;
    const offsets = addresses.map((address) => address * fs.fragmentBytes);
    return edited.size === 0 && (source.gather?.(offsets, fs.blockBytes, into) ?? false);
  }

  /** A batch that is not given must be scanned. Once anything has been mended, none is given. */
  readAhead(batches: readonly Batch[]): NextBatch {
    const next = this.edited.size === 0 ? this.source.readAhead?.(batches) : undefined;
    return () => (this.edited.size === 0 ? next?.() : undefined);
  }

  /** Reads an inode, a pointer or a directory's chunk: anything that lies within one fragment. */
  *readPart(offset: number, length: number): Task<Uint8Array> {
    const within = offset % this.fs.fragmentBytes;
    const address = (offset - within) / this.fs.fragmentBytes;
    let fragment = this.edited.get(address) ?? this.cache.get(address);
    if (!fragment) {
      if (this.cache.size === CACHED_FRAGMENTS) this.cache.clear();
      this.cache.set(address, (fragment = yield* this.read(address, 1)));
    }
    return brief.copyOf(fragment.subarray(within, within + length));
  }

  /** Changes any range of bytes. */
  *edit(offset: number, length: number, change: (bytes: Uint8Array) => unknown): Task {
    const { fragmentBytes } = this.fs;
    const within = offset % fragmentBytes;
    const first = (offset - within) / fragmentBytes;
    const before = yield* this.read(first, fragmentsFor(this.fs, within + length));
    const after = before.slice();
    change(after.subarray(within, within + length));
    for (let at = 0, address = first; at < after.length; at += fragmentBytes, address++) {
      const bytes = after.slice(at, at + fragmentBytes);
      if (sameBytes(bytes, before.subarray(at, at + fragmentBytes))) continue;
      if (this.log.at(-1)?.address === address) this.log.pop();
      this.log.push({ address, bytes });
      this.edited.set(address, bytes);
    }
  }

  write(address: number, bytes: Uint8Array): Task {
    return this.edit(address * this.fs.fragmentBytes, bytes.length, (old) => old.set(bytes));
  }

  readInodeBytes(inode: number): Task<Uint8Array> {
    return this.readPart(inodeOffset(this.fs, inode), this.fs.inodeBytes);
  }

  *readInode(inode: number): Task<Inode> {
    return decodeInode(this.fs, yield* this.readInodeBytes(inode), 0);
  }

  editInode(number: number, change: (inode: Inode) => unknown): Task {
    return this.edit(inodeOffset(this.fs, number), this.fs.inodeBytes, (bytes) => {
      const inode = decodeInode(this.fs, bytes, 0);
      change(inode);
      encodeInode(this.fs, bytes, 0, inode);
    });
  }

  /** The generation stays, so that an old handle never comes to name a new file. */
  clearInode(number: number): Task {
    return this.editInode(number, clearInode);
  }

  *readGroup(number: number): Task<CylinderGroup> {
    return new CylinderGroup(this.fs, number, yield* this.readGroupBytes(number));
  }

  /** As `readGroup`, for a caller that will not change it. */
  *findGroup(number: number): Task<FoundGroup> {
    const { fs, source, edited } = this;
    const mayShare = edited.size === 0 && fs.groupBytes <= PAGE_BYTES;
    const offset = groupMapAddress(fs, number) * fs.fragmentBytes;
    const page = mayShare && offset % PAGE_BYTES === 0 ? source.sharedPage?.(offset) : undefined;
    if (page) return groupInPage(fs, number, page);
    return new FoundGroup(fs, number, yield* this.readGroupBytes(number));
  }

  writeGroup(group: CylinderGroup): Task {
    sealGroup(this.fs, group.bytes);
    return this.write(groupMapAddress(this.fs, group.number), group.bytes);
  }

  /** Changes a group, and carries what that does to its counts into the summary and the totals. */
  *editGroup(number: number, change: (group: CylinderGroup) => void): Task {
    const group = yield* this.readGroup(number);
    if (!group.isRecognisable) return;
    const sums = [this.summary[number], this.fs.totals];
    for (const sum of sums) addCounts(sum, group.counts, -1);
    change(group);
    for (const sum of sums) addCounts(sum, group.counts);
    yield* this.writeGroup(group);
    yield* this.writeSummary();
  }

  writeSummary(): Task {
    return this.write(this.fs.summaryAddress, encodeSummary(this.fs, this.summary));
  }

  /** Writes the repairs out. The fragments in `first` go before the rest, in their final form. */
  *commit(disk: Disk, first: ReadonlySet<number>): Task {
    const { fragmentBytes } = this.fs;
    const early = [...first].flatMap((address) => {
      const bytes = this.edited.get(address);
      return bytes ? [{ address, bytes }] : [];
    });
    const edits = [...early, ...this.log.filter(({ address }) => !first.has(address))];
    for (let start = 0, end = 1; start < edits.length; start = end++) {
      const { address } = edits[start];
      const limit = start + BATCH_BYTES / fragmentBytes;
      while (end < limit && edits.at(end)?.address === address + end - start) end++;
      const run = concatBytes(edits.slice(start, end).map(({ bytes }) => bytes));
      yield* disk.write(address * fragmentBytes, run);
    }
  }

  private *readGroupBytes(number: number): Task<Uint8Array> {
    const { fs } = this;
    const bytes = yield* this.read(groupMapAddress(fs, number), fragmentsFor(fs, fs.groupBytes));
    return bytes.subarray(0, fs.groupBytes);
  }

  private *withEdits(address: number, reading: Task<Uint8Array>): Task<Uint8Array> {
    const bytes = yield* reading;
    for (let at = 0, next = address; at < bytes.length; at += this.fs.fragmentBytes, next++) {
      const fragment = this.edited.get(next);
      if (fragment) bytes.set(fragment, at);
    }
    return bytes;
  }
}
