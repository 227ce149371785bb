/** Putting a volume to use through the kernel, to see whether the kernel agrees that it is sound. */
import type { Task } from '../../../messages/bus/task';
import { isSystemError } from '../../../messages/errors';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import { FileFlag, FileType, fileType, isDirectory } from '../../../ufs/inode';
import { errorOf, writeFile } from '../../support/programs';

/** Reads all that can be reached, and with `removes` removes it. Gives the errors that it met. */
function* walk(sys: SystemCalls, path: string, removes: boolean, depth = 0): Task<string[]> {
  const errors: string[] = [];
  try {
    const { mode, flags } = yield* sys.lstat({ path });
    if (fileType(mode) === FileType.symlink) yield* sys.readlink({ path });
    if (fileType(mode) === FileType.regular && !(flags & FileFlag.SF_SNAPSHOT)) {
      const fd = yield* sys.open({ path, flags: OpenFlag.O_RDONLY });
      try {
        yield* sys.read({ fd, length: 2 ** 20 });
      } finally {
        yield* sys.close({ fd });
      }
    }
    if (fileType(mode) === FileType.regular) {
      const listed = yield* errorOf(sys.extattrList({ path, space: 1 }));
      if (listed === 'EIO') errors.push(`${path}: attributes: EIO`);
    }
    if (removes && flags !== 0)
      yield* errorOf(sys.lchflags({ path, flags: flags & FileFlag.SF_SNAPSHOT }));
    // Damage can make a directory its own descendant.
    if (isDirectory({ mode }) && depth < 8) {
      for (const { name } of yield* sys.readdir({ path })) {
        errors.push(...(yield* walk(sys, `${path}/${name}`, removes, depth + 1)));
      }
    }
    if (removes && depth > 0)
      yield* isDirectory({ mode }) ? sys.rmdir({ path }) : sys.unlink({ path });
  } catch (error) {
    if (!isSystemError(error)) throw error;
    errors.push(`${path}: ${error.message}`);
  }
  return errors;
}

export function* useUp(sys: SystemCalls): Task<string[]> {
  const created = yield* errorOf(writeFile(sys, '/new', new Uint8Array(70_000)));
  return [...(created === 'ok' ? [] : [created]), ...(yield* walk(sys, '/', true))];
}
