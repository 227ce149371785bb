/** Whether a file's size and bytes are ones that it could have had, sector by sector. */
import { isZero, latin1Text, roundDown, sameRange, SECTOR_BYTES } from '../../../ufs/bytes';
import { MAX_BLOCK_BYTES } from '../../../ufs/newfs/flags';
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
import type { PageLog, Reading } from './page-log';

/** One file on a crashed disk, and what it is to be held to. */
export interface Comparison {
  readonly path: string;
  readonly reader: VolumeReader;
  /** What `reader` reads through, unless it is inside a snapshot. */
  readonly log: PageLog | undefined;
  readonly found: NumberedInode;
  /** Of the volume as it was mounted. */
  readonly original: VolumeReader;
  readonly file: FileHistory;
  readonly promise: Acknowledgement;
  readonly moment: number;
}

const SHOWN_BYTES = 32;

/** Gives zeros that are good until its next call. One block is compared at a time. */
function scratch(): (length: number) => Uint8Array {
  const bytes = new Uint8Array(MAX_BLOCK_BYTES);
  return (length) => bytes.subarray(0, length).fill(0);
}
const [foundScratch, originalScratch] = [scratch(), scratch()];

export function checkContents(comparison: Comparison): Problem | undefined {
  const wrongSize = checkSize(comparison);
  if (wrongSize) return wrongSize;
  for (const block of blocksToCompare(comparison)) {
    const problem = checkUnlessPassed(comparison, block);
    if (problem) return problem;
  }
  return undefined;
}

/** A block that was found right. While the promise is the same, what is allowed only grows. */
interface PassedBlock {
  readonly address: number;
  readonly length: number;
  readonly promise: Acknowledgement;
  readonly moment: number;
  readonly reading: Reading<unknown>;
}

/** By the number of the block. */
const passedBlocks = new WeakMap<FileHistory, Map<number, PassedBlock>>();

function checkUnlessPassed(comparison: Comparison, block: number): Problem | undefined {
  const { log, reader, found, file, promise, moment } = comparison;
  if (!log) return checkBlock(comparison, block);
  const { blockBytes } = reader.fs;
  const address = reader.addressOf(found, block);
  const length = Math.min(blockBytes, found.size - block * blockBytes);
  let blocks = passedBlocks.get(file);
  if (!blocks) passedBlocks.set(file, (blocks = new Map<number, PassedBlock>()));
  const passed = blocks.get(block);
  const isAsBefore = passed?.address === address && passed.length === length;
  if (
    isAsBefore &&
    passed.promise === promise &&
    passed.moment <= moment &&
    log.stillHas(passed.reading)
  ) {
    log.recall(passed.reading);
    return undefined;
  }
  const reading = log.noting(() => checkBlock(comparison, block));
  if (!reading.result) blocks.set(block, { address, length, promise, moment, reading });
  return log.recall(reading);
}

/** A write raises the size a block at a time, so any size between two possible ones is possible. */
function checkSize({ path, found, file, promise, moment }: Comparison): Problem | undefined {
  const size = file.original?.size ?? 0;
  const truncations = file.changes.filter(({ data }) => !data);
  let [least, most] = [Infinity, 0];
  for (const truncation of possible([fromTheStart(size), ...truncations], promise, moment)) {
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
  const bytes = reader.read(found, start, reader.fs.blockBytes, foundScratch);
  const end = start + bytes.length;
  const first: ContentChange[] = [fromTheStart(0)];
  if (file.original) {
    const data = original.read(file.original, start, bytes.length, originalScratch);
    first.splice(0, 1, fromTheStart(start, data), fromTheStart(start + data.length));
  }
  const changes: ContentChange[] = [];
  const edges = [end];
  for (const change of first.concat(file.changes)) {
    if (change.began > moment || change.offset >= end || endOf(change) <= start) continue;
    changes.push(change);
    if (change.offset > start) edges.push(change.offset);
    if (endOf(change) < end) edges.push(endOf(change));
  }
  let from = start;
  for (const to of edges.sort((a, b) => a - b)) {
    if (to === from) continue;
    const versions = changes.filter((change) => change.offset <= from && endOf(change) >= to);
    const allowed = possible(versions, promise, moment);
    const wrong = firstMismatch(bytes.subarray(from - start, to - start), from, allowed);
    if (wrong) return describe(comparison, wrong, versions);
    from = to;
  }
  return undefined;
}

/** What the file had at the mount: this data, or without any, nothing from `offset` on. */
function fromTheStart(offset: number, data?: Uint8Array): ContentChange {
  return { offset, data, reach: offset, began: FROM_THE_START.began, ended: FROM_THE_START.ended };
}

function endOf({ offset, data }: ContentChange): number {
  return offset + (data?.length ?? Infinity);
}

interface Piece {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

function matches({ offset, bytes }: Piece, change: ContentChange): boolean {
  const at = offset - change.offset;
  return change.data ? sameRange(bytes, 0, change.data, at, bytes.length) : isZero(bytes);
}

function firstMismatch(
  bytes: Uint8Array,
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
  const text = latin1Text(piece.bytes.subarray(0, SHOWN_BYTES)).replace(/[^ -~]/g, '.');
  return {
    kind: 'foreign-data',
    detail: `${path} has data that it was never given ${where}: "${text}"`,
  };
}
