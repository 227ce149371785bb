/** Random calls of `node:fs`, with every form of each argument. `compare-node-fs.ts` makes them. */
import { constants } from 'node:fs';
import fc from 'fast-check';

/** Arguments that each side must make for itself. */
export type Placeholder =
  | { readonly is: 'path'; readonly name: string; readonly as: 'string' | 'Buffer' | 'URL' }
  | { readonly is: 'descriptor'; readonly slot: number }
  | { readonly is: 'buffer'; readonly as: 'Buffer' | 'Uint16Array' | 'DataView' | 'two Buffers' };

export interface NodeCall {
  readonly name: string;
  /** As a promise, a call on a descriptor is a method of `FileHandle`. */
  readonly form: 'sync' | 'callback' | 'promise';
  readonly args: readonly unknown[];
  /** Where `open` puts its descriptor. */
  readonly slot: number;
}

const { COPYFILE_EXCL, O_APPEND, O_CREAT, O_DIRECTORY, O_EXCL, O_NOCTTY } = constants;
const { O_NOFOLLOW, O_RDONLY, O_RDWR, O_SYNC, O_TRUNC, O_WRONLY } = constants;

const oneOf = (...values: unknown[]) => fc.constantFrom(...values);
const form = (...args: fc.Arbitrary<unknown>[]) => fc.tuple(...args);

const slot = fc.nat(1);
const path = fc.record({
  is: oneOf('path'),
  name: oneOf('a', 'a', 'b', 'é ☃%', 'd', 'd/a', 'd/e', 'd/e/b'),
  as: oneOf('string', 'Buffer', 'URL'),
});
const textPath = path.map((each) => ({ ...each, as: 'string' }));
const fd = fc.record({ is: oneOf('descriptor'), slot });
const buffer = fc.record({ is: oneOf('buffer'), as: oneOf('Buffer', 'Uint16Array', 'DataView') });
const buffers = oneOf({ is: 'buffer', as: 'two Buffers' });
const data = fc.oneof(oneOf('', 'café', '6869'), buffer);
const small = fc.nat(4);
const position = oneOf(null, undefined, -1, 0, 3, 40);
const range = fc.record({ offset: small, length: small, position }, { requiredKeys: [] });
const mode = oneOf(0o700, '750', 0o100741);
const time = oneOf(1000, 1000.5, '2000', new Date(3_000_250));
const none = oneOf(undefined, null, {});
const encoding = fc.oneof(none, oneOf('utf8', 'hex', 'buffer', { encoding: 'latin1' }));
const counts = fc.oneof(oneOf(undefined, {}), fc.record({ bigint: fc.boolean() }));
const options = (...names: string[]) =>
  fc.record(Object.fromEntries(names.map((name) => [name, fc.boolean()])), { requiredKeys: [] });
const flags = oneOf(
  ...[undefined, null, 'r', 'r+', 'w', 'w+', 'wx', 'as+', O_RDONLY, O_RDWR | O_NOFOLLOW],
  ...[O_RDWR | O_CREAT | O_NOCTTY, O_WRONLY | O_CREAT | O_EXCL, O_RDWR | O_TRUNC | O_SYNC],
  ...[O_RDONLY | O_DIRECTORY, O_WRONLY | O_CREAT | O_APPEND],
);
const writing = fc.oneof(
  none,
  oneOf('hex', { encoding: null }, { flag: 'wx' }, { mode: 0o700, flush: true }),
  oneOf({ flag: O_WRONLY | O_CREAT }),
);
const unchanged = oneOf(-1);

const FORMS: Record<string, fc.Arbitrary<unknown[]>[]> = {
  access: [form(path), form(path, oneOf(0, 1, 6))],
  appendFile: [form(path, data, writing), form(fd, buffer)],
  chmod: [form(path, mode)],
  chown: [form(path, unchanged, unchanged)],
  copyFile: [form(path, path), form(path, path, oneOf(0, COPYFILE_EXCL))],
  cp: [form(textPath, textPath, options('recursive', 'force', 'errorOnExist'))],
  fchmod: [form(fd, mode)],
  fchown: [form(fd, unchanged, unchanged)],
  fdatasync: [form(fd)],
  fstat: [form(fd), form(fd, counts)],
  fsync: [form(fd)],
  ftruncate: [form(fd), form(fd, oneOf(-1, 2, 5000))],
  futimes: [form(fd, time, time)],
  lchown: [form(path, unchanged, unchanged)],
  link: [form(path, path)],
  lstat: [form(path), form(path, counts)],
  lutimes: [form(path, time, time)],
  mkdir: [form(path), form(path, mode), form(textPath, options('recursive'))],
  open: [form(path), form(path, flags), form(path, flags, fc.oneof(mode, oneOf(null)))],
  opendir: [form(textPath)],
  read: [form(fd, buffer), form(fd, buffer, range), form(fd, buffer, small, small, position)],
  readFile: [form(path), form(path, fc.oneof(none, oneOf('hex', { encoding: 'utf8' }))), form(fd)],
  readdir: [form(path, encoding), form(textPath, options('withFileTypes'))],
  readlink: [form(path, encoding)],
  readv: [form(fd, buffers), form(fd, buffers, position)],
  realpath: [form(path), form(path, none)],
  rename: [form(path, path)],
  rm: [form(path), form(path, options('recursive', 'force'))],
  rmdir: [form(path)],
  stat: [form(path), form(path, counts)],
  symlink: [form(oneOf('a', 'b', 'missing', Buffer.from('d')), path)],
  truncate: [form(path), form(path, small)],
  unlink: [form(path)],
  utimes: [form(path, time, time)],
  write: [
    form(fd, data),
    form(fd, buffer, range),
    form(fd, buffer, small, small, position),
    form(fd, oneOf('6869'), position, oneOf('hex', 'utf8')),
  ],
  writeFile: [form(path, data), form(path, data, writing), form(fd, buffer)],
  writev: [form(fd, buffers), form(fd, buffers, position)],
};

export const CALL_NAMES = Object.keys(FORMS);
/** These come up more often, so that the others have something to work on. */
const MAKERS = ['open', 'open', 'open', 'writeFile', 'writeFile', 'mkdir', 'mkdir'];

export const nodeCall: fc.Arbitrary<NodeCall> = fc.oneof(
  ...[...CALL_NAMES, ...MAKERS].map((name) =>
    fc.record({
      name: fc.constant(name),
      form: fc.constantFrom('sync', 'callback', 'promise'),
      args: fc.oneof(...FORMS[name]),
      slot,
    }),
  ),
);
