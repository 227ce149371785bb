/** What the gate knows of a process: who it is, where it is, and what it has open. */
import { SystemError } from '../../messages/errors';
import { type Credentials, OpenFlag } from '../../messages/system-calls';
import type { Mapping } from './calls/mappings';
import { consoleDevice } from './devices';
import type { Directory } from './mount';
import { OpenDevice, type OpenFile, type OpenInode } from './open-file';
import type { Vfs } from './vfs';

export const MAX_DESCRIPTORS = 32_768;

export class Caller {
  credentials: Credentials = { uid: 0, gids: [0] };
  secureLevel = 0;
  umask = 0o022;
  /** Undefined stands for `/`, whatever is mounted there. */
  directory: Directory | undefined;
  descriptors: (OpenFile | undefined)[] = [];
  readonly mappings = new Map<number, Mapping>();
  lastMapping = 0;
  /** The file that ktrace appends to. */
  traceFile: OpenInode | undefined;

  private constructor(
    readonly vfs: Vfs,
    readonly pid: number,
    readonly name: string,
  ) {}

  /** Process 0: root, with three descriptors on the console. */
  static first(vfs: Vfs): Caller {
    const caller = new Caller(vfs, 0, 'kernel');
    caller.descriptors = (['out', 'out', 'error'] as const).map(
      (stream) => new OpenDevice(vfs, OpenFlag.O_RDWR, consoleDevice(vfs.kernel, stream)),
    );
    return caller;
  }

  get isRoot(): boolean {
    return this.credentials.uid === 0;
  }

  fork(pid: number, name: string): Caller {
    const child = new Caller(this.vfs, pid, name);
    child.credentials = this.credentials;
    child.secureLevel = this.secureLevel;
    child.umask = this.umask;
    child.directory = this.directory;
    child.descriptors = this.descriptors.slice();
    for (const file of child.descriptors) file?.retain();
    return child;
  }

  /** What a descriptor has open, even if that has been revoked. */
  heldFile(fd: number): OpenFile {
    const file = this.descriptors[fd];
    if (!file) throw new SystemError('EBADF');
    return file;
  }

  openFile(fd: number): OpenFile {
    return this.heldFile(fd).unlessRevoked();
  }

  lowestFreeDescriptor(): number {
    let fd = 0;
    while (this.descriptors[fd]) fd++;
    if (fd >= MAX_DESCRIPTORS) throw new SystemError('EMFILE');
    return fd;
  }

  install(file: OpenFile): number {
    const fd = this.lowestFreeDescriptor();
    this.descriptors[fd] = file;
    return fd;
  }
}
