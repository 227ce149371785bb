import 'bgfsck/register';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { boot, releasePath, type System } from 'bgfsck';
import {
  type RoutineOptions,
  runRoutine,
  type UserCall,
} from '../../../../boot/host/node-fs/routine';
import { scratchDirectory } from '../../../support/outside';

let data: string;
let system: System;
let late: string[];
let calls: UserCall[];

function machine(): System {
  const made = boot({ disks: { '/dev/ada0p2': 'new:8m:-U' } });
  made.fs.mkdirSync(data, { recursive: true });
  return made;
}

function run(code: () => unknown, changes: Partial<RoutineOptions> = {}): Promise<unknown> {
  const watcher = { began: (call: UserCall) => calls.push(call), ended: () => undefined };
  const onLate = (error: Error) => late.push(error.message);
  const options = { name: 'the workload', fs: () => system.fs, intercept: data, watcher, onLate };
  return runRoutine({ ...options, ...changes }, code);
}

beforeEach(() => {
  data = join(fs.realpathSync(scratchDirectory()), 'data');
  fs.mkdirSync(data);
  [system, late, calls] = [machine(), [], []];
});

afterEach(() => {
  releasePath(data);
  expect(fs.readdirSync(data)).toEqual([]);
});

test('a call that follows from one that nobody waited for is late', async () => {
  const errors: unknown[] = [];
  await run(() => {
    fs.writeFile(`${data}/a`, '', () => fs.rename(`${data}/a`, `${data}/b`, (e) => errors.push(e)));
  });
  expect(late).toEqual([
    expect.stringMatching(/^rename '.*a' at .*routine.test.ts:\d+ came after the workload/),
  ]);
  expect(errors).toEqual([expect.objectContaining({ message: late[0] })]);
  expect(() => system.fs.readdirSync(data)).toThrow('came after');
});

test("a late call does not reach the next routine's machine", async () => {
  let wake = (): void => undefined;
  let outcome: Promise<unknown> | undefined;
  await run(() => {
    const woken = new Promise<void>((resolve) => (wake = resolve));
    outcome = woken.then(() => fs.writeFileSync(`${data}/late`, '')).catch(String);
  });
  const next = machine();
  const check = { fs: () => next.fs, watcher: undefined, onLate: undefined };
  await run(() => (wake(), outcome), check);
  expect(await outcome).toContain('came after the workload had ended');
  expect(next.fs.readdirSync(data)).toEqual([]);
});

test('routines that run side by side each have their own machine', async () => {
  const systems = [machine(), machine()];
  const write = async (name: string) => (await pause(1), fs.writeFileSync(`${data}/${name}`, ''));
  await Promise.all(
    systems.map((each, at) => run(() => write(`${at}`), { fs: () => each.fs, onLate: undefined })),
  );
  expect(systems.map((each) => each.fs.readdirSync(data))).toEqual([['0'], ['1']]);
});

test("a stream's closing is not late, and its calls have the line that made it", async () => {
  await run(() => new Promise((resolve) => fs.createWriteStream(`${data}/a`).end('text', resolve)));
  expect(late).toEqual([]);
  expect(calls.map(({ name, path }) => `${name} ${path}`)).toEqual(
    ['open', 'write', 'close'].map((name) => `${name} ${data}/a`),
  );
  for (const call of calls) {
    const [file, line] = call.source()[0].split(':');
    expect(fs.readFileSync(file, 'utf8').split('\n')[Number(line) - 1]).toContain('WriteStream(');
  }
});

test('an fsync that is not waited for is overtaken, but not by the closing of its file', async () => {
  await run(async () => {
    const handle = await fs.promises.open(`${data}/a`, 'w');
    const flushed = handle.sync();
    fs.renameSync(`${data}/a`, `${data}/b`);
    await Promise.all([flushed, handle.close()]);
  });
  expect(calls.map(({ name }) => name)).toEqual(['open', 'rename', 'fsync', 'close']);
  expect(calls.filter(({ overlaps }) => overlaps)[0].name).toBe('rename');
});

test("a routine cannot remove the host's directory through its parent", async () => {
  const remove = () => fs.rmSync(join(data, '..'), { recursive: true });
  await expect(run(remove)).rejects.toThrow('which is intercepted');
});
