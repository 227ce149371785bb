/** `npm run sweep:flips` tries many more. */
import { flipOf, tryRepair } from './flips';

test('after one flipped bit, -fy leaves a clean volume and costs no file but the one that was hit', () => {
  const faults = Array.from({ length: 160 }, (_, seed) => {
    const flip = flipOf(seed);
    return tryRepair(flip, seed % 15 === 0).faults.map((fault) => `${flip.description}: ${fault}`);
  });
  expect(faults.flat()).toEqual([]);
});
