/** What `opendir` gives: the entries that a directory had when it was opened, one at a time. */
import { SystemError } from '../../messages/errors';
import { type Options, optionsOf, type PathLike } from './arguments';
import { codedError, FileError } from './errors';
import type { ListOptions } from './names';
import { type Answer, type CallRunner, promiseOf } from './runner';
import type { Dirent } from './stats';

export class Dir {
  readonly #runner: CallRunner;
  readonly #entries: Iterator<Dirent, undefined>;
  /** Held so that the listing, like any descriptor, does not outlive a crash. */
  #fd: number | undefined;

  constructor(
    runner: CallRunner,
    readonly path: PathLike,
    options?: Options<ListOptions>,
  ) {
    this.#runner = runner;
    try {
      const listing = { ...optionsOf(options), withFileTypes: true };
      this.#entries = (runner.run('readdir', [path, listing]) as Dirent[]).values();
      this.#fd = runner.run('open', [path]) as number;
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      throw new FileError(new SystemError(error.code), 'opendir', error.path);
    }
  }

  readSync(): Dirent | null {
    this.#runner.run('fstat', [this.#descriptor()]);
    return this.#entries.next().value ?? null;
  }

  closeSync(): void {
    const fd = this.#descriptor();
    this.#fd = undefined;
    this.#runner.run('close', [fd]);
  }

  read(callback?: Answer): Promise<Dirent | null> | undefined {
    return this.#start(() => this.readSync(), callback);
  }

  close(callback?: Answer): Promise<void> | undefined {
    return this.#start(() => this.closeSync(), callback);
  }

  async *entries(): AsyncGenerator<Dirent> {
    try {
      for (let entry; (entry = await this.read());) yield entry;
    } finally {
      await this.close();
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<Dirent> {
    return this.entries();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#fd !== undefined) await this.close();
  }

  #descriptor(): number {
    if (this.#fd === undefined) throw codedError('ERR_DIR_CLOSED', 'Directory handle was closed');
    return this.#fd;
  }

  #start<Result>(work: () => Result, callback: Answer | undefined): Promise<Result> | undefined {
    if (!callback) return promiseOf((answer) => this.#runner.startWork(work, answer));
    this.#runner.startWork(work, callback);
    return undefined;
  }
}
