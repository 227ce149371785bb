/** Writes a dump, record by record. */
import type { Task } from '../../../../messages/bus/task';
import { concatBytes, roundUp } from '../../../../ufs/bytes';
import {
  encodeHeader,
  encodeInodeMap,
  encodeTapeAttributes,
  encodeTapeDirectory,
  type Header,
  HeaderType,
  RECORD_BYTES,
  RECORDS_PER_HEADER,
  type TapeLabel,
} from '../../../../ufs/dump-format';
import { inodeCount } from '../../../../ufs/geometry';
import {
  FileFlag,
  FileType,
  fileType,
  type Inode,
  isDirectory,
  isSnapshot,
  WHITEOUT_INODE,
} from '../../../../ufs/inode';
import type { NumberedInode } from '../../../../ufs/reader';
import { CHUNK_BYTES } from '../../libc/io';
import type { StillVolume, Survey } from './survey';

const NOTHING = new Uint8Array(0);
const SPAN_BYTES = RECORDS_PER_HEADER * RECORD_BYTES;

/** A file's data, in pieces of `pieceBytes`. One that `has` denies is a hole. */
interface Contents {
  readonly size: number;
  readonly pieceBytes: number;
  has(piece: number): boolean;
  read(piece: number): Task<Uint8Array>;
}

function inMemory(bytes: Uint8Array): Contents {
  return {
    size: bytes.length,
    pieceBytes: CHUNK_BYTES,
    has: () => true,
    *read(piece) {
      return bytes.subarray(piece * CHUNK_BYTES, (piece + 1) * CHUNK_BYTES);
    },
  };
}

function recordsFor(bytes: number): number {
  return Math.ceil(bytes / RECORD_BYTES);
}

function allPresent(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(recordsFor(bytes.length)).fill(1);
}

export class Tape {
  records = 0;
  private held: Uint8Array[] = [];
  private heldBytes = 0;

  constructor(
    private readonly volume: StillVolume,
    private readonly label: TapeLabel,
    private readonly output: (data: Uint8Array) => Task,
  ) {}

  *begin({ used, directories, files }: Survey): Task {
    const count = inodeCount(this.volume.reader.fs);
    yield* this.header({ type: HeaderType.tape, inode: 0, present: NOTHING });
    const maps = [
      [HeaderType.usedMap, encodeInodeMap(count, used)],
      [HeaderType.dumpedMap, encodeInodeMap(count, [...directories, ...files])],
    ] as const;
    for (const [type, map] of maps) {
      yield* this.header({ type, inode: count - 1, present: allPresent(map) });
      yield* this.append(map);
    }
  }

  /** restore wants them in the order of their numbers. */
  *addAll(inodes: Iterable<number>): Task {
    const { device, reader } = this.volume;
    for (const number of Uint32Array.from(inodes).sort()) {
      const inode = yield* device.run(() => reader.inode(number));
      const attributes = encodeTapeAttributes(
        reader.fs,
        yield* device.run(() => reader.attributes(inode)),
      );
      const contents = yield* this.contentsOf(inode);
      const flags = inode.flags & ~FileFlag.SF_SNAPSHOT;
      const file = { ...inode, flags, size: contents.size, attributeBytes: attributes.length };
      yield* this.add(number, file, contents, attributes);
    }
  }

  /** The last block of the tape is filled up with end headers. */
  *end(recordsPerBlock: number): Task {
    const inode = inodeCount(this.volume.reader.fs) - 1;
    do yield* this.header({ type: HeaderType.end, inode, present: NOTHING });
    while (this.records % recordsPerBlock !== 0);
    yield* this.flush();
  }

  /** A snapshot goes on the tape as an empty file. */
  private *contentsOf(inode: NumberedInode): Task<Contents> {
    const { device, reader } = this.volume;
    const { blockBytes } = reader.fs;
    if (isDirectory(inode)) {
      const entries = yield* device.run(() => reader.entries(inode));
      const names = entries.filter((entry) => entry.inode !== WHITEOUT_INODE);
      return inMemory(encodeTapeDirectory(reader.fs, names));
    }
    if (inode.inlineTarget) return inMemory(inode.inlineTarget);
    const type = fileType(inode.mode);
    if (isSnapshot(inode) || (type !== FileType.regular && type !== FileType.symlink))
      return inMemory(NOTHING);
    const stored = yield* device.run(
      () => new Set(Array.from(reader.storedBlocks(inode), ({ block }) => block)),
    );
    return {
      size: inode.size,
      pieceBytes: blockBytes,
      has: (block) => stored.has(block),
      read: (block) => device.run(() => reader.read(inode, block * blockBytes, blockBytes)),
    };
  }

  /**
   * Extended attributes follow the data, and the last header leaves room for them. Under a header
   * of their own, they would make Linux's restore lose the next file.
   */
  private *add(inode: number, file: Inode, contents: Contents, attributes: Uint8Array): Task {
    const spanBytes = attributes.length === 0 ? SPAN_BYTES : SPAN_BYTES / 2;
    for (let start = 0; start === 0 || start < contents.size; start += spanBytes) {
      const end = Math.min(start + spanBytes, contents.size);
      const trailer = end === contents.size ? attributes : NOTHING;
      const present = concatBytes([presentRecords(contents, start, end), allPresent(trailer)]);
      const type = start === 0 ? HeaderType.inode : HeaderType.continuation;
      yield* this.header({ type, inode, file, present });
      for (let piece = start / contents.pieceBytes; piece * contents.pieceBytes < end; piece++) {
        if (contents.has(piece)) yield* this.append(yield* contents.read(piece));
      }
    }
    yield* this.append(attributes);
  }

  private header(header: Omit<Header, 'position'>): Task {
    return this.append(encodeHeader(this.label, { ...header, position: this.records }));
  }

  private *append(bytes: Uint8Array): Task {
    const length = roundUp(bytes.length, RECORD_BYTES);
    this.held.push(bytes, new Uint8Array(length - bytes.length));
    this.heldBytes += length;
    this.records += length / RECORD_BYTES;
    if (this.heldBytes >= CHUNK_BYTES) yield* this.flush();
  }

  private flush(): Task {
    const data = concatBytes(this.held);
    this.held = [];
    this.heldBytes = 0;
    return this.output(data);
  }
}

function presentRecords(contents: Contents, start: number, end: number): Uint8Array {
  const { pieceBytes } = contents;
  const present = new Uint8Array(recordsFor(end - start));
  for (let at = 0; start + at < end; at += pieceBytes) {
    if (contents.has((start + at) / pieceBytes))
      present.fill(1, at / RECORD_BYTES, (at + pieceBytes) / RECORD_BYTES);
  }
  return present;
}
