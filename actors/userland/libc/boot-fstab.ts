/**
 * Makes `/etc/fstab` lead to the fstab that the machine boots from, which is on no disk.
 *
 * A volume's own files come first: a file of that name, or one that is being made in a real `/etc`.
 */
import { printLine, STANDARD_ERROR } from '../../../messages/bus/process';
import { type Task, thenRun } from '../../../messages/bus/task';
import { tolerating } from '../../../messages/errors';
import { FSTAB_DEVICE } from '../../../messages/files';
import type { Fields } from '../../../messages/protocols';
import { OpenFlag, type Path, type SystemCalls } from '../../../messages/system-calls';

export const FSTAB_PATH = '/etc/fstab';
const { O_APPEND, O_CREAT, O_RDWR, O_WRONLY } = OpenFlag;
const WARNING = `note: this ${FSTAB_PATH} is a file on the root volume. The boot reads ${FSTAB_DEVICE}.`;

/** With `warns`, it says so when a write goes to an ordinary file, and will not count at the boot. */
export function withBootFstab(sys: SystemCalls, warns: boolean): SystemCalls {
  return Object.assign(Object.create(sys) as SystemCalls, {
    stat: (message) => thenRun(resolved(sys, message, FSTAB_PATH), (path) => sys.stat(path)),
    lstat: (message) => thenRun(resolved(sys, message, FSTAB_PATH), (path) => sys.lstat(path)),
    open: (message) => open(sys, message, warns),
  } satisfies Partial<SystemCalls>);
}

function* open(
  sys: SystemCalls,
  message: Fields<SystemCalls['open']>,
  warns: boolean,
): Task<number> {
  const creates = (message.flags & (O_CREAT | O_APPEND)) === O_CREAT;
  const opening = yield* resolved(sys, message, creates ? '/etc' : FSTAB_PATH);
  const writes = (message.flags & (O_WRONLY | O_RDWR)) !== 0;
  if (warns && writes && opening.path === FSTAB_PATH)
    yield* printLine(sys, WARNING, STANDARD_ERROR);
  return yield* sys.open(opening);
}

/** The message with the boot's fstab for its path, unless a volume has something at `rival`. */
function* resolved<Message extends Path>(
  sys: SystemCalls,
  message: Message,
  rival: string,
): Task<Message> {
  if (message.path !== FSTAB_PATH || (yield* tolerating(sys.lstat({ path: rival }))))
    return message;
  return { ...message, path: FSTAB_DEVICE };
}
