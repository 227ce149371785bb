/** Whether a file's size and bytes are ones that it could have had, sector by sector. */
import { isZero, roundDown, SECTOR_BYTES } from '../../../ufs/bytes';
import type { NumberedInode, VolumeReader } from '../../../ufs/reader';
import type { ContentChange, FileHistory } from '../promises/file-history';
import {
  type Acknowledgement,
  because,
  FROM_THE_START,
  isSettled,
  possible,
} from '../promises/versions';
import type { Problem } from '../results';

/** One file on a crashed disk, and what it is to be held to. */
export interface Comparison {
  readonly path: string;
  readonly reader: VolumeReader;
  readonly found: NumberedInode;
  /** Of the volume as it was mounted. */
  readonly original: VolumeReader;
  readonly file: FileHistory;
  readonly promise: Acknowledgement;
  readonly moment: number;
}

const SHOWN_BYTES = 32;

export function checkContents(comparison: Comparison): Problem | undefined {
  const wrongSize = checkSize(comparison);
  if (wrongSize) return wrongSize;
  for (const block of blocksToCompare(comparison)) {
    const problem = checkBlock(comparison, block);
    if (problem) return problem;
  }
  return undefined;
}

/** A write raises the size a block at a time, so any size between two possible ones is possible. */
function checkSize({ path, found, file, promise, moment }: Comparison): Problem | undefined {
  const size = file.original?.size ?? 0;
  const truncations = file.changes.filter(({ data }) => !data);
  const start: ContentChange = { offset: size, reach: size, ...FROM_THE_START };
  let [least, most] = [Infinity, 0];
  for (const truncation of possible([start, ...truncations], promise, moment)) {
    let surely = truncation.offset;
    for (const write of file.changes) {
      if (!write.data || write.began > moment || write.ended < truncation.began) continue;
      const end = write.data.length > 0 ? write.offset + write.data.length : 0;
      if (isSettled(write, promise) && write.began > truncation.ended)
        surely = Math.max(surely, end);
      most = Math.max(most, isSettled(write, promise) ? end : write.reach);
    }
    [least, most] = [Math.min(least, surely), Math.max(most, surely)];
  }
  if (found.size >= least && found.size <= most) return undefined;
  const right = least === most ? `${least}` : `from ${least} to ${most}`;
  const detail = `${path} has ${found.size} bytes and not ${right}, ${because(promise, file.changes)}`;
  return { kind: 'lost-data', detail };
}

/** Any other block is a hole that has never been anything else. */
function blocksToCompare({ reader, found, original, file }: Comparison): number[] {
  const { blockBytes } = reader.fs;
  const blocks = new Set<number>();
  for (const { block } of reader.storedBlocks(found)) blocks.add(block);
  if (file.original)
    for (const { block } of original.storedBlocks(file.original)) blocks.add(block);
  for (const { offset, data } of file.changes) {
    const end = (offset + (data?.length ?? 0)) / blockBytes;
    for (let block = Math.floor(offset / blockBytes); block < end; block++) blocks.add(block);
  }
  return [...blocks].filter((block) => block * blockBytes < found.size);
}

function checkBlock(comparison: Comparison, block: number): Problem | undefined {
  const { reader, found, original, file, promise, moment } = comparison;
  const start = block * reader.fs.blockBytes;
  const bytes = Buffer.from(reader.read(found, start, reader.fs.blockBytes).buffer);
  const end = start + bytes.length;
  const first: ContentChange[] = [{ offset: 0, reach: 0, ...FROM_THE_START }];
  if (file.original) {
    const data = original.read(file.original, start, bytes.length);
    const old = { offset: start, data, reach: 0, ...FROM_THE_START };
    first.splice(0, 1, old, { offset: start + data.length, reach: 0, ...FROM_THE_START });
  }
  const changes = [...first, ...file.changes].filter(
    (change) => change.began <= moment && change.offset < end && endOf(change) > start,
  );
  const edges = changes.flatMap((change) => [change.offset, endOf(change)]);
  const inner = [...new Set(edges)].filter((edge) => edge > start && edge < end);
  let from = start;
  for (const to of [...inner.sort((a, b) => a - b), end]) {
    const versions = changes.filter((change) => change.offset <= from && endOf(change) >= to);
    const allowed = possible(versions, promise, moment);
    const wrong = firstMismatch(bytes.subarray(from - start, to - start), from, allowed);
    if (wrong) return describe(comparison, wrong, versions);
    from = to;
  }
  return undefined;
}

function endOf({ offset, data }: ContentChange): number {
  return offset + (data?.length ?? Infinity);
}

interface Piece {
  readonly offset: number;
  readonly bytes: Buffer;
}

function matches({ offset, bytes }: Piece, change: ContentChange): boolean {
  const at = offset - change.offset;
  return change.data ? bytes.compare(change.data, at, at + bytes.length) === 0 : isZero(bytes);
}

function firstMismatch(
  bytes: Buffer,
  start: number,
  allowed: readonly ContentChange[],
): Piece | undefined {
  if (allowed.some((change) => matches({ offset: start, bytes }, change))) return undefined;
  for (let offset = start; offset < start + bytes.length;) {
    const next = roundDown(offset, SECTOR_BYTES) + SECTOR_BYTES;
    const piece = { offset, bytes: bytes.subarray(offset - start, next - start) };
    if (!allowed.some((change) => matches(piece, change))) return piece;
    offset = next;
  }
  return undefined;
}

function describe(
  { path, promise }: Comparison,
  piece: Piece,
  versions: readonly ContentChange[],
): Problem {
  const where = `at byte ${piece.offset}`;
  const isBlank = isZero(piece.bytes);
  if (isBlank || versions.some((change) => matches(piece, change))) {
    const what = isBlank ? 'zeros' : 'its earlier data';
    return {
      kind: 'lost-data',
      detail: `${path} has ${what} ${where}, ${because(promise, versions)}`,
    };
  }
  const text = piece.bytes.toString('latin1', 0, SHOWN_BYTES).replace(/[^ -~]/g, '.');
  return {
    kind: 'foreign-data',
    detail: `${path} has data that it was never given ${where}: "${text}"`,
  };
}
