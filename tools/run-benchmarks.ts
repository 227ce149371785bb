/**
 * `npm run bench [NAME...]`: runs the benchmarks in tools/bench, each in a process of its own so
 * that none inherits another's heap or compiled code. They run as compiled, which is how users do.
 */
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { basename, extname, join } from 'node:path';

const folder = join(__dirname, 'bench');
const names = readdirSync(folder)
  .filter((file) => extname(file) === '.js')
  .map((file) => basename(file, '.js'));
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !names.includes(name));

if (unknown === undefined) {
  for (const name of asked.length > 0 ? asked : names) {
    console.log(`\n== ${name}`);
    const { status } = spawnSync(process.execPath, [join(folder, name)], { stdio: 'inherit' });
    if (status !== 0) process.exitCode = 1;
  }
} else {
  console.error(`unknown benchmark '${unknown}'; the benchmarks are ${names.join(', ')}`);
  process.exitCode = 2;
}
