/** How fast the whole machine runs under the paper's load, with no trace and with one going to a file. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { andrew, type System } from '../../boot';
import { newVolume } from '../../boot/disks';
import { RunFiles } from '../cli/run-files';
import { createMachine } from '../paper/machine';
import { emptyVolume, VOLUMES } from '../paper/volumes';
import { secondsOf, sideBySide } from './support/stopwatch';

const ROUNDS = 7;
const ROUND_SECONDS = 120;
/** Long enough for the engine to have compiled the kernel. */
const WARM_UP_SECONDS = 360;
const directory = mkdtempSync(join(tmpdir(), 'bgfsck-bench-'));

/** Two machines with one seed send the same messages, whether or not anyone is listening. */
function loadedMachine(): System {
  const system = createMachine(newVolume(`${emptyVolume(VOLUMES.small)} -U`), { seed: 1 }).boot();
  for (let seed = 0; seed < 4; seed++)
    system.spawn(andrew(`/usr/load${seed}`, { operations: Infinity, seed }));
  system.advance(WARM_UP_SECONDS);
  return system;
}

/** As `bgfsck boot --trace FILE` does it. */
function advanceTraced(system: System): void {
  const files = new RunFiles(system, []);
  files.traceTo(join(directory, 'trace.jsonl'));
  system.advance(ROUND_SECONDS);
  files.finish();
}

try {
  const [plain, traced] = [loadedMachine(), loadedMachine()];
  const before = plain.messagesSent;
  const [plainSeconds, tracedSeconds] = sideBySide(ROUNDS, [
    () => secondsOf(() => plain.advance(ROUND_SECONDS)),
    () => secondsOf(() => advanceTraced(traced)),
  ]);
  const millions = (plain.messagesSent - before) / ROUNDS / 1e6;
  const rate = (seconds: number): string =>
    `${(millions / seconds).toFixed(2)} million messages a second`;
  const slower = (tracedSeconds / plainSeconds).toFixed(1);
  console.log(`Four Andrew benchmarks, the median of ${ROUNDS} rounds of ${ROUND_SECONDS} s:`);
  console.log(`simulated time: ${(ROUND_SECONDS / plainSeconds).toFixed(0)} times real time`);
  console.log(`no trace: ${rate(plainSeconds)}`);
  console.log(`trace to a file: ${rate(tracedSeconds)}, ${slower} times slower`);
} finally {
  rmSync(directory, { recursive: true });
}
