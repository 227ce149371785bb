/** `npm run sweep:flips` tries many more. */
import { faultsOfRepair, flipOf } from './flips';

test('after one flipped bit, -fy leaves a clean volume and costs no file but the one that was hit', () => {
  const faults = Array.from({ length: 320 }, (_, seed) => {
    const flip = flipOf(seed);
    return faultsOfRepair(flip, seed % 15 === 0).map((fault) => `${flip.description}: ${fault}`);
  });
  expect(faults.flat()).toEqual([]);
});
