/// <reference types="node" preserve="true" />
/**
 * What `fs.promises.open` gives: a descriptor, with its calls as methods. Callers see it by Node's
 * own type, and the calls check their arguments, so the methods only pass the arguments on.
 */
import { SystemError } from '../../messages/errors';
import { transferResult, withReadBuffer } from './callbacks';
import type { CallName, Functions } from './calls';
import { FileError, notSimulated } from './errors';
import { platform } from './platform';

type Call = (name: CallName, args: readonly unknown[]) => Promise<unknown>;

export class FileHandle {
  /** Under Node, a handle is an event emitter. */
  declare emit?: (event: 'close') => void;
  readonly #call: Call;
  readonly #streams: Functions;

  constructor(
    /** -1 once it is closed. */
    public fd: number,
    call: Call,
    streams: Functions,
  ) {
    this.#call = call;
    this.#streams = streams;
  }

  /** The descriptor, unless the handle is closed. */
  descriptor(syscall = 'fstat'): number {
    if (this.fd < 0) throw new FileError(new SystemError('EBADF', 'file closed'), syscall);
    return this.fd;
  }

  read(...args: unknown[]): Promise<object> {
    return this.#transfer('read', withReadBuffer([this.fd, ...args]).slice(1));
  }

  readv(...args: unknown[]): Promise<object> {
    return this.#transfer('readv', args);
  }

  write(...args: unknown[]): Promise<object> {
    return this.#transfer('write', args);
  }

  writev(...args: unknown[]): Promise<object> {
    return this.#transfer('writev', args);
  }

  readFile(...args: unknown[]): Promise<unknown> {
    return this.#make('readFile', args);
  }

  writeFile(...args: unknown[]): Promise<unknown> {
    return this.#make('writeFile', args);
  }

  appendFile(...args: unknown[]): Promise<unknown> {
    return this.#make('appendFile', args);
  }

  stat(...args: unknown[]): Promise<unknown> {
    return this.#make('fstat', args);
  }

  chmod(...args: unknown[]): Promise<unknown> {
    return this.#make('fchmod', args);
  }

  chown(...args: unknown[]): Promise<unknown> {
    return this.#make('fchown', args);
  }

  utimes(...args: unknown[]): Promise<unknown> {
    return this.#make('futimes', args);
  }

  truncate(...args: unknown[]): Promise<unknown> {
    return this.#make('ftruncate', args);
  }

  sync(): Promise<unknown> {
    return this.#make('fsync', []);
  }

  datasync(): Promise<unknown> {
    return this.#make('fdatasync', []);
  }

  createReadStream(options?: object): unknown {
    return this.#streams.createReadStream(undefined, { ...options, fd: this });
  }

  createWriteStream(options?: object): unknown {
    return this.#streams.createWriteStream(undefined, { ...options, fd: this });
  }

  readLines(options?: object): unknown {
    return platform.readLines?.(this.createReadStream(options)) ?? notSimulated('readLines')();
  }

  readableWebStream(): ReadableStream<Uint8Array> {
    return new ReadableStream({
      pull: async (controller) => {
        const { bytesRead, buffer } = (await this.read()) as { bytesRead: number; buffer: Buffer };
        if (bytesRead === 0) controller.close();
        else controller.enqueue(buffer.subarray(0, bytesRead));
      },
    });
  }

  /** A second call does nothing. */
  async close(): Promise<void> {
    const { fd } = this;
    if (fd < 0) return;
    this.fd = -1;
    this.emit?.('close');
    await this.#call('close', [fd]);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #make(name: CallName, args: readonly unknown[]): Promise<unknown> {
    return await this.#call(name, [this.descriptor(name), ...args]);
  }

  async #transfer(name: CallName, args: readonly unknown[]): Promise<object> {
    return transferResult(name, await this.#make(name, args), args[0]);
  }
}
