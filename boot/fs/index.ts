/// <reference types="node" preserve="true" />
/**
 * `node:fs` on a machine. Each call is written once, as a program (`calls.ts`), and offered in four
 * forms: to wait for (`readFileSync`), with a callback, as a promise, and inside a process
 * (`fileCalls`). What needs Node's own modules, such as streams, comes through `platform.ts`.
 */
import type { NodeFs } from '../host/node-fs/types';
import { type Options, type PathLike, secondsOf } from './arguments';
import { createCallbacks } from './callbacks';
import { type CallsInForm, mapCalls } from './calls';
import { type CopyArguments, copyTree, copyTreeSync } from './copy-tree';
import { Dir } from './directory';
import { notSimulated } from './errors';
import type { ListOptions } from './names';
import { platform } from './platform';
import { createPromises } from './promises';
import { type CallRunner, promiseOf } from './runner';
import { Dirent, Stats } from './stats';

export { type FileCalls, fileCalls } from './calls';
export { FileError } from './errors';

export type SyncCalls = {
  readonly [Name in keyof CallsInForm<'sync'> as `${Name}Sync`]: CallsInForm<'sync'>[Name];
};

/** Node's types leave it open whether these names are strings. */
type ListsTree<Result> = (
  path: PathLike,
  options: { recursive?: boolean; withFileTypes?: false; encoding?: 'utf8' },
) => Result;

/** Beyond Node's, it has the calls on descriptors, such as `fsync(fd)`. */
export type FilePromises = { readdir: ListsTree<Promise<string[]>> } & NodeFs['promises'] &
  Omit<CallsInForm<'promise'>, 'open'>;

/** It may be passed wherever `node:fs` is wanted. */
export type FileSystem = { readdirSync: ListsTree<string[]>; promises: FilePromises } & NodeFs &
  SyncCalls;

/** A machine tells nobody of changes, so nothing can be watched. The others came after Node 20. */
// prettier-ignore
const NOT_SIMULATED = ['watch', 'watchFile', 'glob', 'globSync', 'mkdtempDisposableSync', 'Utf8Stream'];

const runners = new WeakMap<object, CallRunner>();

export function createFileSystem(runner: CallRunner): FileSystem {
  const sync = mapCalls((name, args) => runner.run(name, args), 'Sync');
  const syncCalls = sync as unknown as SyncCalls;
  const copy = (...args: CopyArguments): Promise<void> => {
    const fromCaller = runner.keepSource();
    return copyTree(syncCalls, args, (stretch) =>
      promiseOf((answer) => runner.startWork(() => fromCaller(stretch), answer, true)),
    );
  };
  const callbacks = createCallbacks(runner, copy);
  const streams = {
    createReadStream: notSimulated('createReadStream'),
    createWriteStream: notSimulated('createWriteStream'),
    ...platform.streams?.(callbacks, runner),
  };
  for (const realpath of [sync.realpathSync, callbacks.realpath]) {
    Object.assign(realpath, { native: realpath.bind(undefined) });
  }
  const { F_OK, R_OK, W_OK, X_OK } = platform.constants;
  const fs = {
    ...sync,
    ...callbacks,
    ...streams,
    ...Object.fromEntries(NOT_SIMULATED.map((name) => [name, notSimulated(name)])),
    ...{ Dir, Dirent, Stats, F_OK, R_OK, W_OK, X_OK },
    constants: platform.constants,
    promises: createPromises(runner, copy, streams),
    cpSync: (...args: CopyArguments) => copyTreeSync(syncCalls, ...args),
    opendirSync: (path: PathLike, options?: Options<ListOptions>) => new Dir(runner, path, options),
    openAsBlob: async (path: PathLike, options?: { type?: string }) =>
      new Blob([await runner.promise<Buffer>('readFile', [path])], options),
    unwatchFile: () => undefined,
    _toUnixTimestamp: secondsOf,
  };
  runners.set(fs, runner);
  return fs as unknown as FileSystem;
}

export function runnerOf(fs: FileSystem): CallRunner {
  const runner = runners.get(fs);
  if (!runner) throw new TypeError('that is not the fs of a system');
  return runner;
}
