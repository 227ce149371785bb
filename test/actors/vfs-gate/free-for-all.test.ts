import { freeForAll } from './free-for-all';

test.each([0, 1, 2])(
  'every kind of call at once ends, in a sound volume, with no lost race showing (seed %d)',
  (seed) => {
    const { answers, findings } = freeForAll(seed, 240);
    expect(findings).toEqual([]);
    expect([...answers].filter((answer) => /ESTALE|EIO/.test(answer))).toEqual([]);
    expect([...answers].filter((answer) => answer.endsWith(' ok')).length).toBeGreaterThan(20);
  },
);
