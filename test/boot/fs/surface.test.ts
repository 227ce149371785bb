/** `system.fs` has all that `node:fs` has. */
import nodeFs from 'node:fs';
import { createSystem } from 'bgfsck';

type Members = Record<string, unknown>;

const functionsOf = (owner: object): string[] =>
  Object.keys(owner).filter((name) => typeof (owner as Members)[name] === 'function');
const methodsOf = (object: object): string[] =>
  Object.getOwnPropertyNames(Object.getPrototypeOf(object));
const lacking = (owner: object, names: string[]): string[] =>
  names.filter((name) => !(name in owner));

test('system.fs lacks no function of node:fs', () => {
  const { fs } = createSystem();
  expect(functionsOf(nodeFs).length).toBeGreaterThan(90);
  expect(lacking(fs, Object.keys(nodeFs))).toEqual([]);
  expect(lacking(fs.promises, Object.keys(nodeFs.promises))).toEqual([]);
  expect(functionsOf(fs)).toEqual(expect.arrayContaining(functionsOf(nodeFs)));
  expect([fs.realpath.native, fs.realpathSync.native]).toEqual(Array(2).fill(expect.any(Function)));
  expect(fs.constants).toBe(nodeFs.constants);
});

test("a handle and a directory lack no public method of Node's", async () => {
  const { fs } = createSystem().boot();
  const [handle, directory] = [
    await nodeFs.promises.open(__filename),
    nodeFs.opendirSync(__dirname),
  ];
  await Promise.all([handle.close(), directory.close()]);
  expect(lacking(await fs.promises.open('/'), methodsOf(handle))).toEqual(['getAsyncId']);
  const documented = methodsOf(directory).filter((name) => !/^process|^readSyncRec/.test(name));
  expect(lacking(fs.opendirSync('/'), documented)).toEqual([]);
});

test('what cannot be simulated throws by name', () => {
  const { fs } = createSystem();
  expect(() => fs.watch('/')).toThrow('bgfsck does not simulate fs.watch');
  expect(() => fs.watchFile('/', () => undefined)).toThrow('fs.watchFile');
  expect(() => fs.promises.watch('/')).toThrow('fs.promises.watch');
});

test('the promises also have the calls on descriptors, and exists', async () => {
  const { fs } = createSystem().boot();
  const fd = fs.openSync('/f', 'w');
  expect(await fs.promises.write(fd, 'text')).toBe(4);
  await fs.promises.fsync(fd);
  await fs.promises.close(fd);
  expect(await fs.promises.exists('/f')).toBe(true);
});
