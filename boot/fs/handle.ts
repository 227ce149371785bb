/// <reference types="node" preserve="true" />
/** What `fs.promises.open` gives: a descriptor, with its calls as methods. */
import type { DescriptorPromises } from '.';
import type { Data, WriteArguments } from './contents';
import type { Mode } from './modes';
import type { Stats } from './stats';

export class FileHandle {
  constructor(
    /** -1 once it is closed. */
    public fd: number,
    private readonly calls: DescriptorPromises,
  ) {}

  async read(
    buffer: Uint8Array,
    offset?: number,
    length?: number,
    position?: number | null,
  ): Promise<{ bytesRead: number; buffer: Uint8Array }> {
    return { bytesRead: await this.calls.read(this.fd, buffer, offset, length, position), buffer };
  }

  async write(...args: WriteArguments): Promise<{ bytesWritten: number; buffer: Data }> {
    return { bytesWritten: await this.calls.write(this.fd, ...args), buffer: args[0] };
  }

  readFile(): Promise<Buffer>;
  readFile(options: BufferEncoding | { encoding: BufferEncoding }): Promise<string>;
  readFile(options?: BufferEncoding | { encoding: BufferEncoding }): Promise<Buffer | string> {
    return options ? this.calls.readFile(this.fd, options) : this.calls.readFile(this.fd);
  }

  writeFile(data: Data, encoding?: BufferEncoding): Promise<void> {
    return this.calls.writeFile(this.fd, data, encoding);
  }

  appendFile(data: Data, encoding?: BufferEncoding): Promise<void> {
    return this.writeFile(data, encoding);
  }

  stat(): Promise<Stats> {
    return this.calls.fstat(this.fd);
  }

  chmod(mode: Mode): Promise<void> {
    return this.calls.fchmod(this.fd, mode);
  }

  chown(uid: number, gid: number): Promise<void> {
    return this.calls.fchown(this.fd, uid, gid);
  }

  truncate(size?: number): Promise<void> {
    return this.calls.ftruncate(this.fd, size);
  }

  sync(): Promise<void> {
    return this.calls.fsync(this.fd);
  }

  datasync(): Promise<void> {
    return this.sync();
  }

  /** A second call does nothing, so it cannot close a file that has taken the number since. */
  async close(): Promise<void> {
    const { fd } = this;
    this.fd = -1;
    if (fd >= 0) await this.calls.close(fd);
  }
}
