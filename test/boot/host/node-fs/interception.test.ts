/** `boot({ intercept })`. The host has the directory too, with one file, which must stay as it is. */
import 'bgfsck/register';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join, relative } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { boot, releasePath, type System } from 'bgfsck';
import { scratchDirectory } from '../../../support/outside';

let outside: string;
let data: string;
let system: System;

beforeEach(() => {
  outside = fs.realpathSync(scratchDirectory());
  data = join(outside, 'data');
  fs.mkdirSync(data);
  fs.writeFileSync(join(data, 'canary'), 'host');
  system = boot({ intercept: data, disks: { '/dev/ada0p2': 'new:8m:-U' } });
});

afterEach(() => {
  releasePath(data);
  expect(fs.readdirSync(data)).toEqual(['canary']);
  expect(fs.readFileSync(join(data, 'canary'), 'utf8')).toBe('host');
});

const onHost = (path: string): string => execFileSync('cat', [path], { encoding: 'utf8' });

test('every form of call reaches the machine, and other paths the host', async () => {
  expect(fs.existsSync(`${data}/canary`)).toBe(false);
  fs.writeFileSync(`${data}/canary`, 'a');
  await promisify(fs.appendFile)(`${data}/canary`, 'b');
  await fs.promises.appendFile(`${data}/canary`, 'c');
  const handle = await fs.promises.open(`${data}/canary`, 'a');
  await promisify(fs.write)(handle.fd, 'd');
  await fs.promises.appendFile(handle, 'e');
  fs.writeFileSync(`${data}-beside`, 'f');
  await pipeline(fs.createReadStream(`${data}-beside`), fs.createWriteStream('', { fd: handle }));

  expect(system.fs.readFileSync(`${data}/canary`, 'utf8')).toBe('abcdef');
  expect(fs.realpathSync.native(`${data}/./canary`)).toBe(`${data}/canary`);
  expect(onHost(`${data}-beside`)).toBe('f');
});

test("results are instances of Node's classes", () => {
  fs.mkdirSync(`${data}/below`);
  const directory = fs.opendirSync(data);
  expect(directory).toBeInstanceOf(fs.Dir);
  expect(directory.readSync()).toBeInstanceOf(fs.Dirent);
  for (const path of [data, outside]) expect(fs.statSync(path)).toBeInstanceOf(fs.Stats);
  expect(directory).not.toBeInstanceOf(fs.Stats);
});

test('however a path is spelt', () => {
  fs.symlinkSync(data, `${outside}/link`);
  fs.symlinkSync('data/dangling', `${outside}/dangling`);
  const spellings = {
    buffer: Buffer.from(`${data}/buffer`),
    url: pathToFileURL(`${data}/url`),
    relative: relative(process.cwd(), `${data}/relative`),
    dots: `${outside}/missing/..//data/./dots`,
    linked: `${outside}/link/linked`,
    dangling: `${outside}/dangling`,
  };
  for (const path of Object.values(spellings)) fs.writeFileSync(path, '');
  fs.unlinkSync(`${outside}/link`);
  expect(system.fs.readdirSync(data)).toEqual(Object.keys(spellings).sort());

  expect(fs.mkdtempSync(`${data}/`)).toBe(`${data}/000001`);
  expect(system.fs.existsSync(fs.mkdtempSync(data))).toBe(false);
});

test('files are copied between the host and the machine, but not moved', async () => {
  fs.mkdirSync(`${outside}/tree/below`, { recursive: true });
  fs.writeFileSync(`${outside}/tree/below/file`, 'text', { mode: 0o700 });
  await fs.promises.cp(`${outside}/tree`, `${data}/tree`, { recursive: true });
  await promisify(fs.copyFile)(`${data}/tree/below/file`, `${outside}/back`);
  expect(system.fs.statSync(`${data}/tree/below/file`).mode & 0o777).toBe(0o700);
  expect(onHost(`${outside}/back`)).toBe('text');

  const EXDEV = expect.objectContaining({ code: 'EXDEV' });
  expect(() => fs.renameSync(`${outside}/back`, `${data}/canary`)).toThrow(EXDEV);
  await expect(promisify(fs.link)(`${data}/canary`, `${outside}/x`)).rejects.toEqual(EXDEV);
});

test('the directory is on the disk from the start, and may be made while it is empty', () => {
  system.crash();
  expect(() => fs.writeFileSync(`${data}/canary`, '')).toThrow('the power is off');
  system.boot();
  expect(fs.readdirSync(data)).toEqual([]);
  fs.mkdirSync(data);
  fs.mkdirSync(`${data}/below`);
  expect(() => fs.mkdirSync(data)).toThrow('EEXIST');
});

test('the machine that booted last has the path, and a fork does not take it', () => {
  const other = boot({ intercept: data });
  system.fork().boot();
  fs.writeFileSync(`${data}/second`, '');
  system.halt();
  system.boot();
  fs.writeFileSync(`${data}/first`, '');
  expect([system, other].map((each) => each.fs.readdirSync(data))).toEqual([['first'], ['second']]);
});

test("once the machine is closed, the host's directory can be read but not changed", async () => {
  system.close();
  expect(fs.readFileSync(`${data}/canary`, 'utf8')).toBe('host');
  expect(() => fs.rmSync(data, { recursive: true })).toThrow('releasePath');
  expect(() => fs.readFileSync(`${data}/canary`, { flag: 'w+' })).toThrow('is refused');
  await expect(fs.promises.open(`${data}/canary`, 'r+')).rejects.toThrow('is refused');
  await expect(promisify(fs.unlink)(`${data}/canary`)).rejects.toThrow('is refused');
  expect(() => fs.createWriteStream(`${data}/canary`)).toThrow('is refused');
});

test('watching throws by name, and a relative directory is refused', () => {
  expect(() => fs.watch(data)).toThrow('does not simulate fs.watch');
  expect(() => boot({ intercept: 'data' })).toThrow('must be an absolute path');
});
