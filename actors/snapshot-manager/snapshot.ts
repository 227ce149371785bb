/**
 * One snapshot file. Its block N stands for the volume's block N, and its pointer says where that
 * block's frozen contents are: in a copy; in the block itself, which it has claimed; or, by a
 * `SnapshotMark`, still in place or not needed.
 */
import type { BufferRequest } from '../../messages/buffer-cache';
import type { ErrorCode } from '../../messages/errors';
import type { FileHandle } from '../../messages/files';
import type { Task } from '../../messages/bus/task';
import { encodeRuns, runsOf } from '../../messages/pointer-runs';
import { sectorsOf } from '../../ufs/block-map';
import {
  DIRECT_POINTERS,
  type InodeStorage,
  readPointer,
  SnapshotMark,
  writePointer,
} from '../../ufs/inode';
import type { SnapshotVolume } from './volume';

export function isAddress(pointer: number): boolean {
  return pointer > SnapshotMark.ownedBySnapshot;
}

export interface MapSurvey {
  /** The address of every block that the snapshot holds. */
  readonly owned: number[];
  /** The blocks that it marks as `ownedBySnapshot`. */
  readonly marked: number[];
}

export class Snapshot {
  /** Its indirect blocks: those that hold the map, in order, and those that only lead to them. */
  readonly leaves: number[] = [];
  readonly branches: number[] = [];
  /** It must survive a crash, so each copy has to be on the disk before the original changes. */
  isDurable = false;
  isListed = false;
  /** How many threads are consulting or changing its map on behalf of a write or a free. */
  users = 0;
  /** Where its next block would best go. */
  nextAddress = 0;
  /** What reading it gives once it has been given up. */
  failure: ErrorCode = 'EIO';
  /** Until step 8 asks for them: the blocks that a new snapshot has put in its map. */
  adopted: number[] | undefined = undefined;
  /** While its map is being read: what has been found before the block that has been `reached`. */
  private survey: (MapSurvey & { reached: number }) | undefined = undefined;

  constructor(
    readonly volume: SnapshotVolume,
    readonly file: FileHandle,
    readonly storage: InodeStorage,
  ) {}

  get isActive(): boolean {
    return this.volume.active.includes(this);
  }

  get blocks(): number {
    return Math.ceil(this.storage.size / this.volume.fs.blockBytes);
  }

  /** The buffer for one of its own blocks. */
  buffer(address: number): BufferRequest {
    const { device, fs } = this.volume;
    return {
      device,
      address,
      fragments: fs.fragmentsPerBlock,
      kind: 'snapshot',
      owner: this.file.inode,
    };
  }

  /** Gives one of its blocks these contents, and zeros after them. */
  fill(address: number, contents: Uint8Array): void {
    const { cache, device } = this.volume;
    cache.create(this.buffer(address)).set(contents);
    cache.release({ device, address, dirty: true });
  }

  /** The indirect block that has a block's pointer; undefined if the inode has it. */
  leafOf(block: number): number | undefined {
    if (block < DIRECT_POINTERS) return undefined;
    return this.leaves[Math.floor((block - DIRECT_POINTERS) / this.volume.fs.pointersPerBlock)];
  }

  /** The pointers from `first` on: `count` of them, or as many as are in one place. */
  *pointers(first: number, count: number): Task<number[]> {
    const { fs } = this.volume;
    const leaf = this.leafOf(first);
    const { slot, end } = this.span(first, count);
    if (leaf === undefined) return this.storage.pointers.slice(slot, end);
    return yield* this.volume.borrow(this.buffer(leaf), false, (bytes) => {
      const pointers: number[] = [];
      for (let at = slot; at < end; at++)
        pointers.push(readPointer(fs, bytes, at * fs.pointerBytes));
      return pointers;
    });
  }

  *pointer(block: number): Task<number> {
    return (yield* this.pointers(block, 1))[0];
  }

  /** Whether it reads this block in place, and so must save it before the block changes. */
  *dependsOn(block: number): Task<boolean> {
    return (yield* this.pointers(block, 1))[0] === SnapshotMark.notCopied;
  }

  /** Replaces each of `count` pointers by what `change` makes of it. */
  *edit(first: number, count: number, change: (pointer: number, block: number) => number): Task {
    const { volume, storage } = this;
    const { device, fs, kernel } = volume;
    for (let block = first; block < first + count;) {
      const start = block;
      const leaf = this.leafOf(block);
      const { slot, end } = this.span(block, first + count - block);
      const traced: number[] | undefined = kernel.isTraced() ? [] : undefined;
      const next = (old: number): number => {
        const pointer = change(old, block++);
        traced?.push(pointer);
        return pointer;
      };
      if (leaf === undefined) {
        for (let at = slot; at < end; at++) storage.pointers[at] = next(storage.pointers[at]);
      } else {
        yield* volume.borrow(this.buffer(leaf), true, (bytes) => {
          for (let at = slot * fs.pointerBytes; at < end * fs.pointerBytes; at += fs.pointerBytes) {
            writePointer(fs, bytes, at, next(readPointer(fs, bytes, at)));
          }
        });
      }
      if (!traced) continue;
      const pointers = encodeRuns(runsOf(traced));
      kernel.announce('snapshot.mapped', {
        device,
        inode: this.file.inode,
        first: start,
        pointers,
      });
    }
  }

  /** Makes `address` one of its own blocks, standing for `block`. */
  *adopt(block: number, address: number): Task {
    yield* this.edit(block, 1, () => address);
    this.storage.sectors += sectorsOf(this.volume.fs, this.volume.fs.fragmentsPerBlock);
    this.adopted?.push(address);
    if (this.survey && block < this.survey.reached) this.survey.owned.push(address);
  }

  /** Tells the file system what it now holds. */
  store(): Task {
    return this.volume.ffs.storeSnapshotFile({ file: this.file, storage: this.storage });
  }

  /**
   * Reads its whole map, which may be changing meanwhile. One thread does this at a time. A new
   * snapshot remembers the answer, and spares the writers a second pass over a map that may be large.
   */
  *readMap(): Task<MapSurvey> {
    const {
      adopted,
      volume: { fs },
    } = this;
    this.adopted = undefined;
    if (adopted) return { owned: [...this.branches, ...this.leaves, ...adopted], marked: [] };
    const survey = {
      owned: [...this.branches, ...this.leaves],
      marked: [] as number[],
      reached: 0,
    };
    this.survey = survey;
    try {
      while (survey.reached < this.blocks) {
        for (const pointer of yield* this.pointers(survey.reached, this.blocks - survey.reached)) {
          if (isAddress(pointer)) survey.owned.push(pointer);
          else if (pointer === SnapshotMark.ownedBySnapshot) survey.marked.push(survey.reached);
          survey.reached++;
        }
      }
    } finally {
      this.survey = undefined;
    }
    // A crash may have left the count wrong. Background fsck sees an empty file, and cannot mend it.
    this.storage.sectors = sectorsOf(fs, survey.owned.length * fs.fragmentsPerBlock);
    yield* this.volume.compute(this.blocks * fs.pointerBytes);
    return survey;
  }

  private span(first: number, count: number): { slot: number; end: number } {
    const room = first < DIRECT_POINTERS ? DIRECT_POINTERS : this.volume.fs.pointersPerBlock;
    const slot = first < DIRECT_POINTERS ? first : (first - DIRECT_POINTERS) % room;
    return { slot, end: Math.min(slot + count, room) };
  }
}
