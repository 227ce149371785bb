import { SystemError } from '../../../messages/errors';
import { Process } from '../../../messages/bus/process';
import { MICROS_PER_SECOND } from '../../../messages/bus/scheduler';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { TestMachine } from '../../support/kernel';
import { errorOf, namesIn, readText, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';
import { DEVICE, OTHER_WRITERS, PAPER_WRITERS, prepare, type Writer } from './writers';

const device = { device: DEVICE };

function twoVolumes(mount = {}): TestMachine {
  return new TestMachine({ trace: true, others: { '/mnt': { ...mount } } });
}

function statesOf({ events }: TestMachine): unknown[] {
  return events
    .filter((event) => event.machine === 'mount-suspend' && event.device === DEVICE)
    .map(({ state }) => state);
}

function waitingCalls({ events }: TestMachine): unknown[] {
  return events.filter(({ type }) => type === 'gate.waiting').map(({ call }) => call);
}

function waitsThenCompletes({ name, setUp, act, observe, effect }: Writer): void {
  const machine = twoVolumes();
  machine.run(function* (sys, kernel) {
    const gate = kernel.connect('vfs-gate');
    yield* prepare(sys);
    if (setUp) yield* setUp(sys);
    yield* gate.suspend(device);
    const writer = new Process(kernel, 'writer', act);
    yield* kernel.scheduler.sleep(MICROS_PER_SECOND);

    expect(yield* observe(sys, machine)).not.toEqual(effect);
    expect(yield* readText(sys, '/mnt/file')).toBe('not yet on the disk');
    yield* writeFile(sys, '/elsewhere', 'goes on');
    expect(yield* readText(sys, '/elsewhere')).toBe('goes on');
    expect(writer.finished).toBe(false);
    expect(waitingCalls(machine)).toEqual([name.split(' ')[0]]);

    gate.resume(device);
    yield* writer.wait();
    expect(yield* observe(sys, machine)).toEqual(effect);
  });
}

describe('while its mount is suspended, and reads and other mounts go on', () => {
  test('the writers tried here are the 35 of the paper', () => {
    expect(new Set(PAPER_WRITERS.map(({ name }) => name)).size).toBe(35);
  });

  test.each([...PAPER_WRITERS, ...OTHER_WRITERS])(
    '$name waits, and then has its effect',
    waitsThenCompletes,
  );
});

test('no reading call waits at the gate', () => {
  const machine = twoVolumes();
  machine.run(function* (sys, kernel) {
    const path = '/mnt/file';
    yield* prepare(sys);
    yield* kernel.connect('vfs-gate').suspend(device);
    const fd = yield* sys.open({ path, flags: OpenFlag.O_RDWR });
    yield* sys.fhopen({ file: yield* sys.getfh({ path }), flags: OpenFlag.O_RDWR });
    expect(yield* sys.lseek({ fd, offset: -4, whence: 'end' })).toBe(15);
    expect(yield* sys.read({ fd, length: 10 })).toHaveLength(4);
    expect(yield* sys.pread({ fd, offset: 0, length: 10 })).toHaveLength(10);
    expect(yield* sys.fstat({ fd })).toEqual(yield* sys.stat({ path: '/mnt/link' }));
    expect(yield* sys.readlink({ path: '/mnt/link' })).toBe('file');
    expect(yield* sys.extattrList({ path, space: 1 })).toEqual([]);
    expect((yield* sys.statfs({ path })).device).toBe(DEVICE);
    yield* sys.chdir({ path: '/mnt/directory' });
    expect(yield* sys.getcwd({})).toBe('/mnt/directory');
    expect(yield* namesIn(sys, '..')).toContain('file');
    yield* sys.close({ fd });
  });
  expect(waitingCalls(machine)).toEqual([]);
});

test('a suspension waits for the writers inside, and holds back new ones meanwhile', () => {
  const machine = twoVolumes();
  machine.run(function* (sys, kernel) {
    const fd = yield* sys.open({ path: '/mnt/big', flags: OpenFlag.O_CREAT | OpenFlag.O_WRONLY });
    const inside = new Process(kernel, 'inside', (child) =>
      child.write({ fd, data: new Uint8Array(MEBIBYTE) }),
    );
    yield* kernel.scheduler.sleep(1000);
    const late = new Process(kernel, 'late', (child) => child.mkfifo({ path: '/mnt/p', mode: 0 }));
    expect((yield* sys.fstat({ fd })).size).toBe(0);
    yield* kernel.connect('vfs-gate').suspend(device);
    expect((yield* sys.fstat({ fd })).size).toBe(MEBIBYTE);
    expect(yield* inside.wait()).toBe(MEBIBYTE);
    expect(late.finished).toBe(false);
  });
  expect(statesOf(machine)).toEqual(['active', 'wantingToSuspend', 'suspended']);
});

test('ordinary calls cost no transition', () => {
  const machine = twoVolumes();
  machine.run(prepare);
  expect(statesOf(machine)).toEqual(['active']);
});

describe('the count of writers returns to zero when calls fail', () => {
  const hardships: Record<string, (sys: SystemCalls, machine: TestMachine) => Task<unknown>> = {
    *EIO(_, machine) {
      machine.store(device.device).write = () => {
        throw new SystemError('EIO');
      };
    },
    EROFS: (sys) =>
      sys.mount({
        ...device,
        path: '/mnt',
        update: true,
        options: { readOnly: true, force: true },
      }),
    EACCES: (sys) => sys.setCredentials({ uid: 9, gids: [9] }),
    *ENOSPC(sys) {
      for (let bytes = MEBIBYTE, count = 0; bytes >= 512; count++) {
        const error = yield* errorOf(writeFile(sys, `/mnt/${count}`, new Uint8Array(bytes)));
        if (error !== 'ok') bytes /= 2;
      }
    },
  };

  test.each(Object.keys(hardships))('with %s among other errors', (hardship) => {
    const machine = twoVolumes({ sizeBytes: 2 * MEBIBYTE });
    machine.run(function* (sys, kernel) {
      const gate = kernel.connect('vfs-gate');
      yield* prepare(sys);
      yield* sys.chdir({ path: '/mnt' });
      yield* hardships[hardship](sys, machine);
      const errors = new Set<string>();
      for (const { act } of [...PAPER_WRITERS, ...OTHER_WRITERS]) {
        errors.add(yield* errorOf(new Process(kernel, 'writer', act).wait()));
        // With a writer still counted, this would end in a report of deadlock.
        yield* gate.suspend(device);
        gate.resume(device);
      }
      expect(errors).toContain(hardship);
    });
  });
});

test('the last close of an unlinked file does not wait, and frees it after the suspension', () => {
  twoVolumes().run(function* (sys, kernel) {
    const gate = kernel.connect('vfs-gate');
    yield* prepare(sys);
    yield* sys.unlink({ path: '/mnt/file' });
    yield* sys.sync({});
    const { freeInodes } = yield* sys.statfs({ path: '/mnt' });
    yield* gate.suspend(device);
    yield* sys.close({ fd: 3 });
    yield* kernel.connect('ffs').sync(device);
    expect((yield* sys.statfs({ path: '/mnt' })).freeInodes).toBe(freeInodes);
    gate.resume(device);
    yield* sys.sync({});
    expect((yield* sys.statfs({ path: '/mnt' })).freeInodes).toBe(freeInodes + 1);
  });
});

test('a traced reader waits to append its line', () => {
  const machine = twoVolumes();
  const reader = machine.spawn(function* (sys, kernel) {
    yield* sys.ktrace({ path: '/mnt/trace' });
    yield* kernel.connect('vfs-gate').suspend(device);
    yield* sys.getcwd({});
  });
  machine.sleep(1);
  expect(waitingCalls(machine)).toEqual(['ktrace']);
  machine.kernel.connect('vfs-gate').resume(device);
  machine.finish([reader]);
  expect(machine.run((sys) => readText(sys, '/mnt/trace'))).toContain('getcwd');
});

test('a writer that waited looks up its path again', () => {
  const machine = twoVolumes();
  machine.run(function* (sys, kernel) {
    const gate = kernel.connect('vfs-gate');
    yield* sys.symlink({ path: '/here', target: '/mnt' });
    yield* gate.suspend(device);
    const writer = new Process(kernel, 'writer', (child) => writeFile(child, '/here/new'));
    yield* kernel.scheduler.sleep(MICROS_PER_SECOND);
    yield* sys.unlink({ path: '/here' });
    yield* sys.mkdir({ path: '/here', mode: 0o755 });
    gate.resume(device);
    yield* writer.wait();
    expect(yield* namesIn(sys, '/here')).toEqual(['new']);
  });
});
