/**
 * System calls that take paths of any length, for the programs that walk trees.
 *
 * The kernel refuses a path of over 1,023 bytes, but a tree can be deeper than that. So the
 * directories on the way to such a file are opened, and the call starts from the last of them, as
 * `openat` does. They stay open for the calls that follow, since a walk goes on nearby.
 */
import { MAX_PATH_BYTES } from '../../../messages/files';
import { OpenFlag, type Path, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { byteLength } from '../../../ufs/names';

/** The fields of a call that hold a path, each with the field for the directory it starts from. */
const PATH_FIELDS = [
  ['path', 'at'],
  ['existing', 'existingAt'],
] as const;
const RENAME_FIELDS = [PATH_FIELDS[0], ['target', 'targetAt']] as const;
/** A stage is this many characters and the rest of a name, which is always short enough. */
const STAGE_CHARACTERS = 200;
const MOST_OPEN = 4096;

type Fields = Readonly<Record<string, unknown>>;
type Call = (message: Fields) => Task<unknown>;

/** Lends `use` calls that never give ENAMETOOLONG for the length of a whole path. */
export function* withLongPaths<Result>(
  sys: SystemCalls,
  use: (sys: SystemCalls) => Task<Result>,
): Task<Result> {
  const stages = new Stages(sys);
  const lenient = new Proxy(sys, {
    get(port, name: keyof SystemCalls) {
      const call = Reflect.get(port, name) as unknown as Call;
      const fields = name === 'rename' ? RENAME_FIELDS : PATH_FIELDS;
      return (message: Fields) =>
        fields.some(([field]) => isTooLong(message[field]))
          ? stages.send(call, message, fields)
          : call(message);
    },
  });
  try {
    return yield* use(lenient);
  } finally {
    yield* stages.closeAll();
  }
}

function isTooLong(path: unknown): path is string {
  if (typeof path !== 'string') return false;
  return path.length > MAX_PATH_BYTES || byteLength(path) > MAX_PATH_BYTES;
}

class Stages {
  /** Descriptors, by the descriptor of the stage before and the path from there. */
  private readonly open = new Map<string, number>();

  constructor(private readonly sys: SystemCalls) {}

  *send(
    call: Call,
    message: Fields,
    fields: readonly (readonly [string, string])[],
  ): Task<unknown> {
    if (this.open.size > MOST_OPEN) yield* this.closeAll();
    const shortened = { ...message };
    for (const [pathField, atField] of fields) {
      const whole = message[pathField];
      if (!isTooLong(whole)) continue;
      const { path, at } = yield* this.reach(whole, message[atField] as number | undefined);
      Object.assign(shortened, { [pathField]: path, [atField]: at });
    }
    return yield* call(shortened);
  }

  *closeAll(): Task {
    for (const fd of this.open.values()) yield* this.sys.close({ fd });
    this.open.clear();
  }

  /** Opens all but the last stage of a path. */
  private *reach(whole: string, from: number | undefined): Task<Path> {
    const nextName = /\/[^/]/g;
    for (let start = 0, at = from; ;) {
      nextName.lastIndex = start + STAGE_CHARACTERS;
      const end = nextName.exec(whole)?.index;
      const path = whole.slice(start, end);
      if (end === undefined) return { path, at };
      const key = `${at}/${path}`;
      const flags = OpenFlag.O_RDONLY | OpenFlag.O_DIRECTORY;
      at = this.open.get(key) ?? (yield* this.sys.open({ path, at, flags }));
      this.open.set(key, at);
      start = end + 1;
    }
  }
}
