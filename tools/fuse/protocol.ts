/**
 * The messages that Linux exchanges with a FUSE server (`<linux/fuse.h>`, version 7.33), on a
 * little-endian host. Each decoder and encoder names the C structure that it follows.
 */
import { constants } from 'node:os';
import type { ErrorCode } from '../../messages/errors';
import type { FileStatus } from '../../messages/files';
import type { MountStatus } from '../../messages/system-calls';
import { readInt64, roundUp, write64 } from '../../ufs/bytes';
import { MAX_NAME_BYTES } from '../../ufs/directory';
import type { Timestamp } from '../../ufs/inode';
import { decodeText, encodeText } from '../../ufs/names';

// prettier-ignore
export const OPERATIONS = {
  1: 'lookup', 2: 'forget', 3: 'getattr', 4: 'setattr', 5: 'readlink', 6: 'symlink', 8: 'mknod',
  9: 'mkdir', 10: 'unlink', 11: 'rmdir', 12: 'rename', 13: 'link', 14: 'open', 15: 'read',
  16: 'write', 17: 'statfs', 18: 'release', 20: 'fsync', 21: 'setxattr', 22: 'getxattr',
  23: 'listxattr', 24: 'removexattr', 26: 'init', 27: 'opendir', 28: 'readdir', 29: 'releasedir',
  30: 'fsyncdir', 35: 'create', 36: 'interrupt', 42: 'batchForget', 45: 'rename2',
} as const;
export type Operation = (typeof OPERATIONS)[keyof typeof OPERATIONS];

export const ROOT_NODE = 1;
export const MAX_TRANSFER_BYTES = 2 ** 20;
/** The longest request: a write, with room for its headers. */
export const MAX_REQUEST_BYTES = MAX_TRANSFER_BYTES + 4096;
export const NOTHING = Buffer.alloc(0);

const REQUEST_HEADER_BYTES = 40;
const REPLY_HEADER_BYTES = 16;
const ATTRIBUTES_BYTES = 88;
const DIRENT_HEADER_BYTES = 24;
/** What `stat` advises programs to read and write at a time. */
const ADVISED_TRANSFER_BYTES = 2 ** 16;

const InitFlag = {
  asyncRead: 1 << 0,
  bigWrites: 1 << 5,
  /** Linux drops a file's cached pages when it sees that the file's time has changed. */
  autoInvalidateData: 1 << 12,
  maxPages: 1 << 22,
  /** The server clears set-id bits, which spares each write a request for an attribute. */
  handleKillPrivileges: 1 << 28,
};

/** An errno that the machine has no name for. */
export class LinuxError extends Error {
  constructor(readonly code: keyof typeof constants.errno) {
    super(code);
  }
}

const LINUX_NAMES: Partial<Record<ErrorCode, string>> = { EFTYPE: 'EINVAL', ENOATTR: 'ENODATA' };

export function errnoOf(code: string): number {
  const numbers: Partial<Record<string, number>> = constants.errno;
  return numbers[LINUX_NAMES[code as ErrorCode] ?? code] ?? constants.errno.EIO;
}

/** `fuse_in_header`, and what follows it. Offsets count from the end of the header. */
export class Request {
  readonly operation: Operation | undefined;
  readonly node: number;
  readonly uid: number;
  readonly gid: number;
  readonly pid: number;

  constructor(private readonly bytes: Buffer) {
    this.operation = (OPERATIONS as Partial<Record<number, Operation>>)[bytes.readUInt32LE(4)];
    this.node = readInt64(bytes, 16, true);
    this.uid = bytes.readUInt32LE(24);
    this.gid = bytes.readUInt32LE(28);
    this.pid = bytes.readUInt32LE(32);
  }

  int32(at: number): number {
    return this.bytes.readUInt32LE(REQUEST_HEADER_BYTES + at);
  }

  int64(at: number): number {
    return readInt64(this.bytes, REQUEST_HEADER_BYTES + at, true);
  }

  /** The strings that start at `at`, each of which ends in a NUL. */
  names(at: number): string[] {
    return decodeText(this.bytes, REQUEST_HEADER_BYTES + at, this.bytes.length - 1).split('\0');
  }

  /** The last bytes of the request. They last only until it has been answered. */
  tail(length: number): Buffer {
    return this.bytes.subarray(this.bytes.length - length);
  }

  /** `fuse_out_header`, and the body. */
  reply(body: Uint8Array, errno = 0): Uint8Array[] {
    const header = Buffer.allocUnsafe(REPLY_HEADER_BYTES);
    header.writeUInt32LE(REPLY_HEADER_BYTES + body.length, 0);
    header.writeInt32LE(-errno, 4);
    this.bytes.copy(header, 8, 8, 16);
    return body.length > 0 ? [header, body] : [header];
  }
}

/** What `fuse_setattr_in` asks to change. */
export interface Changes {
  readonly mode?: number;
  readonly uid?: number;
  readonly gid?: number;
  readonly size?: number;
  readonly atime?: Timestamp | 'now';
  readonly mtime?: Timestamp | 'now';
  /** The open file that the call was made on. */
  readonly handle?: number;
  readonly clearsSetId: boolean;
}

export function decodeChanges(request: Request): Changes {
  const valid = request.int32(0);
  const given = <Value>(bit: number, value: Value): Value | undefined =>
    valid & (1 << bit) ? value : undefined;
  const time = (nowBit: number, secondsAt: number, nanosecondsAt: number): Timestamp | 'now' =>
    given(nowBit, 'now' as const) ?? {
      seconds: request.int64(secondsAt),
      nanoseconds: request.int32(nanosecondsAt),
    };
  return {
    mode: given(0, request.int32(68)),
    uid: given(1, request.int32(76)),
    gid: given(2, request.int32(80)),
    size: given(3, request.int64(16)),
    atime: given(4, time(7, 32, 56)),
    mtime: given(5, time(8, 40, 60)),
    handle: given(6, request.int64(8)),
    clearsSetId: given(11, true) ?? false,
  };
}

/** Small buffers come from Node's pool, which is far quicker than an allocation for each. */
function zeros(length: number): Buffer {
  return Buffer.allocUnsafe(length).fill(0);
}

/** `fuse_init_out`. With no flag for locks, Linux keeps them itself. */
export function encodeInit(request: Request, isShared: boolean): Buffer {
  const { autoInvalidateData, ...always } = InitFlag;
  const wanted = Object.values(always).reduce((all, flag) => all | flag);
  const bytes = zeros(64);
  bytes.writeUInt32LE(7, 0);
  bytes.writeUInt32LE(33, 4);
  bytes.writeUInt32LE(request.int32(8), 8);
  bytes.writeUInt32LE((wanted | (isShared ? autoInvalidateData : 0)) & request.int32(12), 12);
  bytes.writeUInt32LE(MAX_TRANSFER_BYTES, 20);
  bytes.writeUInt16LE(MAX_TRANSFER_BYTES / 4096, 28);
  return bytes;
}

/** A file's status, with the numbers by which Linux is to know the file and its owner. */
export interface Attributes {
  readonly status: FileStatus;
  readonly inode: number;
  readonly uid: number;
  readonly gid: number;
}

/** `fuse_attr`.  */
function writeAttributes(bytes: Buffer, at: number, attributes: Attributes): void {
  const { status, inode, uid, gid } = attributes;
  const times = [status.atime, status.mtime, status.ctime];
  [inode, status.size, status.sectors, ...times.map(({ seconds }) => seconds)].forEach(
    (value, index) => write64(bytes, at + 8 * index, value, true),
  );
  [
    ...times.map(({ nanoseconds }) => nanoseconds),
    ...[status.mode, status.links, uid, gid, status.deviceNumber, ADVISED_TRANSFER_BYTES],
  ].forEach((value, index) => bytes.writeUInt32LE(value >>> 0, at + 48 + 4 * index));
}

/** `fuse_attr_out`. Linux may remember it for `cacheSeconds`. */
export function encodeAttributes(attributes: Attributes, cacheSeconds: number): Buffer {
  const bytes = zeros(16 + ATTRIBUTES_BYTES);
  bytes.writeUInt32LE(cacheSeconds, 0);
  writeAttributes(bytes, 16, attributes);
  return bytes;
}

/** `fuse_entry_out`. Node 0, with no attributes, says that there is no such name. */
export function encodeEntry(node: number, cacheSeconds: number, attributes?: Attributes): Buffer {
  const bytes = zeros(40 + ATTRIBUTES_BYTES);
  write64(bytes, 0, node, true);
  bytes.writeUInt32LE(cacheSeconds, 16);
  bytes.writeUInt32LE(cacheSeconds, 24);
  if (attributes) writeAttributes(bytes, 40, attributes);
  return bytes;
}

/** `fuse_open_out` */
export function encodeOpened(handle: number, keepsCachedPages = false): Buffer {
  const bytes = zeros(16);
  write64(bytes, 0, handle, true);
  bytes.writeUInt32LE(keepsCachedPages ? 2 : 0, 8);
  return bytes;
}

/** `fuse_write_out` and `fuse_getxattr_out` */
export function encodeCount(count: number): Buffer {
  const bytes = zeros(8);
  bytes.writeUInt32LE(count);
  return bytes;
}

/** `fuse_kstatfs` */
export function encodeVolumeStatus(volume: MountStatus): Buffer {
  const { totalFragments, freeFragments, availableFragments, totalInodes, freeInodes } = volume;
  const bytes = zeros(80);
  [totalFragments, freeFragments, availableFragments, totalInodes, freeInodes].forEach(
    (count, index) => write64(bytes, 8 * index, Math.max(count, 0), true),
  );
  bytes.writeUInt32LE(volume.blockBytes, 40);
  bytes.writeUInt32LE(MAX_NAME_BYTES, 44);
  bytes.writeUInt32LE(volume.fragmentBytes, 48);
  return bytes;
}

/** As many `fuse_dirent`s as fit, from entry `first` on. Each gives the index of the next. */
export function encodeEntries(
  entries: readonly { name: string; inode: number; kind: number }[],
  first: number,
  roomBytes: number,
): Buffer {
  const bytes = zeros(roomBytes);
  let at = 0;
  for (let index = first; index < entries.length; index++) {
    const { name, inode, kind } = entries[index];
    const text = encodeText(name);
    const end = at + roundUp(DIRENT_HEADER_BYTES + text.length, 8);
    if (end > roomBytes) break;
    write64(bytes, at, inode, true);
    write64(bytes, at + 8, index + 1, true);
    bytes.writeUInt32LE(text.length, at + 16);
    bytes.writeUInt32LE(kind, at + 20);
    bytes.set(text, at + DIRENT_HEADER_BYTES);
    at = end;
  }
  return bytes.subarray(0, at);
}
