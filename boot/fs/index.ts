/// <reference types="node" preserve="true" />
/**
 * File calls as in `node:fs`. Each is written once, as a program, and offered in three forms: to
 * wait for (`readFileSync`), as a promise (`promises.readFile`), and inside a process (`fileCalls`).
 */
import { type ErrorCode, isSystemError, type SystemError } from '../../messages/errors';
import type { Program } from '../../messages/bus/process';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import * as contents from './contents';
import { FileHandle } from './handle';
import type { Mode } from './modes';
import * as names from './names';
import type { Dirent, Stats } from './stats';

const CALLS = { ...contents, ...names };

type Calls = typeof CALLS;
type Form = 'sync' | 'promise' | 'task';
type Outcome<Kind extends Form, Result> = {
  sync: Result;
  promise: Promise<Result>;
  task: Task<Result>;
}[Kind];

/** The calls whose options decide the type of their result. */
interface Overloaded<Kind extends Form> {
  readFile: {
    (file: string | number, options?: { encoding?: null } | null): Outcome<Kind, Buffer>;
    (
      file: string | number,
      options: BufferEncoding | { encoding: BufferEncoding },
    ): Outcome<Kind, string>;
  };
  readdir: {
    (path: string, options: { recursive?: boolean; withFileTypes: true }): Outcome<Kind, Dirent[]>;
    (path: string, options?: 'utf8' | { recursive?: boolean }): Outcome<Kind, string[]>;
  };
  stat: Stat<Kind>;
  lstat: Stat<Kind>;
}

interface Stat<Kind extends Form> {
  (path: string, options?: { throwIfNoEntry?: true }): Outcome<Kind, Stats>;
  (path: string, options: names.StatOptions): Outcome<Kind, Stats | undefined>;
}

type InForm<Kind extends Form> = {
  readonly [Name in keyof Calls]: Name extends keyof Overloaded<Kind>
    ? Overloaded<Kind>[Name]
    : Calls[Name] extends (sys: SystemCalls, ...args: infer Arguments) => Task<infer Result>
      ? (...args: Arguments) => Outcome<Kind, Result>
      : never;
};

export type FileCalls = InForm<'task'>;
export type DescriptorPromises = InForm<'promise'>;
export type FilePromises = Omit<DescriptorPromises, 'open'> & {
  open(path: string, flags?: string, mode?: Mode): Promise<FileHandle>;
};
export type FileSystem = {
  readonly [Name in keyof Calls as `${Name}Sync`]: InForm<'sync'>[Name];
} & { readonly promises: FilePromises };

/** A failed file call. */
export class FileError extends Error {
  readonly code: ErrorCode;

  constructor(
    { code, message }: SystemError,
    readonly syscall: string,
    readonly path: string | undefined,
  ) {
    super(`${code}: ${message}, ${syscall}${path === undefined ? '' : ` '${path}'`}`);
    this.code = code;
  }
}

type AnyCall = (sys: SystemCalls, ...args: unknown[]) => Task<unknown>;

/** Every call, with `make` deciding how it runs. */
function mapCalls(
  suffix: string,
  make: (call: AnyCall, name: string, args: unknown[]) => unknown,
): object {
  return Object.fromEntries(
    Object.entries(CALLS).map(([name, call]) => [
      name + suffix,
      (...args: unknown[]) => make(call as AnyCall, name, args),
    ]),
  );
}

/** For a process of your own: `yield* fileCalls(sys).writeFile('/a', 'text')`. */
export function fileCalls(sys: SystemCalls): FileCalls {
  return mapCalls('', (call, _, args) => call(sys, ...args)) as FileCalls;
}

/** `perform` runs a program to its end. A promise is settled by the time that it is returned. */
export function createFileSystem(perform: (program: Program<unknown>) => unknown): FileSystem {
  const run = (call: AnyCall, name: string, args: unknown[]): unknown => {
    if (typeof args[0] !== 'string' && typeof args[0] !== 'number') {
      throw new TypeError(`${name}: a path must be a string, and a descriptor a number`);
    }
    try {
      return perform((sys) => call(sys, ...args));
    } catch (error) {
      if (!isSystemError(error)) throw error;
      throw new FileError(error, name, typeof args[0] === 'string' ? args[0] : undefined);
    }
  };
  const promised = mapCalls(
    '',
    (...call) => new Promise((resolve) => resolve(run(...call))),
  ) as DescriptorPromises;
  const promises: FilePromises = {
    ...promised,
    open: async (...args) => new FileHandle(await promised.open(...args), promised),
  };
  return { ...mapCalls('Sync', run), promises } as FileSystem;
}
