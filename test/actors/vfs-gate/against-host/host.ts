/** A folder of the host behind the same calls as ours, so that one program runs on both. */
import * as fs from 'node:fs';
import { type ErrorCode, SystemError } from '../../../../messages/errors';
import type { FileStatus } from '../../../../messages/files';
import { OpenFlag, type SystemCalls } from '../../../../messages/system-calls';
import type { Task } from '../../../../messages/bus/task';

function hostFlags(flags: number): number {
  return Object.entries(OpenFlag)
    .filter(([, flag]) => (flags & flag) !== 0)
    .reduce((all, [name]) => all | fs.constants[name as keyof typeof fs.constants], 0);
}

function statusOf({ mode, size, nlink, mtimeMs }: fs.Stats): Partial<FileStatus> {
  return { mode, size, links: nlink, mtime: { seconds: mtimeMs / 1000, nanoseconds: 0 } };
}

function read(fd: number, length: number, offset: number | null): Uint8Array {
  const data = new Uint8Array(length);
  return data.subarray(0, fs.readSync(fd, data, 0, length, offset));
}

type Plain = {
  [Name in keyof SystemCalls]?: (...message: Parameters<SystemCalls[Name]>) => unknown;
};

/** Paths are relative to `root`. Only the calls and the fields that the comparison uses are there. */
export function hostCalls(root: string): SystemCalls {
  const at = (path: string) => `${root}/${path}`;
  const plain: Plain = {
    open: ({ path, flags, mode }) => fs.openSync(at(path), hostFlags(flags), mode),
    close: ({ fd }) => fs.closeSync(fd),
    read: ({ fd, length }) => read(fd, length, null),
    pread: ({ fd, length, offset }) => read(fd, length, offset),
    write: ({ fd, data }) => fs.writeSync(fd, data),
    pwrite: ({ fd, data, offset }) => fs.writeSync(fd, data, 0, data.length, offset),
    ftruncate: ({ fd, size }) => fs.ftruncateSync(fd, size),
    truncate: ({ path, size }) => fs.truncateSync(at(path), size),
    // Nothing here crashes the host, and a real fsync would only make the tests slow.
    fsync: () => undefined,
    fstat: ({ fd }) => statusOf(fs.fstatSync(fd)),
    stat: ({ path }) => statusOf(fs.statSync(at(path))),
    lstat: ({ path }) => statusOf(fs.lstatSync(at(path))),
    readdir: ({ path }) => fs.readdirSync(at(path)).map((name) => ({ name })),
    readlink: ({ path }) => fs.readlinkSync(at(path)),
    link: ({ path, existing }) => fs.linkSync(at(existing), at(path)),
    symlink: ({ path, target }) => fs.symlinkSync(target, at(path)),
    unlink: ({ path }) => fs.unlinkSync(at(path)),
    rename: ({ path, target }) => fs.renameSync(at(path), at(target)),
    mkdir: ({ path, mode }) => fs.mkdirSync(at(path), mode),
    rmdir: ({ path }) => fs.rmdirSync(at(path)),
    chmod: ({ path, mode }) => fs.chmodSync(at(path), mode),
    utimes: ({ path, mtime }) =>
      fs.utimesSync(at(path), 0, typeof mtime === 'object' ? mtime.seconds : new Date()),
  };
  const calls = Object.entries(plain).map(([name, call]) => [name, asTask(call)]);
  return Object.fromEntries(calls) as SystemCalls;
}

function asTask(call: (message: never) => unknown): (message: never) => Task<unknown> {
  return function* (message) {
    try {
      return call(message);
    } catch (error) {
      const { code, syscall } = error as NodeJS.ErrnoException;
      throw syscall === undefined ? error : new SystemError(code as ErrorCode);
    }
  };
}
