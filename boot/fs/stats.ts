/** What `stat`, `statfs` and `readdir` return, in the shapes that `node:fs` gives them. */
import type { FileStatus, VolumeStatus } from '../../messages/files';
import { FileType, fileType, type Timestamp } from '../../ufs/inode';

/** The size of transfer that `stat` advises: the block of a volume made with newfs's defaults. */
const ADVISED_TRANSFER_BYTES = 32_768;
/** The superblock's magic number, by UFS version, which `statfs` gives as the type. */
const VOLUME_TYPES = { 1: 0x011954, 2: 0x19540119 };

export interface StatOptions {
  readonly bigint?: boolean;
  readonly throwIfNoEntry?: boolean;
}

abstract class Typed {
  protected abstract fileType(): number;

  isFile(): boolean {
    return this.fileType() === FileType.regular;
  }

  isDirectory(): boolean {
    return this.fileType() === FileType.directory;
  }

  isSymbolicLink(): boolean {
    return this.fileType() === FileType.symlink;
  }

  isFIFO(): boolean {
    return this.fileType() === FileType.fifo;
  }

  isSocket(): boolean {
    return this.fileType() === FileType.socket;
  }

  isBlockDevice(): boolean {
    return this.fileType() === FileType.blockDevice;
  }

  isCharacterDevice(): boolean {
    return this.fileType() === FileType.characterDevice;
  }
}

export class Dirent<Name = string> extends Typed {
  /** The older name of `parentPath`. */
  readonly path: string;
  readonly #type: number;

  constructor(
    public name: Name,
    readonly parentPath: string,
    mode: number,
  ) {
    super();
    this.path = parentPath;
    this.#type = fileType(mode);
  }

  protected fileType(): number {
    return this.#type;
  }
}

/** `Count` is `bigint` for a caller who asked for that. Libraries copy and change the fields. */
export class Stats<Count extends number | bigint = number> extends Typed {
  dev: Count;
  mode: Count;
  nlink: Count;
  uid: Count;
  gid: Count;
  rdev: Count;
  blksize: Count;
  ino: Count;
  size: Count;
  /** Storage held, in units of 512 bytes. */
  blocks: Count;
  atimeMs: Count;
  mtimeMs: Count;
  ctimeMs: Count;
  birthtimeMs: Count;
  atime: Date;
  mtime: Date;
  ctime: Date;
  birthtime: Date;

  constructor(status: FileStatus, count: (value: number) => Count) {
    super();
    this.dev = count(numberOfDevice(status.file.device));
    this.mode = count(status.mode);
    this.nlink = count(status.links);
    this.uid = count(status.uid);
    this.gid = count(status.gid);
    this.rdev = count(status.deviceNumber);
    this.blksize = count(ADVISED_TRANSFER_BYTES);
    this.ino = count(status.file.inode);
    this.size = count(status.size);
    this.blocks = count(status.sectors);
    this.atimeMs = count(millisecondsOf(status.atime));
    this.mtimeMs = count(millisecondsOf(status.mtime));
    this.ctimeMs = count(millisecondsOf(status.ctime));
    this.birthtimeMs = count(millisecondsOf(status.birthtime));
    this.atime = dateOf(this.atimeMs);
    this.mtime = dateOf(this.mtimeMs);
    this.ctime = dateOf(this.ctimeMs);
    this.birthtime = dateOf(this.birthtimeMs);
  }

  protected fileType(): number {
    return fileType(Number(this.mode));
  }
}

export class BigIntStats extends Stats<bigint> {
  atimeNs: bigint;
  mtimeNs: bigint;
  ctimeNs: bigint;
  birthtimeNs: bigint;

  constructor(status: FileStatus) {
    super(status, (value) => BigInt(Math.floor(value)));
    this.atimeNs = nanosecondsOf(status.atime);
    this.mtimeNs = nanosecondsOf(status.mtime);
    this.ctimeNs = nanosecondsOf(status.ctime);
    this.birthtimeNs = nanosecondsOf(status.birthtime);
  }
}

export function statsOf(status: FileStatus, options?: StatOptions | null): Stats | BigIntStats {
  return options?.bigint ? new BigIntStats(status) : new Stats(status, Number);
}

/** As in statfs(2), the counts are of fragments, and `bsize` is the size of one. */
export type StatsFs<Count = number> = Record<
  'type' | 'bsize' | 'blocks' | 'bfree' | 'bavail' | 'files' | 'ffree',
  Count
>;

export function volumeStatsOf(
  volume: VolumeStatus,
  options?: StatOptions | null,
): StatsFs<number | bigint> {
  const count = options?.bigint ? BigInt : Number;
  return {
    type: count(VOLUME_TYPES[volume.version]),
    bsize: count(volume.fragmentBytes),
    blocks: count(volume.totalFragments),
    bfree: count(volume.freeFragments),
    bavail: count(volume.availableFragments),
    files: count(volume.totalInodes),
    ffree: count(volume.freeInodes),
  };
}

/** Libraries take two files for the same if `dev` and `ino` agree, so each device has a number. */
function numberOfDevice(device: string): number {
  let hash = 0;
  for (const character of device) hash = (Math.imul(hash, 131) + character.charCodeAt(0)) >>> 0;
  return hash;
}

function millisecondsOf({ seconds, nanoseconds }: Timestamp): number {
  return seconds * 1000 + nanoseconds / 1e6;
}

function nanosecondsOf({ seconds, nanoseconds }: Timestamp): bigint {
  return BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds);
}

function dateOf(milliseconds: number | bigint): Date {
  return new Date(Math.round(Number(milliseconds)));
}
