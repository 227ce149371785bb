/** The long comparison with the host: `npm run sweep:host -- [SEQUENCES] [SEED]`. */
import { compareWithHost, SETTINGS, type Tally } from './compare';
import { compareNodeFsWithHost } from './compare-node-fs';

const [sequences = 300, seed = 1] = process.argv.slice(2).map(Number);

function report(name: string, tally: Tally): void {
  const count = (kinds: RegExp): number =>
    [...tally].reduce((sum, [kind, times]) => sum + (kinds.test(kind) ? times : 0), 0);
  console.log(
    `${name}: ${sequences} sequences, ${count(/ (ok|E\w+)$/)} calls, ` +
      `${count(/ E\w+$/)} errors (${count(/ENOSPC/)} ENOSPC), no disagreement`,
  );
}

for (const [index, [name, setting]] of Object.entries(SETTINGS).entries()) {
  report(name, compareWithHost(setting, { seed: 100 * seed + index, sequences, calls: 400 }));
}
void compareNodeFsWithHost({ seed, sequences, calls: 400 }).then((tally) =>
  report('node:fs', tally),
);
