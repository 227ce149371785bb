/**
 * Undo files: what each write of a repair replaced, and with what. docs/repair.md has the format.
 * A record is on the host's disk before its write is made, so a repair may be killed at any point.
 */
import * as fs from 'node:fs';
import { InputError } from '../../messages/host-errors';
import { onHostFile } from '../../boot/host/errors';
import { writeFully } from '../../boot/host/image-file';
import {
  concatBytes,
  readInt64,
  readUint32,
  sameBytes,
  SECTOR_BYTES,
  write32,
  write64,
} from '../../ufs/bytes';
import { type HashedRange, hashHolds, storeHash } from '../../ufs/check-hash';
import { type Batch, BATCH_BYTES, type Medium, readBytes, type NextBatch } from '../../ufs/medium';
import { decodeText, encodeText } from '../../ufs/names';
import { withZerosForLosses } from '../../ufs/unreadable';

const MAGIC = 'bgfsck-undo\n';
const VERSION = 1;
const Header = { version: 12, volumeBytes: 16, length: 24 } as const;
const Field = { offset: 0, length: 8, hash: 12, bytes: 16 } as const;

interface Change {
  readonly offset: number;
  readonly before: Uint8Array;
  readonly after: Uint8Array;
}

interface UndoLog {
  readonly changes: Change[];
  /** Where the last whole record ends. */
  readonly end: number;
}

/** A medium that records each write first. It adds to a file that an earlier run on this volume left. */
export class UndoRecorder implements Medium {
  readonly sizeBytes: number;
  private readonly fd: number;
  private end = 0;

  constructor(
    private readonly path: string,
    private readonly medium: Medium,
    image: string,
  ) {
    this.sizeBytes = medium.sizeBytes;
    const existing = onHostFile(path, () => fs.statSync(path, { throwIfNoEntry: false }));
    if (existing && (existing.size > 0 || !existing.isFile())) {
      this.end = readLog(path, medium, image).end;
    }
    // It holds directories' contents, which not everyone who can list this one may be meant to read.
    this.fd = onHostFile(path, () => fs.openSync(path, existing ? 'r+' : 'wx', 0o600));
    onHostFile(path, () => fs.ftruncateSync(this.fd, this.end));
    if (this.end === 0) this.append(encodeHeader(medium.sizeBytes));
  }

  read(offset: number, into: Uint8Array): void {
    this.medium.read(offset, into);
  }

  readAhead(batches: readonly Batch[], origin?: number): NextBatch | undefined {
    return this.medium.readAhead?.(batches, origin);
  }

  write(offset: number, after: Uint8Array): void {
    const before = readOrZeros(this.medium, offset, after.length);
    this.append(encodeChange({ offset, before, after }));
    this.medium.write(offset, after);
  }

  close(): void {
    fs.closeSync(this.fd);
  }

  private append(bytes: Uint8Array): void {
    onHostFile(this.path, () => {
      writeFully(this.fd, bytes, this.end);
      fs.fdatasyncSync(this.fd);
    });
    this.end += bytes.length;
  }
}

/**
 * Gives each sector what it held before the first write to it, and returns the bytes written. A
 * sector that holds that already is left alone: in a sparse image, writing it could need new space.
 */
export function restore(path: string, medium: Medium, image: string): number {
  const originals = new Map<number, Uint8Array>();
  for (const { offset, before } of readLog(path, medium, image).changes.toReversed()) {
    for (let at = 0; at < before.length; at += SECTOR_BYTES) {
      // Set anew, so that the superblock, which was written first, is put back last.
      originals.delete(offset + at);
      originals.set(offset + at, before.subarray(at, at + SECTOR_BYTES));
    }
  }
  const changed = [...originals].filter(
    ([offset, bytes]) => !sameBytes(bytes, readOrZeros(medium, offset, SECTOR_BYTES)),
  );
  for (const [offset, bytes] of changed) medium.write(offset, bytes);
  return changed.length * SECTOR_BYTES;
}

/** A check takes an unreadable sector for zeros, and so does its record. */
function readOrZeros(medium: Medium, offset: number, length: number): Uint8Array {
  return readBytes(withZerosForLosses(medium), offset, length);
}

function encodeHeader(volumeBytes: number): Uint8Array {
  const header = new Uint8Array(Header.length);
  header.set(encodeText(MAGIC));
  write32(header, Header.version, VERSION, true);
  write64(header, Header.volumeBytes, volumeBytes, true);
  return header;
}

function encodeChange({ offset, before, after }: Change): Uint8Array {
  const record = concatBytes([new Uint8Array(Field.bytes), before, after]);
  write64(record, Field.offset, offset, true);
  write32(record, Field.length, before.length, true);
  storeHash(record, hashedRange(record), true);
  return record;
}

function hashedRange(record: Uint8Array): HashedRange {
  return { start: 0, length: record.length, field: Field.hash };
}

/** Reads an undo file, and makes sure that it belongs to this volume as it now is. */
function readLog(path: string, medium: Medium, image: string): UndoLog {
  const status = onHostFile(path, () => fs.statSync(path));
  if (!status.isFile()) throw new InputError(`${path}: not an undo file`);
  const fd = onHostFile(path, () => fs.openSync(path, 'r'));
  const read = (at: number, length: number): Uint8Array => {
    const bytes = new Uint8Array(Math.min(length, status.size - at));
    onHostFile(path, () => fs.readSync(fd, bytes, 0, bytes.length, at));
    return bytes;
  };
  try {
    const volumeBytes = decodeHeader(path, read(0, Header.length));
    const log = decodeChanges(path, status.size, read);
    if (volumeBytes !== medium.sizeBytes || !matches(log.changes, medium)) {
      throw new InputError(`${path}: not recorded from ${image}, or that has been changed since`);
    }
    return log;
  } finally {
    fs.closeSync(fd);
  }
}

function decodeHeader(path: string, header: Uint8Array): number {
  if (header.length < Header.length || decodeText(header, 0, MAGIC.length) !== MAGIC) {
    throw new InputError(`${path}: not an undo file`);
  }
  const version = readUint32(header, Header.version, true);
  if (version !== VERSION) {
    throw new InputError(`${path}: undo format ${version}; this bgfsck knows format ${VERSION}`);
  }
  return readInt64(header, Header.volumeBytes, true);
}

/** A last record that is cut short was never acted on. */
function decodeChanges(
  path: string,
  size: number,
  read: (at: number, length: number) => Uint8Array,
): UndoLog {
  const changes: Change[] = [];
  let end: number = Header.length;
  while (end + Field.bytes <= size) {
    const length = readUint32(read(end, Field.bytes), Field.length, true);
    const damaged = new InputError(`${path}: damaged at byte ${end}`);
    if (length === 0 || length > BATCH_BYTES || length % SECTOR_BYTES !== 0) throw damaged;
    const record = read(end, Field.bytes + 2 * length);
    if (record.length < Field.bytes + 2 * length) break;
    if (!hashHolds(record, hashedRange(record), true)) throw damaged;
    changes.push({
      offset: readInt64(record, Field.offset, true),
      before: record.subarray(Field.bytes, Field.bytes + length),
      after: record.subarray(Field.bytes + length),
    });
    end += record.length;
  }
  return { changes, end };
}

/** Whether each sector that was written holds one of the things that it has held in the repair. */
function matches(changes: readonly Change[], medium: Medium): boolean {
  const isKnown = new Map<number, boolean>();
  for (const { offset, before, after } of changes) {
    if (offset < 0 || offset + before.length > medium.sizeBytes) return false;
    const now = readOrZeros(medium, offset, before.length);
    for (let at = 0; at < now.length; at += SECTOR_BYTES) {
      const holds = (bytes: Uint8Array): boolean =>
        sameBytes(now.subarray(at, at + SECTOR_BYTES), bytes.subarray(at, at + SECTOR_BYTES));
      isKnown.set(offset + at, isKnown.get(offset + at) === true || holds(before) || holds(after));
    }
  }
  return [...isKnown.values()].every(Boolean);
}
