/** One buffer over its whole life in the cache: its versions, and the updates made to it. */
import type { SectorKind } from '../../../messages/disk-driver';
import type { Random } from '../../../messages/bus/random';
import { latin1Text, sameBytes, SECTOR_BYTES } from '../../../ufs/bytes';
import { brief } from '../../../ufs/slabs';
import { inodeLayout, UFS2_ONLY } from '../../../ufs/inode';
import type { Superblock } from '../../../ufs/superblock';
import { tagFrom } from '../orders/model';
import type { Queue, QueuedUpdate } from './updates';
import { keptWithRun } from './journal';

export interface Sector {
  readonly bytes: Uint8Array;
  /** The same for sectors of one place that no check can tell apart. 0 for what was there at boot. */
  readonly tag: number;
  /** The step at which its buffer came to cover the place. It lies over any from an earlier step. */
  readonly since: number;
}

export interface Version {
  readonly step: number;
  readonly sectors: readonly Sector[];
  /** Those that came with it. */
  readonly updates: readonly QueuedUpdate[];
  /** The versions of other buffers that must be on the disk before this or a later one is. */
  readonly follows: readonly BufferVersion[];
}

export interface BufferVersion {
  readonly buffer: BufferLife;
  readonly version: number;
}

export interface Place {
  readonly device: string;
  readonly offset: number;
  readonly kind: SectorKind | undefined;
  readonly owner: number | undefined;
}

export class BufferLife {
  readonly versions: Version[] = [];
  readonly queues: Queue[] = [];
  /** What the disk had in its place before. It grows with the buffer. */
  readonly original: Sector[] = [];
  /** The step from which it can no longer be written. */
  endedAt = Infinity;
  /** By a sector's place in the buffer, and then by what a check can see of it. */
  private readonly known: (Map<string, Sector> | undefined)[] = [];

  /** `fs` is undefined for a write that goes round the cache. */
  constructor(
    readonly cell: number,
    readonly place: Place,
    readonly fs: Superblock | undefined,
    private readonly random: Random,
  ) {}

  get isData(): boolean {
    return this.place.kind === 'data' || this.place.kind === 'snapshot';
  }

  /** `isFromBoot`: no buffer has had this place before, so every disk has these bytes there. */
  cover(at: number, bytes: Uint8Array, since: number, isFromBoot: boolean): void {
    this.original[at] = { bytes, since, tag: isFromBoot ? 0 : tagFrom(this.random) };
    this.known[at] = undefined;
  }

  /** `likely` is a sector that these bytes are likely to be. */
  sectorFor(at: number, bytes: Uint8Array, likely = this.original[at]): Sector {
    if (likely.bytes === bytes || sameBytes(likely.bytes, bytes)) return likely;
    const original = this.original[at];
    const sectorOf = (own: Uint8Array): Sector => ({
      bytes: own,
      tag: tagFrom(this.random),
      since: original.since,
    });
    if (this.isData) return sectorOf(bytes);
    const known = (this.known[at] ??= new Map([[this.textOf(original.bytes), original]]));
    const text = this.textOf(bytes);
    const sector = known.get(text) ?? sectorOf(keptWithRun.copyOf(bytes));
    known.set(text, sector);
    return sector;
  }

  /** Times change with every call and are never checked, so they are left out. */
  private textOf(bytes: Uint8Array): string {
    const { fs } = this;
    const copy = brief.copyOf(bytes);
    if (fs && this.place.kind === 'inodes') {
      const { atime, mtime, ctime } = inodeLayout(fs);
      for (let at = 0; at < SECTOR_BYTES; at += fs.inodeBytes) {
        for (const [seconds, nanoseconds] of [atime, mtime, ctime]) {
          copy.fill(0, at + seconds, at + seconds + fs.pointerBytes);
          copy.fill(0, at + nanoseconds, at + nanoseconds + 4);
        }
        if (fs.version === 2) copy.fill(0, at + UFS2_ONLY.hash, at + UFS2_ONLY.hash + 4);
      }
    }
    return latin1Text(copy);
  }
}
