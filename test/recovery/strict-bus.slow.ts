/** The crash-and-recover tests again, on a bus that lets actors share nothing and delays them. */
import { strictTally, useStrictBus } from '../support/strict-bus';
import '../boot/recovery.test';
import './background-check.test';
import './crash-points.slow';
import './ordeal.slow';

useStrictBus(Number(process.env.BGFSCK_BUS_SEED ?? 1));

test('the tests above ran on the strict bus', () => {
  expect(strictTally.copied).toBeGreaterThan(strictTally.delayed);
  expect(strictTally.delayed).toBeGreaterThan(0);
});
