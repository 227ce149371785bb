/** The explorer against a slow search that drives the real kernel. */
import { explore } from 'bgfsck';
import { type Call, callsFor, treesByExplorer, treesBySlowSearch } from './slow-search';

const SEEDS = Number(process.env.BGFSCK_ORDER_SEEDS ?? 10);

async function expectAgreement(calls: Call[], fstab?: string) {
  const ffs = await treesByExplorer(calls, 'ffs', fstab);
  expect(ffs).toEqual({ exhaustive: true, violations: [], trees: treesBySlowSearch(calls, fstab) });
  const posix = await treesByExplorer(calls, 'posix', fstab);
  expect(posix.exhaustive).toBe(true);
  expect(posix.trees).toEqual(expect.arrayContaining(ffs.trees));
}

test.each(Array.from({ length: SEEDS }, (_, at) => at + 1))(
  'seeded workload %i leaves exactly the trees that the search finds, all within posix',
  (seed) => expectAgreement(callsFor(seed, seed % 4 === 0 ? 3 : 2)),
);

test.each([
  ['appends that the kernel merges', 'append /a p 10, append /a q 10, chmod /a'],
  ['a name that the kernel cancels', 'create /n, unlink /n, overwrite /a p 10'],
  ['a size that the kernel passes over', 'append /a p 10, truncate /a 0'],
  ['an fsync that need not write the directory', 'link /a /n, unlink /d/b, fsync /a'],
])('they agree on %s', (_, calls) =>
  expectAgreement(calls.split(', ').map((call) => call.split(' ') as Call)),
);

test('they agree on a sync mount', () =>
  expectAgreement(callsFor(4, 2), '/dev/ada0p2 / ufs rw,sync 1 1'));

test('every sequence of one operation passes, in every order', async () => {
  expect(await explore({ suite: 'seq1' })).toMatchObject({
    workloads: 41,
    exhaustive: true,
    violations: [],
  });
});
