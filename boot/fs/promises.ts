/// <reference types="node" preserve="true" />
/** The calls in the form that gives a promise: `fs.promises`. */
import { bytesOf, type Data, type Options, optionsOf, type PathLike } from './arguments';
import { type CallName, type Functions, mapCalls, ON_EITHER } from './calls';
import type { FileOptions } from './contents';
import type { CopyArguments } from './copy-tree';
import { Dir } from './directory';
import { notSimulated, requireNotAborted } from './errors';
import { FileHandle } from './handle';
import type { ListOptions } from './names';
import { platform } from './platform';
import { type CallRunner, promiseOf } from './runner';

type Chunks = Iterable<Data> | AsyncIterable<Data>;

export function createPromises(
  runner: CallRunner,
  copyTree: (...args: CopyArguments) => Promise<void>,
  streams: Functions,
): object {
  const call = async (name: CallName, [first, ...rest]: readonly unknown[]): Promise<unknown> => {
    requireNotAborted(rest.at(-1));
    const file = first instanceof FileHandle && ON_EITHER.has(name) ? first.descriptor() : first;
    const [data, options] = rest;
    if ((name === 'writeFile' || name === 'appendFile') && isChunks(data)) {
      return writeChunks(runner, name, file, data, options as Options<FileOptions>);
    }
    return await runner.promise(name, [file, ...rest]);
  };
  return Object.assign(mapCalls(call), {
    open: async (...args: unknown[]) =>
      new FileHandle(await runner.promise<number>('open', args), call, streams),
    opendir: (path: PathLike, options?: Options<ListOptions>) =>
      promiseOf((answer) => runner.startWork(() => new Dir(runner, path, options), answer)),
    cp: async (...args: CopyArguments) => copyTree(...args),
    watch: notSimulated('promises.watch'),
    glob: notSimulated('promises.glob'),
    mkdtempDisposable: notSimulated('promises.mkdtempDisposable'),
    constants: platform.constants,
  });
}

function isChunks(data: unknown): data is Chunks {
  if (typeof data !== 'object' || data === null || ArrayBuffer.isView(data)) return false;
  return Symbol.iterator in data || Symbol.asyncIterator in data;
}

/** Only in this form do `writeFile` and `appendFile` take a stream or any other iterable. */
async function writeChunks(
  runner: CallRunner,
  name: 'writeFile' | 'appendFile',
  file: unknown,
  chunks: Chunks,
  options: Options<FileOptions>,
): Promise<void> {
  const { encoding, flag, flush, mode } = optionsOf(options);
  const flags = flag || (name === 'writeFile' ? 'w' : 'a');
  const fd = typeof file === 'number' ? file : await runner.promise('open', [file, flags, mode]);
  try {
    for await (const chunk of chunks) {
      requireNotAborted(options);
      await runner.promise(name, [fd, bytesOf(chunk, encoding)]);
    }
    if (flush) await runner.promise('fsync', [fd]);
  } finally {
    if (fd !== file) await runner.promise('close', [fd]);
  }
}
