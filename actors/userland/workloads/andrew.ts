/**
 * The Andrew benchmark (Howard and others, 1988), which treats a source tree as a programmer would:
 * it makes the directories, copies the files, examines each, reads each, and compiles them. The
 * tree here is made up, with the original's 70 files and about 200 KB.
 *
 * An operation is one phase's work on one file or directory. One round is the usual run. Given more
 * operations than that, it removes its copy and starts again.
 */
import type { Random } from '../../../messages/bus/random';
import type { Task } from '../../../messages/bus/task';
import { concatBytes } from '../../../ufs/bytes';
import { readFile, writeFile } from '../libc/io';
import { claimDirectory, defineWorkload, type WorkloadRun } from './run';

const DIRECTORIES = ['', '/include', '/lib', '/lib/fonts', '/cmd'];
const HEADERS = 26;
const SOURCES = 17;
const OTHER_FILES = 27;
const MEAN_FILE_BYTES = 2900;
const HEADERS_PER_SOURCE = 4;
/**
 * This makes a round take 10 seconds on the paper's 350 MHz processor. Santry and others (the
 * Elephant file system, 1999) measured 18 on FreeBSD at 200 MHz.
 */
const COMPILE_MICROS_PER_BYTE = 40;
const LINK_MICROS_PER_BYTE = 2;

interface Places {
  readonly source: string;
  readonly copy: string;
  readonly temporary: string | undefined;
}

type Step = readonly [phase: string, task: Task<unknown>];

const numbered = (count: number, name: (number: number) => string): string[] =>
  Array.from({ length: count }, (_, number) => name(number));
const HEADER_NAMES = numbered(HEADERS, (number) => `/include/header${number}.h`);
const SOURCE_NAMES = numbered(
  SOURCES,
  (number) => `/${number % 3 ? 'lib' : 'cmd'}/part${number}.c`,
);
const FILE_NAMES = [
  ...HEADER_NAMES,
  ...SOURCE_NAMES,
  ...numbered(OTHER_FILES, (number) => `/lib/fonts/font${number}`),
];
const OBJECT_NAMES = SOURCE_NAMES.map((name) => name.replace(/c$/, 'o'));
const PROGRAM_NAME = '/program';

export const andrew = defineWorkload('andrew', function* (run) {
  const [source, copy] = [`${run.directory}/source`, `${run.directory}/copy`];
  yield* run.timed('setup', makeSource(run, source));
  const parent = run.options.temporaryDirectory;
  const temporary = parent === undefined ? undefined : yield* claimDirectory(run.sys, parent, 'cc');
  for (const [phase, task] of rounds(run, { source, copy, temporary })) {
    if (!run.goesOn(Infinity)) return;
    yield* run.operate(phase, task);
  }
});

function* rounds(run: WorkloadRun, places: Places): Iterable<Step> {
  yield* fivePhases(run, places);
  while (run.options.operations !== undefined) {
    yield* removal(run, places.copy);
    yield* fivePhases(run, places);
  }
}

function* fivePhases(run: WorkloadRun, places: Places): Iterable<Step> {
  const { sys } = run;
  const { source, copy } = places;
  for (const name of DIRECTORIES) yield ['mkdir', sys.mkdir({ path: copy + name, mode: 0o777 })];
  for (const name of FILE_NAMES) yield ['copy', copyFile(run, source + name, copy + name)];
  for (const name of DIRECTORIES) yield ['scan', sys.readdir({ path: copy + name })];
  for (const name of FILE_NAMES) yield ['scan', sys.lstat({ path: copy + name })];
  for (const name of FILE_NAMES) yield ['read', readFile(sys, copy + name)];
  for (const name of SOURCE_NAMES) yield ['compile', compile(run, places, name)];
  yield ['compile', link(run, copy)];
}

function* removal({ sys }: WorkloadRun, copy: string): Iterable<Step> {
  for (const name of [...FILE_NAMES, ...OBJECT_NAMES, PROGRAM_NAME]) {
    yield ['remove', sys.unlink({ path: copy + name })];
  }
  for (const name of DIRECTORIES.toReversed()) yield ['remove', sys.rmdir({ path: copy + name })];
}

function* makeSource({ sys, random }: WorkloadRun, source: string): Task {
  for (const name of DIRECTORIES) yield* sys.mkdir({ path: source + name, mode: 0o777 });
  for (const name of FILE_NAMES) yield* writeFile(sys, source + name, someText(random));
}

function someText(random: Random): Uint8Array {
  const letters = 'etaoinshrdlucmfwypvbgk_(){};   \n';
  const bytes = random.bytes(random.between(200, 2 * MEAN_FILE_BYTES - 200));
  return bytes.map((byte) => letters.charCodeAt(byte % letters.length));
}

function* copyFile(run: WorkloadRun, from: string, to: string): Task {
  yield* writeFile(run.sys, to, yield* readAll(run, [from]));
}

/**
 * Like cc, it goes by way of a temporary file of assembly language. Given a temporary directory, it
 * puts that file there, and the preprocessor's output too.
 */
function* compile(run: WorkloadRun, { copy, temporary }: Places, name: string): Task {
  const { sys, random, kernel } = run;
  const headers = numbered(HEADERS_PER_SOURCE, () => copy + random.pick(HEADER_NAMES));
  const text = yield* readAll(run, [copy + name, ...headers]);
  const stem = copy + name.slice(0, -'.c'.length);
  const assembly = temporary === undefined ? `${stem}.s` : `${temporary}/part.s`;
  const preprocessed = temporary === undefined ? [] : [`${temporary}/part.i`];
  for (const path of preprocessed) yield* passThrough(run, path, text);
  yield* kernel.scheduler.compute(text.length * COMPILE_MICROS_PER_BYTE);
  yield* passThrough(run, assembly, text);
  yield* writeFile(sys, `${stem}.o`, random.bytes(Math.ceil(text.length / 3)));
  for (const path of [...preprocessed, assembly]) yield* sys.unlink({ path });
}

function* passThrough({ sys }: WorkloadRun, path: string, text: Uint8Array): Task {
  yield* writeFile(sys, path, text);
  yield* readFile(sys, path);
}

function* link(run: WorkloadRun, tree: string): Task {
  const paths = OBJECT_NAMES.map((name) => tree + name);
  const code = yield* readAll(run, paths);
  yield* run.kernel.scheduler.compute(code.length * LINK_MICROS_PER_BYTE);
  yield* writeFile(run.sys, tree + PROGRAM_NAME, code);
  yield* run.sys.chmod({ path: tree + PROGRAM_NAME, mode: 0o755 });
}

function* readAll({ sys }: WorkloadRun, paths: readonly string[]): Task<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for (const path of paths) chunks.push(...(yield* readFile(sys, path)));
  return chunks.length === 1 ? chunks[0] : concatBytes(chunks);
}
