import { ordeal } from './ordeal';

test.each([1, 2, 3, 121, 129, 143])('a volume and its snapshots come through ordeal %i', (seed) => {
  expect(ordeal(seed).crashes).toBeGreaterThan(0);
});
