import { type Exploration, explore, type ExploreOptions, InputError, mergeShards } from 'bgfsck';

const disks = { '/dev/ada0p2': 'new:4m:-U -b 8192 -f 1024' };
const RUN: ExploreOptions = { disks, workload: 'echo text > /f', breadth: 64 };

const shard = (index: number, more: ExploreOptions = {}, count = 2): Promise<Exploration> =>
  explore({ ...RUN, ...more, shard: { index, count } });
const merge = (...results: Exploration[]) =>
  mergeShards(results.map((result, at) => ['abcd'[at], JSON.parse(JSON.stringify(result))]));

test('the shards, in any order and with any number of jobs, add up to the whole run', async () => {
  const broken: ExploreOptions = { brokenRules: ['inode-before-name'] };
  const brief = ({ violations, ...rest }: Exploration) => ({
    ...rest,
    violations: violations.map(({ kind, count }) => [kind, count]).sort(),
  });
  const whole = await explore({ ...RUN, ...broken });
  const merged = merge(await shard(2, broken), await shard(1, { ...broken, jobs: 3, seed: 1 }));
  expect(whole.violations).not.toEqual([]);
  expect(brief(merged)).toEqual(brief(whole));
});

test('the whole is exhaustive only if every shard is', async () => {
  const [first, second] = [await shard(1), await shard(2)];
  expect(merge(first, second).exhaustive).toBe(true);
  expect(merge(first, { ...second, exhaustive: false }).exhaustive).toBe(false);
});

test('a shard that is missing, repeated or of another run is refused by name', async () => {
  const [first, second] = [await shard(1), await shard(2)];
  expect(() => merge(second)).toThrow(/nothing was given for 1\/2$/);
  expect(() => merge(first, second, first)).toThrow('a and c are both shard 1/2');
  for (const other of [{ seed: 2 }, { workload: 'echo else > /f' }, { recover: true, limit: 2 }]) {
    const stranger = await shard(2, other);
    expect(() => merge(first, stranger)).toThrow('a and b are shards of different runs');
  }
  const third = await shard(2, {}, 3);
  expect(() => merge(first, third)).toThrow('different runs');
  expect(() => merge()).toThrow(InputError);
});

test('a function that writes something else in each shard makes them different runs', async () => {
  let runs = 0;
  const workload: ExploreOptions['workload'] = ({ fs }) => fs.writeFileSync('/f', `${runs}`);
  const [first, second] = [await shard(1, { workload }), await shard(2, { workload })];
  expect(merge(first, second).workloads).toBe(1);
  runs++;
  const changed = await shard(2, { workload });
  expect(() => merge(first, changed)).toThrow('different runs');
});

test.each([null, 3, {}, { shard: { run: 'r', index: 1, count: 1 } }])('%j is no shard', (junk) => {
  expect(() => merge(junk as Exploration)).toThrow('a is not the result of a run with --shard');
});
