/// <reference types="node" preserve="true" />
/** The file calls that are programs, and what their callers must know of each. */
import { OpenFlag, type SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { flagsOf, type PathLike } from './arguments';
import * as attributes from './attributes';
import * as contents from './contents';
import * as descriptors from './descriptors';
import * as names from './names';
import type { BigIntStats, Dirent, Stats, StatsFs } from './stats';

export const CALLS = { ...attributes, ...contents, ...descriptors, ...names };

type Calls = typeof CALLS;
export type CallName = keyof Calls;
export type AnyCall = (sys: SystemCalls, ...args: unknown[]) => Task<unknown>;

export const CALL_NAMES = Object.keys(CALLS) as CallName[];

const setOf = (words: string): ReadonlySet<string> => new Set(words.split(/\s+/));

/** Their first argument must be a descriptor. */
export const ON_DESCRIPTOR = setOf(`close fchmod fchown fdatasync fstat fsync ftruncate futimes
  read readv write writev`);
/** Their first argument is a path or a descriptor. */
export const ON_EITHER = setOf('appendFile readFile truncate writeFile');
export const ON_TWO_PATHS = setOf('copyFile cp link rename symlink');
/** They work on a symbolic link itself, not on what it leads to. */
export const ON_LINK = setOf(`lchmod lchown link lstat lutimes mkdir readlink rename rm rmdir
  symlink unlink`);
const READERS = setOf(`access close createReadStream exists fstat glob lstat open openAsBlob opendir
  read readFile readdir readlink readv realpath stat statfs unwatchFile watch watchFile`);
const CHANGING_FLAGS = OpenFlag.O_WRONLY | OpenFlag.O_RDWR | OpenFlag.O_CREAT | OpenFlag.O_TRUNC;

/** Whether a call may change a file, flush one, or open one for writing. */
export function mayChange(name: string, [, second]: readonly unknown[]): boolean {
  if (!READERS.has(name)) return true;
  const flags = name === 'open' ? second : (second as { flag?: unknown } | null | undefined)?.flag;
  const isGiven = typeof flags === 'string' || typeof flags === 'number';
  return isGiven && (flagsOf(flags) & CHANGING_FLAGS) !== 0;
}

type Form = 'sync' | 'promise' | 'task';
type Outcome<Kind extends Form, Result> = {
  sync: Result;
  promise: Promise<Result>;
  task: Task<Result>;
}[Kind];

type AsText = BufferEncoding | { encoding?: BufferEncoding | null } | null;
type AsBytes = 'buffer' | { encoding: 'buffer' };

interface GivesName<Kind extends Form> {
  (path: PathLike, options?: AsText): Outcome<Kind, string>;
  (path: PathLike, options: AsBytes): Outcome<Kind, Buffer>;
}

interface GivesStats<Kind extends Form, File> {
  (file: File, options?: { bigint?: false; throwIfNoEntry?: true } | null): Outcome<Kind, Stats>;
  (file: File, options: { bigint: true }): Outcome<Kind, BigIntStats>;
  (file: File, options: { throwIfNoEntry?: boolean }): Outcome<Kind, Stats | undefined>;
}

/** The calls whose options decide the type of their result. */
interface Overloaded<Kind extends Form> {
  readFile: {
    (file: contents.File, options?: { encoding?: null } | null): Outcome<Kind, Buffer>;
    (
      file: contents.File,
      options: BufferEncoding | { encoding: BufferEncoding },
    ): Outcome<Kind, string>;
  };
  readdir: {
    (
      path: PathLike,
      options: { recursive?: boolean; withFileTypes: true },
    ): Outcome<Kind, Dirent[]>;
    (path: PathLike, options?: 'utf8' | { recursive?: boolean } | null): Outcome<Kind, string[]>;
  };
  stat: GivesStats<Kind, PathLike>;
  lstat: GivesStats<Kind, PathLike>;
  fstat: GivesStats<Kind, number>;
  statfs: {
    (path: PathLike, options?: { bigint?: false } | null): Outcome<Kind, StatsFs>;
    (path: PathLike, options: { bigint: true }): Outcome<Kind, StatsFs<bigint>>;
  };
  mkdtemp: GivesName<Kind>;
  readlink: GivesName<Kind>;
  realpath: GivesName<Kind>;
}

export type CallsInForm<Kind extends Form> = {
  readonly [Name in CallName]: Name extends keyof Overloaded<Kind>
    ? Overloaded<Kind>[Name]
    : Calls[Name] extends (sys: SystemCalls, ...args: infer Arguments) => Task<infer Result>
      ? (...args: Arguments) => Outcome<Kind, Result>
      : never;
};

export type FileCalls = CallsInForm<'task'>;

export type Functions = Record<string, (...args: unknown[]) => unknown>;

/** An object with a function for every call, which hands its arguments to `make`. */
export function mapCalls(make: (name: CallName, args: unknown[]) => unknown): Functions {
  const calls: Functions = {};
  for (const name of CALL_NAMES) calls[name] = (...args) => make(name, args);
  return calls;
}

/** For a process of your own: `yield* fileCalls(sys).writeFile('/a', 'text')`. */
export function fileCalls(sys: SystemCalls): FileCalls {
  return mapCalls((name, args) => (CALLS[name] as AnyCall)(sys, ...args)) as unknown as FileCalls;
}
