/**
 * `bgfsck explore --run` on one SQLite commit, with a check that does nothing. Each time is of the
 * whole command. It needs FUSE and sqlite3.
 */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import type { Exploration } from '../explore';
import { MODELS } from '../explore/options';
import { median, secondsOf } from './support/stopwatch';

const ROUNDS = 3;
const EXPLORE = [
  ...[join(__dirname, '../cli/main.js'), 'explore', '--json', '--check', 'true'],
  ...['--prepare', 'sqlite3 test.db "create table t (a primary key)"'],
  ...['--run', 'sqlite3 test.db "insert into t values (1)" && echo committed'],
];

for (const model of MODELS) {
  let states = 0;
  const explore = (): void => {
    const json = execFileSync(process.execPath, [...EXPLORE, '--model', model], { stdio: 'pipe' });
    ({ states } = JSON.parse(json.toString()) as Exploration);
  };
  const seconds = median(Array.from({ length: ROUNDS }, () => secondsOf(explore)));
  const rate = Math.round(states / seconds);
  console.log(`${model}: ${states} states in ${seconds.toFixed(1)} s, ${rate} a second`);
}
