/**
 * The life of every call: find what it works on, pass the gate of that mount, run, and leave.
 *
 * So no handler has to remember to leave, whichever way it ends. A call that has to wait does so
 * outside, and then starts again.
 */
import { isSystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import type { Caller } from './caller';
import type { Passage } from './mount';
import { Restart } from './restart';
import type { Finder, Target } from './targets';

/** Losing this many races in a row for one name means that the volume is at fault. */
const MAX_LOST_RACES = 1000;

type Handler<Message, Found, Result> = (
  caller: Caller,
  target: Found,
  message: Message,
) => Task<Result>;

/** A line of the table of calls. `name` is for the trace. */
export type Call<Message, Result> = (
  caller: Caller,
  name: string,
  message: Message,
) => Task<Result>;

/** The message's type comes from the place in the table; each part may read just some of its fields. */
export function call<Message extends object, Found extends Target, Result>(
  passage: Passage | NoInfer<(message: Message, target: Found) => Passage>,
  find: Finder<NoInfer<Message>, Found>,
  handle: Handler<NoInfer<Message>, Found, Result>,
): Call<Message, Result> {
  return function* (caller, name, message) {
    const { kernel, ffs } = caller.vfs;
    yield* kernel.scheduler.computeNow(kernel.cpu.systemCallMicros);
    for (let lostRaces = 0, hasWaited = false, hasPaused = false; ;) {
      try {
        const target = yield* find(caller, message);
        const { mount } = target;
        if (!mount) return yield* handle(caller, target, message);

        const way = typeof passage === 'string' ? passage : passage(message, target);
        if (way !== 'free' && !mount.gate.isOpen) {
          hasWaited = hasPaused = true;
          throw new Restart(mount.gate.waitUntilOpen(name, caller.pid));
        }
        if (way === 'gated' && mount.pace && !hasPaused) {
          hasPaused = true;
          yield* mount.pace.pause();
          continue;
        }
        const ticket = mount.admit(way);
        try {
          if (hasWaited) mount.gate.announceAdmission(name, caller.pid);
          hasWaited = false;
          const result = yield* handle(caller, target, message);
          if (way === 'gated' && mount.options.sync === true && mount.options.readOnly !== true) {
            yield* ffs.sync({ device: mount.device });
          }
          return result;
        } finally {
          mount.dismiss(way, ticket);
        }
      } catch (error) {
        if (error instanceof Restart) yield* error.wait;
        else if (!isLostRace(error, message) || ++lostRaces > MAX_LOST_RACES) throw error;
      }
    }
  };
}

/** A path can be looked up again. A caller that named its file by number is told that it is stale. */
function isLostRace(error: unknown, message: object): boolean {
  const byNumber = 'file' in message || 'directory' in message || 'device' in message;
  return isSystemError(error, 'ESTALE') && ('path' in message || !byNumber);
}
