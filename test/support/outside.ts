/**
 * What tests use from outside the project: reference material beside the checkout, and other
 * people's readers of our formats. Where one is missing its tests are skipped, saying why; in CI
 * they fail instead, so that a green run has checked everything.
 */
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { DiskStore } from '../../actors/disk-driver/store';
import { isZero } from '../../ufs/bytes';
import { type ByteSource, readBytes } from '../../ufs/medium';
import { decodeText } from '../../ufs/names';
import { findSuperblock } from '../../ufs/probe';
import { byPath, LINUX_MODULES, type ListedFile, rowOf } from './linux';

export { linuxListings, type ListedFile } from './linux';

const SHARED = resolve(__dirname, '../../../shared');
const PATH = [process.env.PATH, '/usr/sbin', '/sbin'].join(delimiter);
const REFERENCE_FSCK = process.env.BGFSCK_REFERENCE_FSCK ?? '';

function installed(program: string): boolean {
  return PATH.split(delimiter).some((folder) => fs.existsSync(join(folder, program)));
}

const NEEDS = {
  shared: { what: 'the reference material in ../shared', isMet: () => fs.existsSync(SHARED) },
  sleuthkit: { what: "Debian's sleuthkit", isMet: () => installed('fls') },
  linux: {
    what: "Debian's user-mode-linux and kmod",
    isMet: () => installed('linux.uml') && installed('insmod') && fs.existsSync(LINUX_MODULES),
  },
  restore: { what: "Debian's dump", isMet: () => installed('restore') },
  makefs: { what: "Debian's makefs", isMet: () => installed('makefs') },
  chromium: { what: "Debian's chromium", isMet: () => installed('chromium') },
  script: {
    what: "util-linux's script",
    isMet: () => process.platform === 'linux' && installed('script'),
  },
  converters: {
    what: "Debian's qemu-utils, xz-utils, bzip2 and zstd",
    isMet: () => ['qemu-img', 'xz', 'bzip2', 'zstd'].every(installed),
  },
  fuse: {
    what: 'a /dev/fuse that root can mount',
    isMet: () => process.getuid?.() === 0 && fs.existsSync('/dev/fuse'),
  },
  programs: {
    what: "Debian's sqlite3, git and gcc",
    isMet: () => ['sqlite3', 'git', 'cc'].every(installed),
  },
  parallel: { what: 'GNU parallel', isMet: () => installed('parallel') },
  referenceFsck: {
    what: "FreeBSD's fsck_ffs, named by BGFSCK_REFERENCE_FSCK",
    isMet: () => REFERENCE_FSCK !== '',
  },
};
export type Need = keyof typeof NEEDS;

/** No package provides FreeBSD's fsck_ffs, and a container may have no FUSE. */
const OPTIONAL_IN_CI: readonly Need[] = ['referenceFsck', 'fuse'];

export function has(need: Need): boolean {
  return NEEDS[need].isMet();
}

/** `describe`, for tests with needs. `body` runs only if they are met, so it may read ../shared. */
export function describeWith(needs: Need | Need[], name: string, body: () => void): void {
  if (admit([needs].flat(), name)) describe(name, body);
}

export function testWith(needs: Need | Need[], name: string, body: () => unknown): void {
  if (admit([needs].flat(), name)) test(name, async () => void (await body()));
}

function admit(needs: readonly Need[], name: string): boolean {
  const missing = needs.filter((need) => !has(need));
  if (missing.length === 0) return true;
  const reason = `needs ${missing.map((need) => NEEDS[need].what).join(' and ')}`;
  const mustFail = Boolean(process.env.CI) && missing.some((n) => !OPTIONAL_IN_CI.includes(n));
  (mustFail ? test : test.skip)(`${name} (${reason})`, () => {
    throw new Error(reason);
  });
  return false;
}

export function sharedPath(...parts: string[]): string {
  return join(SHARED, ...parts);
}

const unpacked = new Map<string, DiskStore>();

/** A private, writable copy of `FOLDER/NAME.img.gz`. Only the first of each costs anything. */
export function sharedImage(name: string, folder = 'images'): DiskStore {
  const path = sharedPath(folder, `${name}.img.gz`);
  let store = unpacked.get(path);
  if (!store) {
    const bytes = gunzipSync(fs.readFileSync(path));
    unpacked.set(path, (store = new DiskStore(bytes.length)));
    store.write(0, bytes);
  }
  return store.fork();
}

/** An image's `.tsv`: its files as Linux reads them, sorted by path. */
export function sharedListing(name: string): ListedFile[] {
  const [, ...lines] = decodeText(fs.readFileSync(sharedPath('images', `${name}.tsv`))).split('\n');
  return lines
    .filter(Boolean)
    .map((line) => rowOf(line.split('\t')))
    .sort(byPath);
}

let scratchRoot: string | undefined;
// Benchmarks borrow this file too, and run without jest.
const whenDone = typeof afterAll === 'function' ? afterAll : process.once.bind(process, 'exit');
whenDone(() => {
  if (scratchRoot) fs.rmSync(scratchRoot, { recursive: true, force: true });
});

/** A new, empty directory, which is removed when the test file ends. */
export function scratchDirectory(): string {
  scratchRoot ??= fs.mkdtempSync(join(tmpdir(), 'bgfsck-test-'));
  return fs.mkdtempSync(join(scratchRoot, 'd'));
}

/** Writes a volume to a sparse scratch file for an outside program to read, and gives its path. */
export function imageFileOf(source: ByteSource): string {
  const path = join(scratchDirectory(), 'disk.img');
  const fd = fs.openSync(path, 'w');
  fs.ftruncateSync(fd, source.sizeBytes);
  const pieces = source instanceof DiskStore && !source.base ? source.writtenPages() : runs(source);
  for (const { offset, bytes } of pieces) fs.writeSync(fd, bytes, 0, bytes.length, offset);
  fs.closeSync(fd);
  return path;
}

function* runs(source: ByteSource): Generator<{ offset: number; bytes: Uint8Array }> {
  for (let offset = 0; offset < source.sizeBytes; offset += 2 ** 18) {
    const bytes = readBytes(source, offset, Math.min(2 ** 18, source.sizeBytes - offset));
    if (!isZero(bytes)) yield { offset, bytes };
  }
}

export interface ToolOptions {
  readonly cwd?: string;
  readonly input?: string | Uint8Array;
  /** In milliseconds. */
  readonly timeout?: number;
}

function run(program: string, args: readonly string[], options: ToolOptions = {}) {
  const env = { ...process.env, PATH, LC_ALL: 'C' };
  const result = spawnSync(program, args, { timeout: 60_000, ...options, env, maxBuffer: 2 ** 28 });
  if (result.error) throw result.error;
  return result;
}

/** The standard output of a program such as `restore` or `makefs`. Throws if it fails. */
export function runTool(program: string, args: readonly string[], options?: ToolOptions): Buffer {
  const { status, stdout, stderr } = run(program, args, options);
  if (status !== 0) throw new Error(`${program} exited with ${status}: ${stderr}`);
  return stdout;
}

/** The inode of each name that The Sleuth Kit finds in use, by path. */
export function sleuthKitNames(image: string): Map<string, number> {
  const lines = decodeText(runTool('fls', ['-r', '-p', '-u', image]));
  const names = [...lines.matchAll(/^[^V]\/\S (\d+):\t(.*)$/gm)];
  return new Map(names.map(([, inode, path]) => [`/${path}`, Number(inode)]));
}

export function sleuthKitContents(image: string, inode: number): Buffer {
  return runTool('icat', [image, String(inode)]);
}

export interface ReferenceVerdict {
  readonly status: number | null;
  readonly lines: string[];
  /** The lines that are neither headings nor the summary. Under `-n` the status says nothing. */
  readonly complaints: string[];
}

/** Runs FreeBSD's fsck_ffs, which reads only volumes in the host's byte order. */
export function referenceFsck(
  image: string,
  flags: readonly string[] = ['-fn'],
  options?: ToolOptions,
): ReferenceVerdict {
  const { status, stdout, stderr } = run(REFERENCE_FSCK, [...flags, image], options);
  const lines = `${stdout}${stderr}`.split('\n').filter(Boolean);
  const isRoutine = /^\*\* |\d+ files, \d+ used, \d+ free|FILE SYSTEM (IS|MARKED) CLEAN/;
  // It says the first of any journaled volume under -n. The second only follows another line.
  const isNoise = /^SETTING DIRTY FLAG IN READ_ONLY MODE$|^UNEXPECTED SOFT UPDATE INCONSISTENCY$/;
  const complaints = lines.filter((line) => !isRoutine.test(line) && !isNoise.test(line));
  return { status, lines, complaints };
}

/** What FreeBSD's fsck_ffs finds wrong with a volume. Nothing, if it is absent or cannot read it. */
export function referenceComplaints(source: ByteSource): string[] {
  if (!has('referenceFsck') || !findSuperblock(source).littleEndian) return [];
  const image = imageFileOf(source);
  const { complaints } = referenceFsck(image);
  fs.rmSync(image);
  return complaints;
}
