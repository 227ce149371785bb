/** Whom `kill` can name, and `ACTOR@POINT`. */
import { InputError } from '../../messages/host-errors';
import { type ActorName, TYPE_PREFIX } from '../../messages/protocols';
import { printable } from '../../ufs/names';
import { parseCrashPoint } from './points';

/** The console is outside the machine, and nobody supervises the supervisor. */
const IMMORTAL: readonly string[] = ['console', 'supervisor'] satisfies ActorName[];

/** A kill that waits for its point. It is `missed` if the actor was not running by then. */
export interface PlannedKill {
  readonly outcome: 'waiting' | 'killed' | 'missed';
}

/** The name by which the trace knows an actor or a pid. Throws `InputError` if there is none. */
export function victimNamed(name: string | number, disks: readonly string[]): string {
  const text = String(name);
  const pid = /^(?:process:)?(\d{1,15})$/.exec(text)?.[1];
  if (pid !== undefined) return `process:${Number(pid)}`;
  if (text === 'fsck_ffs') return 'fsck-ffs';
  if (text === 'disk-driver' && disks.length === 1) return `disk-driver:${disks[0]}`;
  const actors = Object.keys(TYPE_PREFIX)
    .filter((actor) => !IMMORTAL.includes(actor))
    .flatMap((actor) =>
      actor === 'disk-driver' ? [...disks, 'md'].map((disk) => `${actor}:${disk}`) : actor,
    );
  if (actors.includes(text)) return text;
  throw new InputError(printable(`cannot kill '${text}': use a pid, or ${actors.join(', ')}`));
}

export function parseKill(text: string): { actor: string; point: string } {
  const at = text.lastIndexOf('@');
  if (at < 1) {
    throw new InputError(`bad kill "${printable(text)}": use ACTOR@POINT, such as ffs@write:10`);
  }
  const point = text.slice(at + 1);
  parseCrashPoint(point);
  return { actor: text.slice(0, at), point };
}
