/** What a lookup and a create cost in a directory of 100,000 entries, against one of 1,000. */
import { boot, OpenFlag, type Program, type System } from '../../boot';

const SMALL = 1000;
const LARGE = 100_000;
const ROUNDS = 101;
/** Each round takes its files away again, so a directory stays within a fifth of its size. */
const CALLS_PER_ROUND = 200;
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

function microsPerCall(system: System, program: Program): number {
  const start = performance.now();
  system.run(program);
  return ((performance.now() - start) * 1000) / CALLS_PER_ROUND;
}

function measureRound(system: System, entries: number, round: number, costs: Costs): void {
  const first = round * CALLS_PER_ROUND;
  const old = names(CALLS_PER_ROUND, (index) => `file-${((first + index) * STRIDE) % entries}`);
  const added = names(CALLS_PER_ROUND, (index) => `new-${first + index}`);
  costs.lookup.push(microsPerCall(system, each('stat', old)));
  costs.create.push(microsPerCall(system, create(added)));
  system.run(each('unlink', added));
  system.sync();
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

const subjects = [SMALL, LARGE].map((entries) => {
  const costs: Costs = { lookup: [], create: [] };
  return { entries, system: machineWith(entries), costs };
});
// The two take turns, so that both meet the same compiled code, heap and load on the host.
for (let round = 0; round < ROUNDS; round++) {
  for (const { system, entries, costs } of subjects) measureRound(system, entries, round, costs);
}

console.log(`Host time for one call, the median of ${ROUNDS} rounds of ${CALLS_PER_ROUND}:`);
for (const call of ['lookup', 'create'] as const) {
  const [small, large] = subjects.map(({ costs }) => median(costs[call]));
  console.log(
    `${call}: ${small.toFixed(1)} µs among ${SMALL} entries, ` +
      `${large.toFixed(1)} µs among ${LARGE}: ${(large / small).toFixed(2)} times`,
  );
}
