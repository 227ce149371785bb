/// <reference types="node" preserve="true" />
/**
 * `node:fs` on a machine. Each call is written once, as a program (`calls.ts`), and offered in four
 * forms: to wait for (`readFileSync`), with a callback, as a promise, and inside a process
 * (`fileCalls`). What needs Node's own modules, such as streams, comes through `platform.ts`.
 */
import type { NodeFs } from '../host/node-fs/types';
import { type Options, type PathLike, secondsOf } from './arguments';
import { createCallbacks } from './callbacks';
import { CALL_NAMES, type CallsInForm } from './calls';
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

/** The same for every machine. */
const SHARED = {
  Dir,
  Dirent,
  Stats,
  _toUnixTimestamp: secondsOf,
  unwatchFile: () => undefined,
  ...Object.fromEntries(
    // prettier-ignore
    [
      // A machine tells nobody of changes.
      'watch', 'watchFile',
      // Unless the platform has them.
      'createReadStream', 'createWriteStream',
      // These came after Node 20.
      'glob', 'globSync', 'mkdtempDisposableSync', 'Utf8Stream',
    ].map((name) => [name, notSimulated(name)]),
  ),
};

const SYNC_NAMES = CALL_NAMES.map((name) => [name, `${name}Sync`] as const);

const runners = new WeakMap<object, CallRunner>();

/** The explorer makes one for each state that it checks, so one object is filled and none is copied. */
export function createFileSystem(runner: CallRunner): FileSystem {
  const copy = (...args: CopyArguments): Promise<void> => {
    const fromCaller = runner.keepSource();
    return copyTree(fs, args, (stretch) =>
      promiseOf((answer) => runner.startWork(() => fromCaller(stretch), answer, true)),
    );
  };
  const calls = createCallbacks(runner, copy);
  const fs = calls as unknown as FileSystem;
  for (const [name, syncName] of SYNC_NAMES) calls[syncName] = (...args) => runner.run(name, args);
  for (const realpath of [calls.realpathSync, calls.realpath]) {
    Object.assign(realpath, { native: realpath.bind(undefined) });
  }
  const { constants } = platform;
  const { F_OK, R_OK, W_OK, X_OK } = constants;
  Object.assign(calls, SHARED, platform.streams?.(calls, runner), {
    constants,
    F_OK,
    R_OK,
    W_OK,
    X_OK,
    promises: createPromises(runner, copy, calls),
    cpSync: (...args: CopyArguments) => copyTreeSync(fs, ...args),
    opendirSync: (path: PathLike, options?: Options<ListOptions>) => new Dir(runner, path, options),
    openAsBlob: async (path: PathLike, options?: { type?: string }) =>
      new Blob([await runner.promise<Buffer>('readFile', [path])], options),
  });
  runners.set(fs, runner);
  return fs;
}

export function runnerOf(fs: FileSystem): CallRunner {
  const runner = runners.get(fs);
  if (!runner) throw new TypeError('that is not the fs of a system');
  return runner;
}
