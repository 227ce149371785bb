/**
 * What `bgfsck/register` and the option `intercept` share. It hangs on `node:fs` itself, because a
 * test runner loads bgfsck afresh for each test file, while there is only one `node:fs`.
 */
import type { AsyncLocalStorage } from 'node:async_hooks';
import fs from 'node:fs';
import type { FileSystem } from '../../fs';
import type { NodeFs } from './types';

export type AnyFunction = (...args: unknown[]) => unknown;

/** A function of `node:fs`, by the keys that lead to it: `['promises', 'open']`. */
export type Member = readonly string[];

/** An intercepted directory. */
export interface Root {
  readonly path: string;
  /** The same with the host's symbolic links followed. */
  readonly realPath: string;
}

/** Sends the calls under a directory to one machine. */
export interface Claim extends Root {
  fs(): FileSystem;
  /** Whether the machine gave out this descriptor. */
  holds(descriptor: number): boolean;
}

export interface Switchboard {
  /** Makes a call on a machine or through `onHost`. Unset until something is intercepted. */
  route?: (member: Member, args: unknown[], onHost: () => unknown) => unknown;
  /** The newest comes first. */
  claims: Claim[];
  /** Directories that have been intercepted, and not released since. */
  readonly roots: Map<string, Root>;
  /** The claim of the workload or check from which the running code descends. */
  routine?: AsyncLocalStorage<Claim>;
  /** The global object of the test file that registered last. */
  realm: object;
  /** The functions as they were before `bgfsck/register`. */
  readonly host: Pick<NodeFs, 'existsSync' | 'readlinkSync'> & {
    readonly realpathSync: NodeFs['realpathSync']['native'];
  };
}

const KEY = Symbol.for('bgfsck.switchboard');

/** Undefined until `bgfsck/register` has been loaded. */
export function findSwitchboard(): Switchboard | undefined {
  return (fs as { [KEY]?: Switchboard })[KEY];
}

export function installSwitchboard(): Switchboard {
  const { existsSync, readlinkSync } = fs;
  const host = { existsSync, readlinkSync, realpathSync: fs.realpathSync.native };
  const board = { claims: [], roots: new Map(), realm: globalThis, host };
  Object.defineProperty(fs, KEY, { value: board });
  return board;
}
