/** ktrace: after each of its calls, a traced process appends a line to a file, through the gate. */
import { isSystemError, SystemError } from '../../../messages/errors';
import { OpenFlag } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { withoutBulk } from '../../../messages/trace';
import { FileType, fileType } from '../../../ufs/inode';
import { encodeText } from '../../../ufs/names';
import type { Caller } from '../caller';
import { type Call, call } from '../dispatch';
import type { OpenInode } from '../open-file';
import { type Entry, walk } from '../paths';
import { writeWhole } from './contents';
import { openEntry } from './open';

type TraceName = Entry | { readonly mount: undefined };

interface TraceLine {
  readonly file: OpenInode;
  readonly text: string;
}

export function* byTraceName(caller: Caller, { path }: { path?: string }): Task<TraceName> {
  return path === undefined ? { mount: undefined } : yield* walk(caller, { path }, true);
}

export function* ktrace(caller: Caller, target: TraceName): Task {
  if (!target.mount) return yield* traceTo(caller, undefined);
  if (target.status && fileType(target.status.mode) !== FileType.regular) {
    throw new SystemError('EACCES');
  }
  const flags = OpenFlag.O_WRONLY | OpenFlag.O_CREAT | OpenFlag.O_APPEND;
  yield* traceTo(caller, yield* openEntry(caller, target, { flags, mode: 0o600 }));
}

function* traceTo(caller: Caller, file: OpenInode | undefined): Task {
  const old = caller.traceFile;
  caller.traceFile = file;
  if (old) yield* old.release();
}

const append: Call<TraceLine, void> = call(
  'gated',
  function* (_, { file }) {
    return file.unlessRevoked();
  },
  (caller, file, { text }) => writeWhole(caller, file, 'current', encodeText(text)),
);

/** Runs a call and then records it, by which time the call has left its own gate. */
export function* traced<Result>(
  caller: Caller,
  name: string,
  message: object,
  task: Task<Result>,
): Task<Result> {
  const request = `${caller.pid} ${name} ${JSON.stringify(withoutBulk(message))}`;
  let result: Result;
  try {
    result = yield* task;
  } catch (error) {
    if (isSystemError(error)) yield* record(caller, `${request} = ${error.code}\n`);
    throw error;
  }
  const value = result instanceof Uint8Array ? result.length : result;
  yield* record(caller, `${request} = ${typeof value === 'number' ? value : 0}\n`);
  return result;
}

/** If the line cannot be written, tracing stops and the call is none the worse. */
function* record(caller: Caller, text: string): Task {
  const file = caller.traceFile;
  if (!file) return;
  function* appendOrStop(line: TraceLine): Task {
    try {
      yield* append(caller, 'ktrace', line);
    } catch (error) {
      yield* traceTo(caller, undefined);
      throw error;
    }
  }
  yield* caller.vfs.tolerating(file.mount, 'ktrace stopped', appendOrStop({ file, text }));
}
