/// <reference types="node" preserve="true" />
/** The calls in the form that takes a callback: `fs.readFile(path, (error, data) => …)`. */
import type { Options, PathLike } from './arguments';
import { type CallName, type Functions, mapCalls } from './calls';
import type { CopyArguments } from './copy-tree';
import { Dir } from './directory';
import { requireNotAborted, wrongType } from './errors';
import type { ListOptions } from './names';
import { platform } from './platform';
import type { Answer, CallRunner } from './runner';

type Callback = (error: Error | null, ...results: unknown[]) => void;
type Call = Functions[string];

const PROMISIFIED = Symbol.for('nodejs.util.promisify.custom');
const DEFAULT_READ_BYTES = 16_384;
/** They hand the caller's buffer back. `util.promisify` gives the two results these names. */
const TRANSFERS: Partial<Record<CallName, readonly [count: string, buffer: string]>> = {
  read: ['bytesRead', 'buffer'],
  readv: ['bytesRead', 'buffers'],
  write: ['bytesWritten', 'buffer'],
  writev: ['bytesWritten', 'buffers'],
};

export function splitCallback(args: readonly unknown[]): [args: unknown[], callback: Callback] {
  const at = args.findLastIndex((arg) => typeof arg === 'function');
  if (at < 0) throw wrongType('callback', 'a function', args.at(-1));
  return [args.slice(0, at), args[at] as Callback];
}

/** The asynchronous `read` may be given its buffer among its options, or none at all. */
export function withReadBuffer([fd, ...rest]: readonly unknown[]): unknown[] {
  const [options = null] = rest;
  if (rest.length > 1 || ArrayBuffer.isView(options)) return [fd, ...rest];
  const buffer = (options as { buffer?: unknown } | null)?.buffer;
  return [fd, buffer ?? Buffer.alloc(DEFAULT_READ_BYTES), options];
}

/** The result of a transfer, as a promise gives it. */
export function transferResult(name: CallName, count: unknown, buffer: unknown): object {
  const [countName, bufferName] = TRANSFERS[name] ?? ['count', 'buffer'];
  return { [countName]: count, [bufferName]: buffer };
}

export function createCallbacks(
  runner: CallRunner,
  copyTree: (...args: CopyArguments) => Promise<void>,
): Functions {
  const calls = mapCalls((name, args) => start(runner, name, ...splitCallback(args)));
  for (const name of Object.keys(TRANSFERS) as CallName[]) {
    const promisified = (...args: unknown[]): Promise<object> =>
      new Promise((resolve, reject) => {
        start(runner, name, args, (error, count, buffer) =>
          error ? reject(error) : resolve(transferResult(name, count, buffer)),
        );
      });
    Object.defineProperty(calls[name], PROMISIFIED, { value: promisified });
  }

  const exists: Call = (...all) => {
    const [args, callback] = splitCallback(all);
    runner.start('exists', args, (_, found) => (callback as Call)(found === true));
  };
  Object.defineProperty(exists, PROMISIFIED, {
    value: (path: unknown) => runner.promise('exists', [path]),
  });

  const { close } = calls;
  return Object.assign(calls, {
    exists,
    close: (fd, callback = throwIfError) => close(fd, callback),
    cp(...all) {
      const [args, callback] = splitCallback(all);
      copyTree(...(args as CopyArguments)).then(() => callback(null), callback);
    },
    opendir(...all) {
      const [[path, options], callback] = splitCallback(all);
      const open = (): Dir => new Dir(runner, path as PathLike, options as Options<ListOptions>);
      runner.startWork(open, callback);
    },
  } satisfies Functions);
}

function start(runner: CallRunner, name: CallName, given: unknown[], callback: Callback): void {
  const args = name === 'read' ? withReadBuffer(given) : given;
  const answer: Answer = (error, result) => {
    if (name in TRANSFERS) callback(error, result ?? 0, args[1]);
    else if (result === undefined) callback(error);
    else callback(null, result);
  };
  try {
    requireNotAborted(args.at(-1));
  } catch (error) {
    platform.defer(() => answer(error as Error));
    return;
  }
  runner.start(name, args, answer);
}

function throwIfError(error: Error | null): void {
  if (error) throw error;
}
