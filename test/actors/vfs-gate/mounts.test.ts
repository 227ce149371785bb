import { Process, type Program } from '../../../messages/bus/process';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { encodeText } from '../../../ufs/names';
import { DiskStore } from '../../../actors/disk-driver/store';
import { MODES, TestMachine } from '../../support/kernel';
import { errorOf, namesIn, readText, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';
import { fails, scenario } from './scenario';

const { O_CREAT, O_RDONLY, O_RDWR, O_WRONLY } = OpenFlag;
const device = '/dev/ada1';
const path = '/mnt';
const file = '/mnt/file';

function withTwoVolumes(name: string, program: Program): void {
  scenario(name, program, { others: { [path]: {} } });
}

function update(sys: SystemCalls, readOnly: boolean, force = false): Task {
  return sys.mount({ device, path, update: true, options: { readOnly, force } });
}

withTwoVolumes('a mount hides its directory, and paths cross it both ways', function* (sys) {
  yield* sys.unmount({ path });
  yield* writeFile(sys, '/mnt/hidden');
  yield* sys.mount({ device, path, options: {} });
  expect(yield* namesIn(sys, path)).toEqual(['.snap']);
  yield* sys.chdir({ path: '/mnt/.snap' });
  expect(yield* sys.getcwd({})).toBe('/mnt/.snap');
  expect(yield* namesIn(sys, '../..')).toEqual(['.snap', 'mnt']);
  yield* sys.chdir({ path: '/' });
  yield* sys.unmount({ path: device });
  expect(yield* namesIn(sys, path)).toEqual(['hidden']);
});

withTwoVolumes('no name leads to another volume, and a mount point stays put', function* (sys) {
  yield* writeFile(sys, file);
  yield* fails('EXDEV', sys.link({ existing: file, path: '/link' }));
  yield* fails('EXDEV', sys.rename({ path: file, target: '/moved' }));
  yield* fails('EBUSY', sys.rmdir({ path }));
  yield* fails('EBUSY', sys.rename({ path, target: '/moved' }));
  yield* fails('EBUSY', sys.rename({ path: '/.snap', target: path }));
});

withTwoVolumes('a mount that cannot be made says why', function* (sys) {
  yield* fails('EBUSY', sys.mount({ device, path: '/.snap', options: {} }));
  yield* fails('ENOENT', sys.mount({ device: '/dev/none', path: '/.snap', options: {} }));
  yield* fails('EINVAL', sys.unmount({ path: '/.snap' }));
  yield* sys.unmount({ path });
  yield* writeFile(sys, file);
  yield* fails('ENOTDIR', sys.mount({ device, path: file, options: {} }));
});

test('a device that is not UFS leaves nothing mounted', () => {
  const machine = new TestMachine({
    others: { [path]: { store: new DiskStore(MEBIBYTE), mount: false } },
  });
  machine.run(function* (sys) {
    yield* fails('EINVAL', sys.mount({ device, path: '/.snap', options: {} }));
    expect(yield* sys.getfsstat({})).toHaveLength(1);
    yield* sys.rmdir({ path: '/.snap' });
  });
});

withTwoVolumes('an open file, a working directory or a mount keeps it busy', function* (sys) {
  const fd = yield* sys.open({ path: file, flags: O_CREAT });
  yield* fails('EBUSY', sys.unmount({ path }));
  yield* sys.close({ fd });
  yield* sys.chdir({ path });
  yield* fails('EBUSY', sys.unmount({ path }));
  yield* sys.chdir({ path: '/' });
  yield* fails('EBUSY', sys.unmount({ path: '/', force: true }));
  yield* sys.unmount({ path });
});

withTwoVolumes('a forced unmount revokes descriptors and keeps their writes', function* (sys) {
  const fd = yield* sys.open({ path: file, flags: O_CREAT | O_RDWR });
  yield* sys.write({ fd, data: encodeText('kept') });
  yield* sys.chdir({ path });
  yield* sys.unmount({ path, force: true });
  yield* fails('EBADF', sys.fstat({ fd }));
  yield* fails('ENOENT', sys.stat({ path: 'file' }));
  yield* sys.mount({ device, path, options: {} });
  expect(yield* readText(sys, file)).toBe('kept');
});

withTwoVolumes('a mount goes read-only once nothing open could change it', function* (sys) {
  const writing = yield* sys.open({ path: file, flags: O_CREAT | O_WRONLY });
  const reading = yield* sys.open({ path: file, flags: O_RDONLY });
  yield* fails('EBUSY', update(sys, true));
  yield* update(sys, true, true);
  yield* fails('EBADF', sys.fstat({ fd: writing }));
  yield* fails('EROFS', sys.fchmod({ fd: reading, mode: 0 }));
  yield* fails('EROFS', sys.open({ path: file, flags: O_WRONLY }));
  yield* fails('EROFS', sys.unlink({ path: file }));
  yield* fails('EROFS', sys.mkdir({ path: '/mnt/new', mode: 0 }));
  yield* fails('EROFS', sys.rename({ path: file, target: '/moved' }));
  yield* fails('EROFS', sys.rename({ path: '/.snap', target: '/mnt/new' }));
  yield* fails('EEXIST', sys.mkdir({ path: file, mode: 0 }));
  yield* update(sys, false);
  yield* sys.unlink({ path: file });
  yield* fails('EBUSY', update(sys, true));
});

test('a read-only mount writes nothing', () => {
  const machine = new TestMachine();
  machine.run((sys) => writeFile(sys, '/file', 'text'));
  machine.halt();
  machine.boot({ readOnly: true });
  expect(machine.run((sys) => readText(sys, '/file'))).toBe('text');
  machine.run((sys) => sys.sync({}));
  machine.halt();
  expect(machine.writes).toBe(0);
});

describe.each(MODES)('a forced unmount among writers (%s)', (mode) => {
  test.each([100_300, 102_000, 170_000])('after %d µs leaves a sound volume', (micros) => {
    const machine = new TestMachine({ others: { [path]: { mode } }, cacheBytes: MEBIBYTE });
    machine.run(function* (sys, kernel) {
      const writers = [...'abc'].map(
        (name) =>
          new Process(kernel, name, function* (writer) {
            yield* writer.chdir({ path });
            for (;;) {
              yield* writeFile(writer, name, new Uint8Array(50_000));
              yield* writer.unlink({ path: name });
            }
          }),
      );
      yield* kernel.scheduler.sleep(micros);
      yield* sys.unmount({ path, force: true });
      for (const writer of writers) {
        expect(['EBADF', 'ENOENT']).toContain(yield* errorOf(writer.wait()));
      }
    });
    machine.halt();
    expect(machine.check()).toEqual([]);
  });
});
