/** The machine's own files, as a tree to walk and copy. */
import { SystemError, tolerating } from '../../../messages/errors';
import type { FileStatus } from '../../../messages/files';
import { writeAll } from '../../../messages/bus/process';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { FileFlag, FileType, fileType, isDirectory, PERMISSION_BITS } from '../../../ufs/inode';
import { CHUNK_BYTES, listNames, OVERWRITE, withFile, writeAllAt } from '../libc/io';
import { type DataSink, type FileTree, type NodeStatus, withoutZeros } from './file-tree';

export type MachineStatus = FileStatus & NodeStatus;

export class MachineTree implements FileTree<MachineStatus> {
  /** With `inPlace`, a file that is there is written over, as by cp, and not replaced. */
  constructor(
    private readonly sys: SystemCalls,
    private readonly inPlace = false,
  ) {}

  *status(path: string, followLink: boolean): Task<MachineStatus> {
    const status = yield* followLink ? this.sys.stat({ path }) : this.sys.lstat({ path });
    return { ...status, identity: `${status.file.device}:${status.file.inode}` };
  }

  list(path: string): Task<string[]> {
    return listNames(this.sys, path);
  }

  readLink(path: string): Task<string> {
    return this.sys.readlink({ path });
  }

  read(path: string, sink: DataSink): Task<number> {
    const { sys } = this;
    return withFile(sys, { path, flags: OpenFlag.O_RDONLY }, function* (fd) {
      const { mode, size, sectors } = yield* sys.fstat({ fd });
      const hasHoles = fileType(mode) === FileType.regular && sectors * SECTOR_BYTES < size;
      for (let offset = 0; ;) {
        if (hasHoles)
          offset = (yield* tolerating(sys.lseek({ fd, offset, whence: 'data' }), 'ENXIO')) ?? size;
        const data = yield* sys.pread({ fd, offset, length: CHUNK_BYTES });
        if (data.length === 0) return offset;
        yield* hasHoles ? withoutZeros(sink, offset, data) : sink(offset, data);
        offset += data.length;
      }
    });
  }

  *write(path: string, mode: number, fill: (sink: DataSink) => Task<number>): Task {
    const { sys } = this;
    if (!this.inPlace) yield* this.clear(path);
    yield* withFile(sys, { path, flags: OVERWRITE, mode }, function* (fd) {
      const isRegular = fileType((yield* sys.fstat({ fd })).mode) === FileType.regular;
      let end = 0;
      function* reach(offset: number): Task {
        // A device keeps its old bytes wherever nothing is written.
        for (; !isRegular && end < offset; end += Math.min(CHUNK_BYTES, offset - end)) {
          yield* writeAll(sys, fd, new Uint8Array(Math.min(CHUNK_BYTES, offset - end)));
        }
      }
      const size = yield* fill(function* (offset, data) {
        yield* reach(offset);
        yield* isRegular ? writeAllAt(sys, fd, offset, data) : writeAll(sys, fd, data);
        end = offset + data.length;
      });
      yield* reach(size);
      if (end < size) yield* sys.ftruncate({ fd, size });
    });
  }

  *makeDirectory(path: string, mode: number): Task {
    const existing = yield* tolerating(this.status(path, this.inPlace), 'ENOENT');
    if (existing && isDirectory(existing)) return;
    if (existing && this.inPlace) throw new SystemError('ENOTDIR');
    if (existing) yield* this.sys.unlink({ path });
    yield* this.sys.mkdir({ path, mode });
  }

  *makeSymlink(path: string, target: string): Task {
    yield* this.clear(path);
    yield* this.sys.symlink({ path, target });
  }

  *makeLink(path: string, existing: string): Task {
    yield* this.clear(path);
    yield* this.sys.link({ path, existing, follow: false });
  }

  *makeSpecial(path: string, { mode, deviceNumber }: NodeStatus): Task {
    yield* this.clear(path);
    if (fileType(mode) === FileType.socket) yield* this.sys.bind({ path });
    else yield* this.sys.mknod({ path, mode, deviceNumber });
  }

  *setStatus(path: string, { uid, gid, mode, atime, mtime, flags }: NodeStatus): Task {
    const { sys } = this;
    yield* sys.lchown({ path, uid, gid });
    yield* sys.lchmod({ path, mode: mode & PERMISSION_BITS });
    yield* sys.lutimes({ path, atime, mtime });
    // A copy of a snapshot is an ordinary file.
    const copied = flags & ~FileFlag.SF_SNAPSHOT;
    if (copied !== 0) yield* sys.lchflags({ path, flags: copied });
  }

  private *clear(path: string): Task {
    const existing = yield* tolerating(this.sys.lstat({ path }), 'ENOENT');
    if (existing && isDirectory(existing)) throw new SystemError('EISDIR');
    if (existing) yield* this.sys.unlink({ path });
  }
}
