/** The timeline's lanes: one for each process, actor and disk, from the users down. */
import { plural } from '../../../messages/narration/words';
import type { Party, RunData } from '../data';
import { type Messages, NONE } from './messages';

/** The kinds of party, in the order in which a system call reaches them. */
export const ROLES = [
  'process',
  'fsck',
  'fsck-ffs',
  'vfs-gate',
  'ffs',
  'soft-updates',
  'snapshot-manager',
  'buffer-cache',
  'supervisor',
  'disk-driver',
  'console',
];

export interface Lane {
  readonly name: string;
  readonly group: 'process' | 'actor' | 'disk';
  /** The messages that it sent or received. */
  readonly indexes: Uint32Array;
  /** Stretches in which it had a call under way, as the messages that begin and end them. */
  readonly busyFrom: number[];
  readonly busyUntil: number[];
}

export interface Lanes {
  readonly lanes: readonly Lane[];
  /** The number of each party's lane. */
  readonly laneOf: Int32Array;
}

export function roleOf({ address }: Party): string {
  return address === 'process:console' ? 'console' : address.split(':')[0];
}

/** The busiest `maxProcesses` have lanes of their own, and the others share one. */
export function lanesOf(data: RunData, messages: Messages, maxProcesses: number): Lanes {
  const { parties } = data;
  const numbers = parties.map((_, number) => number);
  const processes = numbers.filter((number) => roleOf(parties[number]) === 'process');
  const work = workByParty(parties.length, messages);
  const ranked = processes.toSorted((a, b) => work[b] - work[a]);
  const others = ranked.length > maxProcesses + 1 ? ranked.splice(maxProcesses) : [];
  const actors = numbers
    .filter((number) => roleOf(parties[number]) !== 'process')
    .sort(
      (a, b) =>
        rank(parties[a]) - rank(parties[b]) || parties[a].name.localeCompare(parties[b].name),
    );
  const members = [
    ...ranked
      .sort((a, b) => parties[a].boot - parties[b].boot || pidOf(parties[a]) - pidOf(parties[b]))
      .map((number) => [number]),
    ...(others.length > 0 ? [others] : []),
    ...actors.map((number) => [number]),
  ];
  const laneOf = new Int32Array(parties.length);
  members.forEach((group, lane) => group.forEach((number) => (laneOf[number] = lane)));
  const lanes = indexesByLane(members.length, laneOf, messages).map((indexes, lane): Lane => {
    const party = parties[members[lane][0]];
    const name = members[lane] === others ? plural(others.length, 'other') : nameOf(party, parties);
    return { name, group: groupOf(party), indexes, busyFrom: [], busyUntil: [] };
  });
  findBusyStretches(lanes, laneOf, messages);
  return { lanes, laneOf };
}

function nameOf({ address, name, boot }: Party, parties: readonly Party[]): string {
  const isAmbiguous = /^process:[1-9]/.test(address) && (parties.at(-1)?.boot ?? 0) > 1;
  return isAmbiguous ? `${name}, boot ${boot}` : name.replace('disk-driver:', 'disk ');
}

function groupOf(party: Party): Lane['group'] {
  const role = roleOf(party);
  return role === 'process' ? role : role === 'disk-driver' ? 'disk' : 'actor';
}

function pidOf({ address }: Party): number {
  return Number(address.split(':')[1]) || 0;
}

function rank(party: Party): number {
  return groupOf(party) === 'disk' ? ROLES.length : ROLES.indexOf(roleOf(party));
}

/** Each message counts for whoever sent its first cause. */
function workByParty(parties: number, { count, causes, from }: Messages): Float64Array {
  const [origins, work] = [new Uint32Array(count), new Float64Array(parties)];
  for (let at = 0; at < count; at++)
    work[(origins[at] = causes[at] === NONE ? from[at] : origins[causes[at]])]++;
  return work;
}

function indexesByLane(
  lanes: number,
  laneOf: Int32Array,
  { count, from, to }: Messages,
): Uint32Array[] {
  const sizes = new Uint32Array(lanes);
  for (let at = 0; at < count; at++) {
    sizes[laneOf[from[at]]]++;
    sizes[laneOf[to[at]]]++;
  }
  const indexes = Array.from(sizes, (size) => new Uint32Array(size));
  for (let at = count - 1; at >= 0; at--) {
    const sender = laneOf[from[at]];
    const receiver = laneOf[to[at]];
    indexes[sender][--sizes[sender]] = at;
    indexes[receiver][--sizes[receiver]] = at;
  }
  return indexes;
}

function findBusyStretches(
  lanes: readonly Lane[],
  laneOf: Int32Array,
  { count, from, to, replies, times }: Messages,
): void {
  function add({ busyFrom, busyUntil }: Lane, request: number): void {
    const last = busyUntil.length - 1;
    if (last >= 0 && request < busyUntil[last]) {
      busyUntil[last] = Math.max(busyUntil[last], replies[request]);
    } else {
      busyFrom.push(request);
      busyUntil.push(replies[request]);
    }
  }
  for (let at = 0; at < count; at++) {
    if (replies[at] === NONE || times[replies[at]] === times[at]) continue;
    add(lanes[laneOf[to[at]]], at);
    if (lanes[laneOf[from[at]]].group === 'process') add(lanes[laneOf[from[at]]], at);
  }
}
