import { Process } from '../../../messages/bus/process';
import { MICROS_PER_SECOND } from '../../../messages/bus/scheduler';
import { OpenFlag } from '../../../messages/system-calls';
import { decodeText, encodeText } from '../../../ufs/names';
import { TestMachine } from '../../support/kernel';
import { readText, writeFile } from '../../support/programs';
import { as, fails, scenario, USER } from './scenario';

const { O_APPEND, O_CREAT, O_EXLOCK, O_NONBLOCK, O_RDONLY } = OpenFlag;
const { O_RDWR, O_SHLOCK, O_SYNC, O_WRONLY } = OpenFlag;
const path = '/file';
const data = encodeText('data');

scenario('an unlinked file lives until its last descriptor is closed', function* (sys) {
  const before = yield* sys.statfs({ path: '/' });
  const fd = yield* sys.open({ path, flags: O_CREAT | O_RDWR });
  yield* sys.dup2({ fd, target: 9 });
  yield* sys.unlink({ path });
  yield* sys.write({ fd, data });
  yield* sys.close({ fd });
  yield* sys.sync({});
  expect(yield* sys.pread({ fd: 9, offset: 0, length: 9 })).toEqual(data);
  expect((yield* sys.fstat({ fd: 9 })).links).toBe(0);
  yield* sys.close({ fd: 9 });
  yield* sys.sync({});
  expect(yield* sys.statfs({ path: '/' })).toEqual(before);
});

scenario('a descriptor does only what it was opened for, until it is closed', function* (sys) {
  const writing = yield* sys.open({ path, flags: O_CREAT | O_WRONLY });
  const reading = yield* sys.open({ path, flags: O_RDONLY });
  yield* fails('EBADF', sys.read({ fd: writing, length: 1 }));
  yield* fails('EBADF', sys.write({ fd: reading, data }));
  yield* fails('EINVAL', sys.ftruncate({ fd: reading, size: 0 }));
  yield* sys.close({ fd: writing });
  yield* fails('EBADF', sys.close({ fd: writing }));
  expect(yield* sys.open({ path, flags: O_RDONLY })).toBe(writing);
});

scenario('offsets and sizes that cannot be are refused', function* (sys) {
  const fd = yield* sys.open({ path, flags: O_CREAT | O_RDWR });
  for (const bad of [-1, 0.5, NaN]) {
    yield* fails('EINVAL', sys.pwrite({ fd, offset: bad, data }));
    yield* fails('EINVAL', sys.read({ fd, length: bad }));
    yield* fails('EINVAL', sys.lseek({ fd, offset: bad, whence: 'set' }));
    yield* fails('EINVAL', sys.ftruncate({ fd, size: bad }));
  }
  yield* fails('EFBIG', sys.ftruncate({ fd, size: 2 ** 60 }));
  yield* fails('EFBIG', sys.pwrite({ fd, offset: 2 ** 52, data }));
});

scenario('a file may be written far beyond 4 GiB, and has a hole before that', function* (sys) {
  const fd = yield* sys.open({ path, flags: O_CREAT | O_RDWR });
  yield* sys.lseek({ fd, offset: 2 ** 40, whence: 'end' });
  yield* sys.write({ fd, data });
  expect(decodeText(yield* sys.pread({ fd, offset: 2 ** 40 - 2, length: 9 }))).toBe('\0\0data');
  expect(yield* sys.lseek({ fd, offset: 5, whence: 'data' })).toBe(2 ** 40);
  yield* fails('ENXIO', sys.lseek({ fd, offset: 2 ** 40 + 4, whence: 'data' }));
});

describe.each([
  ['share a descriptor', O_WRONLY],
  ['each open it to append', O_WRONLY | O_APPEND],
])('processes that %s', (_, flags) => {
  scenario('never write over each other', function* (sys, kernel) {
    const shared = yield* sys.open({ path, flags: O_CREAT | flags });
    const children = [...'abc'].map(
      (letter) =>
        new Process(kernel, letter, function* (child) {
          const fd = flags & O_APPEND ? yield* child.open({ path, flags }) : shared;
          const record = encodeText(letter.repeat(3000));
          for (let turn = 0; turn < 10; turn++) yield* child.write({ fd, data: record });
        }),
    );
    for (const child of children) yield* child.wait();
    expect(yield* readText(sys, path)).toMatch(/^(?:(.)\1{2999}){30}$/);
  });
});

scenario(
  'an exclusive lock keeps other lockers waiting until it is closed',
  function* (sys, kernel) {
    yield* writeFile(sys, path);
    const waiter = new Process(kernel, 'waiter', function* (child) {
      yield* kernel.scheduler.sleep(1000);
      yield* child.open({ path, flags: O_SHLOCK });
    });
    const fd = yield* sys.open({ path, flags: O_EXLOCK });
    yield* fails('EAGAIN', sys.open({ path, flags: O_SHLOCK | O_NONBLOCK }));
    yield* kernel.scheduler.sleep(MICROS_PER_SECOND);
    expect(waiter.finished).toBe(false);
    yield* sys.close({ fd });
    yield* waiter.wait();
  },
);

scenario('revoke makes descriptors useless, and is for the owner', function* (sys, kernel) {
  const fd = yield* sys.open({ path, flags: O_CREAT | O_RDWR });
  yield* fails(
    'EPERM',
    as(kernel, USER, (user) => user.revoke({ path })),
  );
  yield* sys.write({ fd, data });
  yield* sys.revoke({ path });
  yield* fails('EBADF', sys.write({ fd, data }));
  yield* sys.close({ fd });
  expect(yield* readText(sys, path)).toBe('data');
});

scenario('a handle goes stale with its file, even if the inode is used again', function* (sys) {
  yield* writeFile(sys, path);
  const file = yield* sys.getfh({ path });
  yield* sys.unlink({ path });
  yield* sys.sync({});
  yield* writeFile(sys, path);
  yield* fails('ESTALE', sys.fhopen({ file, flags: O_RDONLY }));
  for (const inode of [-1, 0, 1.5, 2 ** 31]) {
    yield* fails('ESTALE', sys.fhopen({ file: { ...file, inode }, flags: O_RDONLY }));
  }
});

scenario('pageout writes what was stored, and nothing beyond the end', function* (sys) {
  yield* writeFile(sys, path, '-'.repeat(5000));
  const fd = yield* sys.open({ path, flags: O_RDWR });
  const mapping = yield* sys.mmap({ fd, offset: 0, length: 8192 });
  yield* sys.store({ mapping, offset: 4094, data });
  yield* sys.store({ mapping, offset: 4998, data });
  yield* fails('EFAULT', sys.store({ mapping, offset: 8190, data }));
  yield* sys.pwrite({ fd, offset: 0, data: encodeText('+') });
  yield* sys.close({ fd });
  expect(yield* readText(sys, path)).toMatch(/^\+-{4999}$/);
  yield* sys.pageout({ mapping });
  expect(yield* readText(sys, path)).toMatch(/^\+-{4093}data-{900}da$/);
});

scenario('a process that exits pages out its mappings', function* (sys, kernel) {
  yield* writeFile(sys, path, '------');
  yield* new Process(kernel, 'mapper', function* (child) {
    const fd = yield* child.open({ path, flags: O_RDWR });
    const mapping = yield* child.mmap({ fd, offset: 0, length: 6 });
    yield* child.store({ mapping, offset: 1, data });
  }).wait();
  expect(yield* readText(sys, path)).toBe('-data-');
});

scenario('ktrace records each call with its answer, until it is stopped', function* (sys, kernel) {
  yield* sys.ktrace({ path: '/trace' });
  yield* fails('ENOENT', sys.unlink({ path }));
  yield* sys.write({ fd: 1, data });
  yield* sys.ktrace({});
  const { pid } = kernel.scheduler.current;
  expect(yield* readText(sys, '/trace')).toBe(
    `${pid} unlink {"path":"/file"} = ENOENT\n${pid} write {"fd":1,"data":4} = 4\n`,
  );
});

scenario('a core is private, and is never written through a planted link', function* (sys) {
  const core = yield* sys.coredump({});
  expect(JSON.parse(yield* readText(sys, core))).toMatchObject({ uid: 0, name: 'test0' });
  expect((yield* sys.stat({ path: core })).mode & 0o777).toBe(0o600);
  yield* sys.unlink({ path: core });
  yield* sys.symlink({ path: core, target: path });
  yield* fails('EFAULT', sys.coredump({}));
});

test.each([
  ['O_SYNC', O_SYNC, {}],
  ['a sync mount', 0, { sync: true }],
])('with %s, what was written survives a crash', (_, flags, mount) => {
  const machine = new TestMachine({ mount });
  machine.run(function* (sys) {
    yield* sys.write({ fd: yield* sys.open({ path, flags: O_CREAT | O_WRONLY | flags }), data });
  });
  machine.boot();
  expect(machine.run((sys) => readText(sys, path))).toBe('data');
});

test('each call costs processor time, and more for the bytes that it copies', () => {
  new TestMachine().run(function* (sys, { cpu, scheduler }) {
    const fd = yield* sys.open({ path: '/dev/zero', flags: O_RDONLY });
    const before = scheduler.current.cpuMicros;
    yield* sys.read({ fd, length: 10 * 1024 });
    expect(scheduler.current.cpuMicros - before).toBe(
      cpu.systemCallMicros + 10 * cpu.microsPerKilobyte,
    );
  });
});
