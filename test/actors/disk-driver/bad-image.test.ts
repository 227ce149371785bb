import { boot, OpenFlag, type SystemOptions } from 'bgfsck';

const SPARE = '/dev/ada1p1';
/** Where a superblock would be. */
const BAD = 65_536;

function machine(faults: SystemOptions['faults'] = []) {
  const image = {
    sizeBytes: 2 ** 20,
    read(offset: number, into: Uint8Array) {
      if (offset <= BAD && BAD < offset + into.length) {
        throw Object.assign(new Error('i/o error'), { code: 'EIO' });
      }
      into.fill(7);
    },
  };
  const system = boot({ disks: { '/dev/ada0p2': 'new:4m', [SPARE]: image }, faults });
  const read = (offset: number, length: number) =>
    system.run(function* (sys) {
      const fd = yield* sys.open({ path: SPARE, flags: OpenFlag.O_RDONLY });
      return [...new Set(yield* sys.pread({ fd, offset, length }))];
    });
  const write = (offset: number, length: number) =>
    system.run(function* (sys) {
      const fd = yield* sys.open({ path: SPARE, flags: OpenFlag.O_WRONLY });
      yield* sys.pwrite({ fd, offset, data: new Uint8Array(length).fill(9) });
    });
  return { system, read, write };
}

test("a bad sector under the image is the machine's EIO, and the machine runs on", () => {
  const { system, read } = machine();
  expect(() => read(BAD - 4096, 8192)).toThrow('Input/output error');
  expect(system.console).toContain(`${SPARE}: [READ(offset=${BAD - 4096}, length=8192)] error = 5`);
  expect(read(0, 4096)).toEqual([7]);
});

test('writing the whole of its page mends it, and writing a part is EIO', () => {
  const { read, write } = machine();
  expect(() => write(BAD + 512, 512)).toThrow('Input/output error');
  write(BAD, 4096);
  expect(read(BAD - 4096, 8192)).toEqual([7, 9]);
});

test('a write cache that cannot store a write says so on the console', () => {
  const { system, write } = machine(['write-cache:1']);
  write(BAD + 512, 512);
  system.halt();
  expect(system.console).toContain(`[WRITE(offset=${BAD + 512}, length=512)] error = 5`);
});
