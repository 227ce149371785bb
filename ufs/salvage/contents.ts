/** The bytes of a file: all that its pointers still lead to. */
import { blocksUnder, firstBlockOfLevel, fragmentsOfBlock } from '../block-map';
import { isDataExtent, volumeBlocks } from '../geometry';
import { DIRECT_POINTERS, type Inode, isSnapshot, isSnapshotMark, readPointer } from '../inode';
import { formatSize } from '../sizes';
import { type Complain, type DamagedVolume, type Loss, lossAt } from './volume';

export interface Piece {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** Part of a file that lies in one stretch of the volume. */
export interface Run {
  readonly offset: number;
  readonly position: number;
  length: number;
}

type Lose = (loss: Loss) => void;

const RANGES_SHOWN = 3;

/**
 * Gives a file's data in order, without its holes and losses, and then complains of the losses.
 * Each piece is a part of `buffer`, and lasts until the next is asked for.
 */
export function* readFile(
  volume: DamagedVolume,
  file: Inode,
  buffer: Uint8Array,
  complain: Complain,
): Generator<Piece, void> {
  if (file.inlineTarget) {
    yield { offset: 0, bytes: file.inlineTarget };
    return;
  }
  const account = new LossAccount();
  for (const run of storedRuns(volume, file, (loss) => account.add(loss))) {
    for (let done = 0; done < run.length; done += buffer.length) {
      const bytes = buffer.subarray(0, Math.min(buffer.length, run.length - done));
      const offset = run.offset + done;
      let start = 0;
      for (const loss of volume.read(run.position + done, bytes)) {
        if (loss.offset > start) {
          yield { offset: offset + start, bytes: bytes.subarray(start, loss.offset) };
        }
        account.add({ ...loss, offset: offset + loss.offset });
        start = loss.offset + loss.length;
      }
      if (start < bytes.length) yield { offset: offset + start, bytes: bytes.subarray(start) };
    }
  }
  account.describe(file.size, complain);
}

/** Blocks that follow each other on the volume are joined, so that one read fetches them. */
export function* storedRuns(volume: DamagedVolume, file: Inode, lose: Lose): Generator<Run, void> {
  const tree = new PointerTree(volume, file);
  let run: Run | undefined;
  for (const [slot, address] of file.pointers.entries()) {
    const level = Math.max(slot - DIRECT_POINTERS + 1, 0);
    const block = level === 0 ? slot : firstBlockOfLevel(volume.fs, level);
    if (block * volume.fs.blockBytes >= file.size) break;
    for (const next of tree.below(address, block, level)) {
      if (run && 'position' in next && isContinuedBy(run, next)) {
        run.length += next.length;
        continue;
      }
      if (run) yield run;
      run = undefined;
      if ('position' in next) run = next;
      else lose(next);
    }
  }
  if (run) yield run;
}

function isContinuedBy({ offset, position, length }: Run, next: Run): boolean {
  return offset + length === next.offset && position + length === next.position;
}

class PointerTree {
  /** Stops indirect blocks that point at each other from multiplying the work. */
  private budget: number;

  constructor(
    private readonly volume: DamagedVolume,
    private readonly file: Inode,
  ) {
    this.budget = 2 * volumeBlocks(volume.fs) + DIRECT_POINTERS;
  }

  /** The blocks under one pointer, the first of which is `block`. Level 0 points at data. */
  *below(address: number, block: number, level: number): Generator<Run | Loss, void> {
    const { volume, file } = this;
    const { fs } = volume;
    const { offset, length } = this.rangeOf(block, level);
    if (isSnapshot(file) && address === 0) {
      // What a snapshot has not copied is still in its place on the volume.
      const rest = Math.min(length, volume.sizeBytes - offset);
      if (rest > 0) yield { offset, position: offset, length: rest };
    } else if (address === 0 || (isSnapshot(file) && isSnapshotMark(address))) {
      return;
    } else if (--this.budget < 0) {
      yield { offset, length, cause: 'a loop of indirect blocks' };
    } else if (!isDataExtent(fs, address, fragmentsOfBlock(fs, file.size, block))) {
      yield { offset, length, cause: 'a bad block address' };
    } else if (level === 0) {
      yield { offset, position: address * fs.fragmentBytes, length };
    } else {
      yield* this.belowIndirect(address, block, level);
    }
  }

  private *belowIndirect(
    address: number,
    first: number,
    level: number,
  ): Generator<Run | Loss, void> {
    const { fs } = this.volume;
    const pointers = this.volume.metadataBlock(address);
    const span = blocksUnder(fs, level - 1);
    for (let slot = 0; slot < fs.pointersPerBlock; slot++) {
      const [block, at] = [first + slot * span, slot * fs.pointerBytes];
      if (block * fs.blockBytes >= this.file.size) break;
      const loss = lossAt(pointers, at, fs.pointerBytes);
      if (loss) yield { ...this.rangeOf(block, level - 1), cause: loss.cause };
      else yield* this.below(readPointer(fs, pointers.bytes, at), block, level - 1);
    }
  }

  private rangeOf(block: number, level: number): { offset: number; length: number } {
    const { fs } = this.volume;
    const offset = block * fs.blockBytes;
    const length = Math.min(blocksUnder(fs, level) * fs.blockBytes, this.file.size - offset);
    return { offset, length };
  }
}

interface Tally {
  bytes: number;
  count: number;
  end: number;
  /** The first few ranges. */
  readonly shown: { readonly start: number; end: number }[];
}

/** Sums up any number of losses in one line for each cause. */
class LossAccount {
  private readonly byCause = new Map<string, Tally>();

  add({ offset, length, cause }: Loss): void {
    const tally = this.byCause.get(cause) ?? { bytes: 0, count: 0, end: -1, shown: [] };
    this.byCause.set(cause, tally);
    if (offset !== tally.end) tally.count++;
    tally.bytes += length;
    tally.end = offset + length;
    if (tally.count > RANGES_SHOWN) return;
    (tally.shown[tally.count - 1] ??= { start: offset, end: 0 }).end = tally.end;
  }

  describe(sizeBytes: number, complain: Complain): void {
    for (const [cause, { bytes, count, shown }] of this.byCause) {
      const ranges = shown.map(({ start, end }) => `${start}-${end - 1}`).join(', ');
      const more = count > RANGES_SHOWN ? ` and ${count - RANGES_SHOWN} more` : '';
      const share = `${formatSize(bytes)} of ${formatSize(sizeBytes)}`;
      complain(`${share} lost to ${cause} (bytes ${ranges}${more})`);
    }
  }
}
