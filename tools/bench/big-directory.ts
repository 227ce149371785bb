/** What a lookup and a create cost in a directory of 100,000 entries, against one of 1,000. */
import { boot, OpenFlag, type Program, type System } from '../../boot';
import { median } from './support/stopwatch';

const SMALL = 1000;
const LARGE = 100_000;
const ROUNDS = 51;
const LOOKUPS = 2000;
/** Each round takes its files away again, so a directory stays within a fifth of its size. */
const CREATES = 200;
/** A prime, so that lookups range over the whole directory and not along it. */
const STRIDE = 7919;

interface Costs {
  readonly lookup: number[];
  readonly create: number[];
}

function create(paths: readonly string[]): Program {
  return function* (sys) {
    for (const path of paths) {
      yield* sys.close({ fd: yield* sys.open({ path, flags: OpenFlag.O_CREAT }) });
    }
  };
}

function each(call: 'stat' | 'unlink', paths: readonly string[]): Program {
  return function* (sys) {
    for (const path of paths) yield* sys[call]({ path });
  };
}

function names(count: number, name: (index: number) => string): string[] {
  return Array.from({ length: count }, (_, index) => `/directory/${name(index)}`);
}

function machineWith(entries: number): System {
  const system = boot({ disks: { '/dev/ada0p2': 'new:2g:-U' } });
  system.run((sys) => sys.mkdir({ path: '/directory', mode: 0o755 }));
  system.run(create(names(entries, (index) => `file-${index}`)));
  system.sync();
  return system;
}

/** Processor time: on a busy host, the clock would charge the longer rounds for others' work too. */
function microsPerCall(system: System, calls: number, program: Program): number {
  const start = process.cpuUsage();
  system.run(program);
  const used = process.cpuUsage(start);
  return (used.user + used.system) / calls;
}

function measureRound(system: System, entries: number, round: number, costs: Costs): void {
  const old = names(LOOKUPS, (index) => `file-${((round * LOOKUPS + index) * STRIDE) % entries}`);
  const added = names(CREATES, (index) => `new-${round * CREATES + index}`);
  costs.lookup.push(microsPerCall(system, LOOKUPS, each('stat', old)));
  costs.create.push(microsPerCall(system, CREATES, create(added)));
  system.run(each('unlink', added));
  system.sync();
}

const subjects = [SMALL, LARGE].map((entries) => {
  const costs: Costs = { lookup: [], create: [] };
  return { entries, system: machineWith(entries), costs };
});
// The two take turns, so that both meet the same compiled code, heap and load on the host.
for (let round = 0; round < ROUNDS; round++) {
  for (const { system, entries, costs } of subjects) measureRound(system, entries, round, costs);
}

console.log(`Processor time for one call, the median of ${ROUNDS} rounds:`);
for (const call of ['lookup', 'create'] as const) {
  const [small, large] = subjects.map(({ costs }) => median(costs[call]));
  console.log(
    `${call}: ${small.toFixed(1)} µs among ${SMALL} entries, ` +
      `${large.toFixed(1)} µs among ${LARGE}: ${(large / small).toFixed(2)} times`,
  );
}
