/** A disk that may have unreadable sectors. Each is named once, and reads as zeros. */
import type { Task } from '../../../messages/bus/task';
import { SECTOR_BYTES, testBit } from '../../../ufs/bytes';
import { CylinderGroup } from '../../../ufs/cylinder-group';
import {
  groupBase,
  groupDataAddress,
  groupInodesAddress,
  groupMapAddress,
  groupOfAddress,
  isDataExtent,
} from '../../../ufs/geometry';
import type { Batch, NextBatch } from '../../../ufs/medium';
import type { Superblock } from '../../../ufs/superblock';
import { isUnreadable } from '../../../ufs/unreadable';
import type { Judge } from '../findings';
import type { Disk } from './disk';

export class FailingDisk implements Disk {
  readonly sizeBytes: number;
  /** The unreadable sectors whose zeros the check has gone by. */
  missed = new Set<number>();
  private readonly known = new Set<number>();

  constructor(
    private readonly disk: Disk,
    private readonly judge: Judge,
  ) {
    this.sizeBytes = disk.sizeBytes;
  }

  read(offset: number, length: number): Task<Uint8Array> {
    return this.orBySector(this.disk.read(offset, length), offset, length);
  }

  scan(offset: number, length: number, depth?: number): Task<Uint8Array> {
    return this.orBySector(this.disk.scan(offset, length, depth), offset, length);
  }

  gather(offsets: readonly number[], length: number, into: Uint8Array): boolean {
    return this.disk.gather?.(offsets, length, into) ?? false;
  }

  readAhead(batches: readonly Batch[]): NextBatch | undefined {
    return this.disk.readAhead?.(batches);
  }

  charge(records: number, bytes: number): Task {
    return this.disk.charge(records, bytes);
  }

  write(offset: number, bytes: Uint8Array): Task {
    return this.disk.write(offset, bytes);
  }

  flush(): Task {
    return this.disk.flush();
  }

  /** Runs a search, which reads much that no repair rests on: what it misses is not counted. */
  *aside<Result>(search: Task<Result>): Task<Result> {
    const { missed } = this;
    this.missed = new Set();
    const result = yield* search;
    this.missed = missed;
    return result;
  }

  /** The missed sectors that, by the bitmaps, hold an inode in use or part of a file. */
  *missedFromFiles(fs: Superblock): Task<number[]> {
    const sectors: number[] = [];
    for (const sector of [...this.missed]) {
      if (yield* this.isPartOfFile(fs, sector * SECTOR_BYTES)) sectors.push(sector);
    }
    return sectors;
  }

  /** A disk replaces a bad sector when it is written. */
  *overwriteMissed(): Task {
    for (const sector of this.missed)
      yield* this.write(sector * SECTOR_BYTES, new Uint8Array(SECTOR_BYTES));
  }

  private *isPartOfFile(fs: Superblock, offset: number): Task<boolean> {
    const address = Math.floor(offset / fs.fragmentBytes);
    const number = groupOfAddress(fs, address);
    const inodes = groupInodesAddress(fs, number);
    const isInode = address >= inodes && address < groupDataAddress(fs, number);
    if (!isInode && !isDataExtent(fs, address, 1)) return false;
    const header = groupMapAddress(fs, number) * fs.fragmentBytes;
    const group = new CylinderGroup(fs, number, yield* this.read(header, fs.groupBytes));
    const isMapMissed = [...this.missed].some(
      (sector) => sector * SECTOR_BYTES >= header && sector * SECTOR_BYTES < header + fs.groupBytes,
    );
    if (isMapMissed || !group.isRecognisable) return true;
    if (!isInode) return !testBit(group.freeMap, address - groupBase(fs, number));
    const first = (offset - inodes * fs.fragmentBytes) / fs.inodeBytes;
    return Array.from({ length: SECTOR_BYTES / fs.inodeBytes }).some((_, at) =>
      testBit(group.inodeMap, first + at),
    );
  }

  private *orBySector(reading: Task<Uint8Array>, offset: number, length: number): Task<Uint8Array> {
    try {
      return yield* reading;
    } catch (error) {
      if (!isUnreadable(error)) throw error;
    }
    const bytes = new Uint8Array(length);
    const found: number[] = [];
    for (let at = 0; at < length; at += SECTOR_BYTES) {
      const sector = (offset + at) / SECTOR_BYTES;
      try {
        if (!this.known.has(sector))
          bytes.set(yield* this.disk.read(offset + at, Math.min(SECTOR_BYTES, length - at)), at);
      } catch (error) {
        if (!isUnreadable(error)) throw error;
        this.known.add(sector);
        found.push(sector);
      }
      if (this.known.has(sector)) this.missed.add(sector);
    }
    const message = `THE FOLLOWING DISK SECTORS COULD NOT BE READ: ${found.join(', ')}`;
    if (found.length > 0) this.judge.mends({ kind: 'unreadable', message });
    return bytes;
  }
}
