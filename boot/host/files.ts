/**
 * The host's files, for `import` and `export`.
 *
 * An image may hold any names and links, and `export` must still stay inside its folder. So nothing
 * here writes through a symbolic link: each directory on the way down is seen to be a real one,
 * and a file is always made new. A power cut drops a task without running its `finally`, so no
 * descriptor stays open while one sleeps.
 */
import * as fs from 'node:fs';
import { dirname, resolve } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { threadId } from 'node:worker_threads';
import { ERROR_TEXT, type ErrorCode, SystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { SECTOR_BYTES } from '../../ufs/bytes';
import { FileType, fileType, ModeBit, PERMISSION_BITS, type Timestamp } from '../../ufs/inode';
import { decodeText, encodeText } from '../../ufs/names';
import { sortedByName } from '../../actors/userland/libc/paths';
import {
  type DataSink,
  type Host,
  type NodeStatus,
  withoutZeros,
} from '../../actors/userland/shell/file-tree';
import { writeFully } from './image-file';
import { leadsIntoOwnMount } from './own-mounts';

const CHUNK_BYTES = 2 ** 20;
/** To chown, this id means that the file keeps the one it has. */
const UNCHANGED_ID = 2 ** 32 - 1;
const NANOS_PER_SECOND = 1_000_000_000n;
const { O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_WRONLY } = fs.constants;

/** What a copy takes from its original. */
type Likeness = Pick<NodeStatus, 'mode' | 'uid' | 'gid' | 'atime' | 'mtime'>;

export interface HostFiles extends Host {
  setStatus(path: string, like: Likeness): Task;
  /**
   * `write` and then `setStatus`, for a source that never sleeps. The file can then stay open, and
   * its path is looked up once. `fill` is given a function that writes, and returns the size.
   */
  writeAtOnce(path: string, like: Likeness, fill: (put: Put) => number): Task;
}

export type Put = (offset: number, data: Uint8Array) => void;

/** `isProtected` names the files that must not be replaced, such as the machine's own images. */
export function hostFiles(isProtected: (hostPath: string) => boolean = () => false): HostFiles {
  return new HostTree(isProtected);
}

class HostTree implements HostFiles {
  constructor(private readonly isProtected: (hostPath: string) => boolean) {}

  *status(path: string, followLink: boolean): Task<NodeStatus> {
    const status = onHost(() =>
      (followLink ? fs.statSync : fs.lstatSync)(raw(path), { bigint: true }),
    );
    const mtime = timestampOf(status.mtimeNs);
    return {
      identity: `${status.dev}:${status.ino}`,
      mode: Number(status.mode),
      links: Number(status.nlink),
      uid: Number(status.uid),
      gid: Number(status.gid),
      size: Number(status.size),
      deviceNumber: Number(BigInt.asUintN(32, status.rdev)),
      flags: 0,
      // Reading a file changes its access time, and two runs would then differ.
      atime: mtime,
      mtime,
    };
  }

  *list(path: string): Task<string[]> {
    const names = onHost(() => fs.readdirSync(raw(path), 'buffer'));
    return sortedByName(
      names.map((name) => decodeText(name)),
      String,
    );
  }

  *readLink(path: string): Task<string> {
    return decodeText(onHost(() => fs.readlinkSync(raw(path), 'buffer')));
  }

  *read(path: string, sink: DataSink): Task<number> {
    const { blocks, size } = onHost(() => fs.statSync(raw(path)));
    const hasHoles = blocks * SECTOR_BYTES < size;
    const buffer = new Uint8Array(Math.min(size + 1, CHUNK_BYTES));
    for (let offset = 0; ;) {
      const length = withOpen(path, O_RDONLY | O_NONBLOCK, (fd) =>
        fs.readSync(fd, buffer, 0, buffer.length, offset),
      );
      if (length === 0) return offset;
      const data = buffer.subarray(0, length);
      yield* hasHoles ? withoutZeros(sink, offset, data) : sink(offset, data);
      offset += length;
    }
  }

  /** A file that is there stays until its replacement is whole. */
  *write(path: string, mode: number, fill: (sink: DataSink) => Task<number>): Task {
    const { draft, fd } = this.openDraft(path);
    fs.closeSync(fd);
    try {
      const size = yield* fill(function* (offset, data) {
        withOpen(draft, O_WRONLY | O_NOFOLLOW, (fd) => writeFully(fd, data, offset));
      });
      withOpen(draft, O_WRONLY | O_NOFOLLOW, (fd) => {
        fs.ftruncateSync(fd, size);
        fs.fchmodSync(fd, mode);
      });
      if (draft !== path) onHost(() => fs.renameSync(raw(draft), raw(path)));
    } catch (error) {
      fs.rmSync(raw(draft), { force: true });
      throw error;
    }
  }

  *writeAtOnce(path: string, like: Likeness, fill: (put: Put) => number): Task {
    const { draft, fd } = this.openDraft(path);
    try {
      let end = 0;
      const size = fill((offset, data) => {
        onHost(() => writeFully(fd, data, offset));
        end = offset + data.length;
      });
      onHost(() => {
        if (size !== end) fs.ftruncateSync(fd, size);
        const permissions = permissionsAfter(like, () => fs.fchownSync(fd, like.uid, like.gid));
        // A file system without modes, such as FAT, may refuse. The data is still worth having.
        succeeds(() => fs.fchmodSync(fd, permissions));
        succeeds(() => fs.futimesSync(fd, hostTime(like.atime), hostTime(like.mtime)));
        if (draft !== path) fs.renameSync(raw(draft), raw(path));
      });
    } catch (error) {
      fs.rmSync(raw(draft), { force: true });
      throw error;
    } finally {
      onHost(() => fs.closeSync(fd));
    }
  }

  *makeDirectory(path: string, mode: number): Task {
    if (examine(path)?.isDirectory()) return;
    this.clear(path);
    onHost(() => fs.mkdirSync(raw(path), mode));
  }

  *makeSymlink(path: string, target: string): Task {
    this.clear(path);
    onHost(() => fs.symlinkSync(Buffer.from(encodeText(target)), raw(path)));
  }

  *makeLink(path: string, existing: string): Task {
    // Only Linux links a symbolic link itself. The others would link what it points at.
    if (process.platform !== 'linux' && examine(existing)?.isSymbolicLink()) {
      yield* this.makeSymlink(path, yield* this.readLink(existing));
    } else if (path !== existing) {
      this.clear(path);
      onHost(() => fs.linkSync(raw(existing), raw(path)));
    }
  }

  *setStatus(path: string, like: Likeness): Task {
    const { uid, gid, atime, mtime } = like;
    const permissions = permissionsAfter(like, () => fs.lchownSync(raw(path), uid, gid));
    if (!examine(path)?.isSymbolicLink()) onHost(() => fs.chmodSync(raw(path), permissions));
    onHost(() => fs.lutimesSync(raw(path), hostTime(atime), hostTime(mtime)));
  }

  *prepareDestination(path: string): Task<string> {
    if (path === '') throw new SystemError('ENOENT');
    const whole = resolve(path);
    return onHost(() => {
      fs.mkdirSync(raw(dirname(whole)), { recursive: true });
      return fs.existsSync(raw(whole))
        ? decodeText(fs.realpathSync.native(raw(whole), 'buffer'))
        : whole;
    });
  }

  /** A new, private file: `path` itself, or if that name is taken, a file to rename over it. */
  private openDraft(path: string): { draft: string; fd: number } {
    const create = (draft: string): { draft: string; fd: number } => {
      const fd = onHost(() => fs.openSync(raw(draft), O_WRONLY | O_CREAT | O_EXCL, 0o600));
      return { draft, fd };
    };
    try {
      return create(path);
    } catch (error) {
      if (!this.replaceable(path)) throw error;
    }
    const draft = `${dirname(path)}/.bgfsck-partial.${process.pid}.${threadId}`;
    onHost(() => fs.rmSync(raw(draft), { force: true }));
    return create(draft);
  }

  /** Whether something is at `path`. Throws if it must not be replaced. */
  private replaceable(path: string): boolean {
    const existing = examine(path);
    if (!existing) return false;
    if (existing.isDirectory()) throw new SystemError('EISDIR');
    if (!existing.isFile() && !existing.isSymbolicLink()) {
      throw new SystemError('EPERM', 'a device, a pipe or a socket; not replaced');
    }
    if (existing.isFile() && this.isProtected(path)) {
      throw new SystemError('EBUSY', 'an input of this run; not replaced');
    }
    return true;
  }

  private clear(path: string): void {
    if (this.replaceable(path)) onHost(() => fs.unlinkSync(raw(path)));
  }
}

/** As with `cp -p`, a file that cannot keep its owner loses its set-id bits. */
function permissionsAfter({ mode, uid, gid }: Likeness, changeOwner: () => void): number {
  const keepsOwner = succeeds(changeOwner) && uid !== UNCHANGED_ID && gid !== UNCHANGED_ID;
  const keepsSetId = keepsOwner || fileType(mode) === FileType.directory;
  return mode & PERMISSION_BITS & (keepsSetId ? ~0 : ~(ModeBit.setUid | ModeBit.setGid));
}

function succeeds(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

/** Names that are not UTF-8 reach the host only as bytes. */
function raw(path: string): string | Buffer {
  if (path.includes('\0')) throw new SystemError('EINVAL');
  if (leadsIntoOwnMount(path)) throw new SystemError('EBUSY', "this machine's own mount");
  return /[\udc80-\udcff]/.test(path) ? Buffer.from(encodeText(path)) : path;
}

function examine(path: string): fs.Stats | undefined {
  return onHost(() => fs.lstatSync(raw(path), { throwIfNoEntry: false }));
}

function withOpen<Result>(path: string, flags: number, use: (fd: number) => Result): Result {
  return onHost(() => {
    const fd = fs.openSync(raw(path), flags);
    try {
      return use(fd);
    } finally {
      fs.closeSync(fd);
    }
  });
}

/** Turns the host's refusal into the machine's kind of error. */
function onHost<Result>(action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    const known = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0);
    if (!known) throw error;
    const [code, reason] = known;
    throw code in ERROR_TEXT ? new SystemError(code as ErrorCode) : new SystemError('EIO', reason);
  }
}

function timestampOf(nanos: bigint): Timestamp {
  const fraction = ((nanos % NANOS_PER_SECOND) + NANOS_PER_SECOND) % NANOS_PER_SECOND;
  return { seconds: Number((nanos - fraction) / NANOS_PER_SECOND), nanoseconds: Number(fraction) };
}

/** Node takes a negative number to mean now, but takes a string at its word. */
function hostTime({ seconds, nanoseconds }: Timestamp): string {
  return String(seconds + Math.floor(nanoseconds / 1000) / 1e6);
}
