import { writeAll } from '../../../messages/bus/process';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { FileFlag } from '../../../ufs/inode';
import { type ByteSource, readBytes } from '../../../ufs/medium';
import { newVolume, ROOT_DEVICE, TestMachine } from '../../support/kernel';
import { namesIn, readText, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';
import { fails, scenario } from './scenario';

const { O_RDONLY, O_RDWR, O_WRONLY } = OpenFlag;
const bytesOf = (source: ByteSource) => readBytes(source, 0, source.sizeBytes);

function* mountMemoryDisk(sys: SystemCalls, path: string, readOnly: boolean): Task {
  expect(yield* sys.mdAttach({ path })).toBe(0);
  yield* sys.mkdir({ path: '/md', mode: 0o755 });
  yield* sys.mount({ device: '/dev/md0c', path: '/md', options: { readOnly } });
}

test('/dev/null, /dev/zero and the console need nothing mounted', () => {
  const machine = new TestMachine({ mount: false });
  machine.run(function* (sys) {
    yield* writeFile(sys, '/dev/null', 'lost');
    yield* writeFile(sys, '/dev/console', 'seen');
    for (const [path, length] of [['/dev/null', 0] as const, ['/dev/zero', 5] as const]) {
      const fd = yield* sys.open({ path, flags: O_RDONLY });
      expect(yield* sys.read({ fd, length: 5 })).toEqual(new Uint8Array(length));
    }
  });
  expect(machine.console).toBe('seen');
});

test('a raw device moves whole sectors, up to its end', () => {
  const machine = new TestMachine({ mount: false, sizeBytes: MEBIBYTE });
  const data = new Uint8Array(1024).fill(7);
  machine.run(function* (sys) {
    const fd = yield* sys.open({ path: ROOT_DEVICE, flags: O_RDWR });
    expect(yield* sys.lseek({ fd, offset: -512, whence: 'end' })).toBe(MEBIBYTE - 512);
    expect(yield* sys.write({ fd, data })).toBe(512);
    yield* fails('ENOSPC', sys.write({ fd, data }));
    yield* fails('EINVAL', sys.pread({ fd, offset: 1, length: 512 }));
    expect(yield* sys.pread({ fd, offset: MEBIBYTE - 512, length: 1024 })).toHaveLength(512);
  });
  expect(readBytes(machine.store(), MEBIBYTE - 512, 512)).toEqual(data.subarray(512));
});

scenario('the device of a volume that is mounted for writing cannot be written', function* (sys) {
  yield* fails('EPERM', sys.open({ path: ROOT_DEVICE, flags: O_WRONLY }));
});

describe('after raw writes under a read-only mount', () => {
  function changedVolume(): Uint8Array {
    const machine = new TestMachine({ sizeBytes: MEBIBYTE });
    machine.run((sys) => writeFile(sys, '/mended', 'text'));
    machine.halt();
    return bytesOf(machine.store());
  }
  const readOnly = { sizeBytes: MEBIBYTE, mount: { readOnly: true } };

  scenario(
    'the volume is read afresh when the device is closed',
    function* (sys) {
      const fd = yield* sys.open({ path: '/', flags: O_RDONLY });
      expect(yield* namesIn(sys, '/')).toEqual(['.snap']);
      yield* writeFile(sys, ROOT_DEVICE, changedVolume());
      expect(yield* readText(sys, '/mended')).toBe('text');
      expect((yield* sys.fstat({ fd })).links).toBe(3);
    },
    readOnly,
  );

  scenario(
    'or when it is mounted for writing, if that comes first',
    function* (sys) {
      yield* namesIn(sys, '/');
      const fd = yield* sys.open({ path: ROOT_DEVICE, flags: O_WRONLY });
      yield* writeAll(sys, fd, changedVolume());
      yield* sys.mount({ device: ROOT_DEVICE, path: '/', update: true, options: {} });
      yield* sys.unlink({ path: '/mended' });
      yield* fails('EPERM', sys.pwrite({ fd, offset: 0, data: new Uint8Array(512) }));
    },
    readOnly,
  );

  test('a volume that is no longer UFS is unmounted, and the console says so', () => {
    const machine = new TestMachine(readOnly);
    machine.run((sys) => writeFile(sys, ROOT_DEVICE, new Uint8Array(MEBIBYTE)));
    expect(machine.run((sys) => sys.getfsstat({}))).toEqual([]);
    expect(machine.console).toMatch(/^\/: unmounted: .*not a UFS volume/m);
  });
});

scenario('an image in a file is mounted through md, and keeps what is written', function* (sys) {
  yield* writeFile(sys, '/image', bytesOf(newVolume({ sizeBytes: MEBIBYTE })));
  yield* mountMemoryDisk(sys, '/image', false);
  yield* writeFile(sys, '/md/file', 'inside');
  yield* fails('EBUSY', sys.mdDetach({ unit: 0 }));
  yield* fails('EBUSY', sys.mdAttach({ path: '/image', unit: 0 }));
  yield* sys.unmount({ path: '/md' });
  yield* sys.mdDetach({ unit: 0 });
  yield* sys.rmdir({ path: '/md' });
  yield* mountMemoryDisk(sys, '/image', true);
  expect(yield* readText(sys, '/md/file')).toBe('inside');
  yield* sys.unmount({ path: '/md' });
  yield* fails('EBUSY', sys.unmount({ path: '/' }));
  yield* sys.mdDetach({ unit: 0 });
});

scenario('a snapshot refuses writes, and mounts as the volume was', function* (sys) {
  const path = '/.snap/noon';
  yield* writeFile(sys, '/file', 'before');
  yield* sys.snapshot({ path });
  yield* writeFile(sys, '/file', 'after');
  expect((yield* sys.stat({ path })).flags).toBe(FileFlag.SF_SNAPSHOT);
  yield* fails('EEXIST', sys.snapshot({ path }));
  yield* fails('EPERM', sys.open({ path, flags: O_WRONLY }));
  yield* fails('EPERM', sys.truncate({ path, size: 0 }));
  yield* fails('EPERM', sys.chflags({ path, flags: 0 }));
  yield* fails('EROFS', mountMemoryDisk(sys, path, false));
  yield* sys.mount({ device: '/dev/md0', path: '/md', options: { readOnly: true } });
  expect(yield* readText(sys, '/md/file')).toBe('before');
  yield* sys.unmount({ path: '/md' });
  yield* sys.mdDetach({ unit: 0 });
});

test('a snapshot’s name is on the disk when the call returns', () => {
  const machine = new TestMachine();
  machine.run((sys) => sys.snapshot({ path: '/.snap/noon' }));
  machine.boot();
  machine.run(function* (sys) {
    const { inode } = yield* sys.getfh({ path: '/.snap/noon' });
    expect((yield* sys.statfs({ path: '/' })).snapshots).toEqual([inode]);
  });
});

scenario('a snapshot with no name gives its space back when it is closed', function* (sys) {
  yield* writeFile(sys, '/file', 'before');
  const before = yield* sys.statfs({ path: '/' });
  const fd = yield* sys.openSnapshot({ device: ROOT_DEVICE });
  expect(yield* namesIn(sys, '/.snap')).toEqual([]);
  expect((yield* sys.statfs({ path: '/' })).freeFragments).toBeLessThan(before.freeFragments);
  yield* sys.close({ fd });
  yield* sys.sync({});
  expect(yield* sys.statfs({ path: '/' })).toEqual(before);
});
