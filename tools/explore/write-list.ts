/** The writes around a crash, each with what it does and whether it had reached the disk. */
import { createHash } from 'node:crypto';
import type { CrashStates } from './crash-states';
import { describeChange } from './explain';
import type { Change } from './platters';
import type { ListedWrite } from './results';
import type { Run } from './run';
import type { Possibility } from './state-space';

/** How many writes are listed before the crash, and after it. */
const [BEFORE, AFTER] = [12, 6];

/** Describing a write is slow, and the many orders of one run have the same few writes. */
const descriptions = new WeakMap<Run, Map<string, string>>();
const hashes = new WeakMap<Change, string>();

/** Undefined for a state that no series of writes stands behind, as in the posix model. */
export function listWrites({ written, space: { run } }: Possibility): ListedWrite[] | undefined {
  if (!written) return undefined;
  const { states, state } = written();
  const { completed, early, isTorn } = state;
  const fates = new Map<Change['write'], { change: Change; fate: ListedWrite['fate'] }>();
  const first = Math.max(0, completed - BEFORE);
  states.completed.slice(first, completed + AFTER).forEach((change, at) => {
    fates.set(change.write, { change, fate: first + at < completed ? 'landed' : 'absent' });
  });
  for (const change of early) {
    fates.set(change.write, {
      change: fates.get(change.write)?.change ?? change,
      fate: isTorn ? 'torn' : 'landed',
    });
  }
  return [...fates.values()]
    .map(({ change, fate }) => ({
      number: change.write.number,
      fate,
      what: describe(run, states, change),
    }))
    .sort((a, b) => a.number - b.number);
}

/** A write is known by its place, its bytes, and the bytes of the last write to that place. */
function describe(run: Run, states: CrashStates, change: Change): string {
  const { device, offset, number } = change.write;
  const previous = states.completed.findLast(
    ({ write }) => write.number < number && write.offset === offset && write.device === device,
  );
  const key = `${device} ${offset} ${hashOf(change)} ${previous ? hashOf(previous) : ''}`;
  const known = descriptions.get(run) ?? new Map<string, string>();
  const text = known.get(key) ?? describeChange(states, run.promises, change);
  descriptions.set(run, known.set(key, text));
  return text;
}

function hashOf(change: Change): string {
  const hash = hashes.get(change) ?? createHash('sha1').update(change.write.data).digest('base64');
  hashes.set(change, hash);
  return hash;
}
