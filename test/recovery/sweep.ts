/** Many ordeals: `npm run sweep:recovery -- COUNT [FIRST SEED]`. */
import { ordeal } from './ordeal';

const [count = 500, first = 1] = process.argv.slice(2).map(Number);
const total = { crashes: 0, snapshots: 0, failures: 0 };
for (let seed = first; seed < first + count; seed++) {
  try {
    const { crashes, snapshots } = ordeal(seed);
    total.crashes += crashes;
    total.snapshots += snapshots;
  } catch (error) {
    total.failures++;
    console.error(`seed ${seed}:`, error);
  }
}
console.log(
  `${count} ordeals, ${total.crashes} crashes, ${total.snapshots} snapshots: ${total.failures} failed`,
);
process.exitCode = total.failures > 0 ? 1 : 0;
