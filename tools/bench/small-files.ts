/** Creating, writing and removing small files: through the API against `node:fs`, and five times as many. */
import * as host from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { boot } from '../../boot';
import { secondsOf, sideBySide } from './support/stopwatch';

const FILES = 50_000;
const FILES_PER_DIRECTORY = 500;
const ROUNDS = 3;
const CONTENTS = Buffer.alloc(1024, 'x');

interface Calls {
  mkdirSync(path: string): unknown;
  writeFileSync(path: string, data: Buffer): void;
  unlinkSync(path: string): void;
}

function createAndRemove(fs: Calls, root: string, files: number): void {
  const pathOf = (file: number): string =>
    `${root}/${Math.floor(file / FILES_PER_DIRECTORY)}/file${file}`;
  for (let number = 0; number * FILES_PER_DIRECTORY < files; number++) {
    fs.mkdirSync(`${root}/${number}`);
  }
  for (let file = 0; file < files; file++) fs.writeFileSync(pathOf(file), CONTENTS);
  for (let file = 0; file < files; file++) fs.unlinkSync(pathOf(file));
}

function onHost(files: number): number {
  const root = host.mkdtempSync(join(tmpdir(), 'bgfsck-bench-'));
  try {
    return secondsOf(() => createAndRemove(host, root, files));
  } finally {
    host.rmSync(root, { recursive: true });
  }
}

/** With a `sync`, or the work that soft updates put off would go uncounted. */
function simulated(files: number): number {
  const system = boot({ disks: { '/dev/ada0p2': 'new:8g:-U' } });
  return secondsOf(() => {
    createAndRemove(system.fs, '', files);
    system.sync();
  });
}

/** Replies are not counted. */
function messagesForEach(files: number): number {
  const system = boot({ disks: { '/dev/ada0p2': 'new:8g:-U' } });
  const before = system.messagesSent;
  createAndRemove(system.fs, '', files);
  system.sync();
  return (system.messagesSent - before) / files;
}

const [hostSeconds, seconds] = sideBySide(ROUNDS, [() => onHost(FILES), () => simulated(FILES)]);
console.log(`${FILES} files of 1 KB, the median of ${ROUNDS} rounds:`);
console.log(`node:fs in ${tmpdir()}: ${hostSeconds.toFixed(2)} s`);
console.log(
  `the API: ${seconds.toFixed(2)} s, ${(seconds / hostSeconds).toFixed(1)} times as long`,
);
console.log(`messages for each file: ${messagesForEach(FILES).toFixed(0)}`);
// Ten times as many would be more than a disk in memory takes.
const fivefold = simulated(5 * FILES);
console.log(
  `${5 * FILES} files: ${fivefold.toFixed(1)} s, ${(fivefold / seconds).toFixed(1)} times`,
);
