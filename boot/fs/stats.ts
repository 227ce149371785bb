/** What `stat` and `readdir` return, in the shapes that `node:fs` gives them. */
import type { FileStatus } from '../../messages/files';
import { FileType, fileType, type Timestamp } from '../../ufs/inode';

class Typed {
  constructor(private readonly type: number) {}

  isFile(): boolean {
    return this.type === FileType.regular;
  }

  isDirectory(): boolean {
    return this.type === FileType.directory;
  }

  isSymbolicLink(): boolean {
    return this.type === FileType.symlink;
  }

  isFIFO(): boolean {
    return this.type === FileType.fifo;
  }

  isSocket(): boolean {
    return this.type === FileType.socket;
  }

  isBlockDevice(): boolean {
    return this.type === FileType.blockDevice;
  }

  isCharacterDevice(): boolean {
    return this.type === FileType.characterDevice;
  }
}

export class Dirent extends Typed {
  constructor(
    readonly name: string,
    readonly parentPath: string,
    mode: number,
  ) {
    super(fileType(mode));
  }
}

export class Stats extends Typed {
  readonly ino: number;
  readonly mode: number;
  readonly nlink: number;
  readonly uid: number;
  readonly gid: number;
  readonly size: number;
  /** Storage held, in units of 512 bytes. */
  readonly blocks: number;
  readonly atimeMs: number;
  readonly mtimeMs: number;
  readonly ctimeMs: number;
  readonly birthtimeMs: number;

  constructor(status: FileStatus) {
    super(fileType(status.mode));
    this.ino = status.file.inode;
    this.mode = status.mode;
    this.nlink = status.links;
    this.uid = status.uid;
    this.gid = status.gid;
    this.size = status.size;
    this.blocks = status.sectors;
    this.atimeMs = milliseconds(status.atime);
    this.mtimeMs = milliseconds(status.mtime);
    this.ctimeMs = milliseconds(status.ctime);
    this.birthtimeMs = milliseconds(status.birthtime);
  }

  get atime(): Date {
    return new Date(this.atimeMs);
  }

  get mtime(): Date {
    return new Date(this.mtimeMs);
  }

  get ctime(): Date {
    return new Date(this.ctimeMs);
  }

  get birthtime(): Date {
    return new Date(this.birthtimeMs);
  }
}

/** As in statfs(2), the counts are of fragments, and `bsize` is the size of one. */
export interface StatsFs {
  readonly bsize: number;
  readonly blocks: number;
  readonly bfree: number;
  readonly bavail: number;
  readonly files: number;
  readonly ffree: number;
}

function milliseconds({ seconds, nanoseconds }: Timestamp): number {
  return seconds * 1000 + nanoseconds / 1e6;
}

/** A number counts seconds, as it does for `fs.utimes`. */
export function timestampOf(time: Date | number): Timestamp {
  const micros = Math.round(typeof time === 'number' ? time * 1e6 : time.getTime() * 1000);
  const seconds = Math.floor(micros / 1e6);
  return { seconds, nanoseconds: (micros - seconds * 1e6) * 1000 };
}
