/** Nothing that was opened in one boot reaches a file of another. */
import { once } from 'node:events';
import { boot, type System } from 'bgfsck';

const EBADF = expect.objectContaining({ code: 'EBADF' });

const RESTARTS: Record<string, (system: System) => System> = {
  'a crash': (system) => (system.crash(), system.boot()),
  'a halt': (system) => (system.halt(), system.boot()),
  'a fork': (system) => system.fork().boot(),
};

test.each(Object.keys(RESTARTS))('a descriptor from before %s gives EBADF', (restart) => {
  const system = boot();
  const old = system.fs.openSync('/a', 'w+');
  const { fs } = RESTARTS[restart](system);
  const fresh = fs.openSync('/b', 'w+');

  expect(() => fs.writeSync(old, 'stale')).toThrow(EBADF);
  expect(() => fs.writeFileSync(old, 'stale')).toThrow(EBADF);
  expect(() => fs.readFileSync(old)).toThrow(EBADF);
  expect(() => fs.fsyncSync(old)).toThrow(EBADF);
  expect(() => fs.closeSync(old)).toThrow(EBADF);
  expect(fs.fstatSync(fresh).size).toBe(0);
});

test('so do a handle, a stream and a directory', async () => {
  const system = boot();
  const { fs } = system;
  const handle = await fs.promises.open('/a', 'w');
  const stream = fs.createWriteStream('/b');
  await once(stream, 'ready');
  const directory = fs.opendirSync('/');
  RESTARTS['a crash'](system);
  const fresh = ['/c', '/d', '/e'].map((path) => fs.openSync(path, 'w'));

  await expect(handle.write('stale')).rejects.toEqual(EBADF);
  await expect(handle.close()).rejects.toEqual(EBADF);
  expect(await once(stream.end('stale'), 'error')).toEqual([EBADF]);
  expect(() => directory.readSync()).toThrow(EBADF);
  expect(fresh.map((fd) => fs.fstatSync(fd).size)).toEqual([0, 0, 0]);
});

test('descriptor 1 is the console in every boot', () => {
  const system = RESTARTS['a crash'](boot());
  system.fs.writeSync(1, 'still here\n');
  expect(system.console).toContain('still here');
});
