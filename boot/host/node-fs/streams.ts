/** Streams on a machine. They are Node's own, given the machine's calls through their option `fs`. */
import fs from 'node:fs';
import { optionsOf } from '../../fs/arguments';
import type { Functions } from '../../fs/calls';
import { FileHandle } from '../../fs/handle';
import type { CallRunner } from '../../fs/runner';

interface StreamOptions {
  readonly fd: unknown;
  readonly fs: object;
}

type NodeClass = typeof fs.ReadStream | typeof fs.WriteStream;
type StreamClass = (this: unknown, path: unknown, options?: Partial<StreamOptions>) => object;

export function createStreams(calls: Functions, runner: CallRunner): object {
  function onMachine(given?: Partial<StreamOptions>): Partial<StreamOptions> {
    const options = optionsOf(given);
    const { fd } = options;
    if (fd instanceof FileHandle) {
      const close = (_: number, callback: (error?: unknown) => void): void => {
        fd.close().then(() => callback(), callback);
      };
      return { ...options, fd: fd.descriptor(), fs: { ...calls, close } };
    }
    // A stream opens its file on a later turn, when its maker is no longer on the stack.
    const fromMaker = runner.keepSource();
    const open = (...args: unknown[]): unknown => fromMaker(() => calls.open(...args));
    return { ...options, fs: options.fs ?? { ...calls, open } };
  }

  /** A function and no class, since graceful-fs and others extend it by calling it on `this`. */
  function extend(Base: NodeClass): StreamClass {
    function Stream(this: unknown, path: unknown, options?: Partial<StreamOptions>): object {
      const stream = this instanceof Base ? this : (Object.create(Base.prototype) as object);
      Reflect.apply(Base, stream, [path, onMachine(options)]);
      return stream;
    }
    Stream.prototype = Base.prototype;
    return Stream;
  }

  const [ReadStream, WriteStream] = [fs.ReadStream, fs.WriteStream].map(nodesOwn).map(extend);
  return {
    ReadStream,
    WriteStream,
    FileReadStream: ReadStream,
    FileWriteStream: WriteStream,
    createReadStream: ReadStream.bind(undefined),
    createWriteStream: WriteStream.bind(undefined),
  };
}

/**
 * graceful-fs can put a subclass in the place of Node's class, and that subclass opens its file on
 * the host. It inherits the property `constructor` from Node's.
 */
function nodesOwn(Class: NodeClass): NodeClass {
  return Class.prototype.constructor as NodeClass;
}
