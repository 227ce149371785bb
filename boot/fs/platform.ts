/// <reference types="node" preserve="true" />
/**
 * What the file calls need of the JavaScript platform. The defaults work anywhere, a browser
 * included. Under Node, `boot/host/node-fs/platform.ts` replaces them with Node's own.
 */
import { InputError } from '../../messages/host-errors';
import type { Functions } from './calls';
import type { CallRunner } from './runner';
import type { FileSystem } from '.';

/** Gives the `FILE:LINE` of each caller, innermost first. Working that out is left until it is asked. */
export type Source = () => string[];

/** A machine's hold on a path of the host's `node:fs`. */
export interface Interception {
  /** The path, without a final slash or any `..`. */
  readonly path: string;
  /** Takes the path back from any machine that has intercepted it since. */
  resume(): void;
  end(): void;
}

export interface Platform {
  /** `fs.constants`. The numbers differ between hosts, and a caller uses those of its own. */
  readonly constants: Readonly<Record<string, number>>;
  /** The `errno` and the wording that the host gives an error code. */
  describeError(code: string): { readonly errno: number; readonly text?: string } | undefined;
  /** Runs `action` on a later turn of the event loop. */
  defer(action: () => void): void;
  captureSource(): Source;
  /** `createReadStream`, `createWriteStream` and their classes, over a machine's callbacks. */
  streams?(callbacks: Functions, runner: CallRunner): object;
  readLines?(stream: unknown): unknown;
  intercept(path: string, fs: FileSystem): Interception;
}

export const platform: Platform = {
  // Linux's numbers.
  // prettier-ignore
  constants: {
    F_OK: 0, X_OK: 1, W_OK: 2, R_OK: 4, COPYFILE_EXCL: 1,
    O_RDONLY: 0, O_WRONLY: 1, O_RDWR: 2, O_CREAT: 0x40, O_EXCL: 0x80, O_TRUNC: 0x200,
    O_APPEND: 0x400, O_SYNC: 0x101000, O_DIRECTORY: 0x10000, O_NOFOLLOW: 0x20000,
  },
  describeError: () => undefined,
  defer: (action) => void setTimeout(action),
  captureSource: () => () => [],
  intercept() {
    throw new InputError('intercept needs Node.js');
  },
};
