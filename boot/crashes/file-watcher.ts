/** Lets an onlooker see what the file system is asked to change, with the data that the trace omits. */
import { type ErrorCode, isSystemError } from '../../messages/errors';
import type { Envelope, Handlers } from '../../messages/bus/envelope';
import type { FfsProtocol } from '../../messages/ffs';
import type { Fields } from '../../messages/protocols';
import type { Task } from '../../messages/bus/task';
import type { CacheWatcher } from './cache-watcher';

// prettier-ignore
const WATCHED = [
  'mount', 'remount', 'unmount', 'sync', 'fsync', 'setSnapshotListed',
  'create', 'link', 'remove', 'rename', 'removeExtraName', 'nameOrphan', 'removeStrayName',
  'write', 'truncate', 'setStatus', 'writeAttribute',
] as const;
type Watched = (typeof WATCHED)[number];

type Reply<Name extends Watched> =
  ReturnType<FfsProtocol[Name]> extends Task<infer Result> ? Result : never;

/** One message to the file system. It gets its `reply` or its `error` when it ends. */
export type FileCall = {
  [Name in Watched]: {
    readonly name: Name;
    readonly message: Fields<FfsProtocol[Name]>;
    reply?: Reply<Name>;
    error?: ErrorCode;
  };
}[Watched];

type Handler = (message: object, envelope: Envelope) => Task<FileCall['reply']>;

export interface FileWatcher {
  /** The sender may reuse any bytes in the message once the call has ended. */
  began(call: FileCall): void;
  ended(call: FileCall): void;
  /** For the explorer. While it is watched, the kernel puts deferred work off for as long as it can. */
  readonly cache?: CacheWatcher;
}

export function watchFiles(
  ffs: Handlers<FfsProtocol>,
  watcher: FileWatcher | undefined,
): Handlers<FfsProtocol> {
  if (!watcher) return ffs;
  const watched = WATCHED.map((name) => {
    const handle = ffs[name].bind(ffs) as Handler;
    const handler = (message: object, envelope: Envelope): Task<unknown> =>
      watch({ name, message } as FileCall, envelope, handle, watcher);
    return [name, handler] as const;
  });
  return {
    ...ffs,
    ...Object.fromEntries(watched),
    finishWork(message, envelope) {
      watcher.cache?.saw({ type: 'working', ...message });
      return ffs.finishWork(message, envelope);
    },
  };
}

function* watch(
  call: FileCall,
  envelope: Envelope,
  handle: Handler,
  watcher: FileWatcher,
): Task<unknown> {
  watcher.began(call);
  try {
    call.reply = yield* handle(call.message, envelope);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    call.error = error.code;
    watcher.ended(call);
    throw error;
  }
  watcher.ended(call);
  return call.reply;
}
