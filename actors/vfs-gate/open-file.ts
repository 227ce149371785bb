/** An open file: what descriptors, mappings and memory disks refer to, and may share. */
import { SystemError } from '../../messages/errors';
import type { FileHandle } from '../../messages/files';
import { OpenFlag } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import type { Device } from './devices';
import type { Mount } from './mount';
import type { Vfs } from './vfs';

export const ACCESS_MODE = OpenFlag.O_WRONLY | OpenFlag.O_RDWR;

export function allowsReading(flags: number): boolean {
  return (flags & ACCESS_MODE) !== OpenFlag.O_WRONLY;
}

export function allowsWriting(flags: number): boolean {
  return (flags & ACCESS_MODE) !== OpenFlag.O_RDONLY;
}

abstract class SharedFile {
  readonly number: number;
  offset = 0;
  isRevoked = false;
  private references = 1;

  constructor(
    vfs: Vfs,
    readonly flags: number,
  ) {
    this.number = vfs.numberOpenFile();
  }

  get isShared(): boolean {
    return this.references > 1;
  }

  unlessRevoked(): this {
    if (this.isRevoked) throw new SystemError('EBADF');
    return this;
  }

  retain(): void {
    this.references++;
  }

  *release(): Task {
    if (--this.references === 0) yield* this.revoke();
  }

  /** Lets go of the file now, whoever still refers to it. */
  abstract revoke(): Task;
}

/** A file on a volume. The file system has been told that it is open. */
export class OpenInode extends SharedFile {
  constructor(
    vfs: Vfs,
    flags: number,
    readonly mount: Mount,
    readonly file: FileHandle,
    readonly type: number,
  ) {
    super(vfs, flags);
    mount.openFiles.add(this);
  }

  *revoke(): Task {
    if (this.forget()) yield* this.mount.close(this.file);
  }

  /** Revokes without telling the file system. Replies false if that had been done already. */
  forget(): boolean {
    this.isRevoked = true;
    return this.mount.openFiles.delete(this);
  }
}

export class OpenDevice extends SharedFile {
  readonly mount = undefined;

  constructor(
    vfs: Vfs,
    flags: number,
    readonly device: Device,
  ) {
    super(vfs, flags);
    device.users++;
  }

  *revoke(): Task {
    const { device } = this;
    this.isRevoked = true;
    if (--device.users === 0 && device.closed) yield* device.closed();
  }
}

export type OpenFile = OpenInode | OpenDevice;
