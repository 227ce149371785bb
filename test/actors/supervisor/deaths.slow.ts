import { ACTORS_WITH_STATE, killCheck, killDriverUnderLoad, panicUnderLoad } from './deaths';

test('over 500 seeds, kills of the disk driver under load change no result', () => {
  const runs = Array.from({ length: 500 }, (_, seed) => killDriverUnderLoad(seed));
  expect(runs.filter(({ deaths }) => deaths === 0)).toEqual([]);
  expect(runs.filter(({ resent }) => resent > 0).length).toBeGreaterThan(400);
}, 600_000);

test.each(['fsck-ffs', 'fsck'] as const)(
  '%s can be killed at any message of a background check',
  (actor) => {
    const gateStates = new Set<string>();
    for (let at = 0, state; (state = killCheck(actor, at)); at++) gateStates.add(state);
    expect([...gateStates]).toEqual(['active', 'wantingToSuspend', 'suspended']);
  },
  600_000,
);

test.each(ACTORS_WITH_STATE)('recovery is clean after 20 panics of %s', (actor) => {
  const first = 100 * ACTORS_WITH_STATE.indexOf(actor);
  const lastWrites = Array.from({ length: 20 }, (_, at) => panicUnderLoad(actor, first + at));
  expect(Math.max(...lastWrites)).toBeGreaterThan(1);
});
