/** The calls that change a process, and the files that the kernel writes about one. */
import { SystemError, tolerating } from '../../../messages/errors';
import { type Credentials, OpenFlag } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { FileType, fileType, isDirectory } from '../../../ufs/inode';
import { encodeText } from '../../../ufs/names';
import { MAX_ID, requireCount } from '../arguments';
import type { Caller } from '../caller';
import type { Call } from '../dispatch';
import type { Vnode } from '../mount';
import type { OpenFile } from '../open-file';
import { type Entry, isMountRoot, pathOf, walk } from '../paths';
import { Access, isInGroup, requireAccess, requireRoot } from '../permissions';
import type { Target } from '../targets';
import { writeWhole } from './contents';
import { openEntry } from './open';

/** Errors are passed over: a process that is exiting has nobody to tell. */
export function* exit(caller: Caller, munmap: Call<{ mapping: number }, void>): Task {
  for (const mapping of caller.mappings.keys()) {
    yield* tolerating(munmap(caller, 'pageout', { mapping }));
  }
  const files = [...caller.descriptors.splice(0), caller.traceFile];
  caller.traceFile = undefined;
  for (const file of files) if (file) yield* tolerating(file.release());
  if (caller.pid !== 0) caller.vfs.processes.delete(caller.pid);
}

export function* setCredentials(caller: Caller, _: Target, { uid, gids }: Credentials): Task {
  for (const id of [uid, ...gids]) requireCount(id, MAX_ID);
  const staysItself = uid === caller.credentials.uid && gids.every((gid) => isInGroup(caller, gid));
  if (!staysItself) requireRoot(caller);
  // The kernel's threads all speak as process 0, and must stay root.
  if (caller.pid === 0) throw new SystemError('EPERM');
  caller.credentials = { uid, gids: [...gids] };
}

export function* setSecureLevel(caller: Caller, _: Target, { level }: { level: number }): Task {
  if (requireCount(level) < caller.secureLevel) throw new SystemError('EPERM');
  caller.secureLevel = level;
}

export function* umask(caller: Caller, _: Target, { mask }: { mask: number }): Task<number> {
  const old = caller.umask;
  caller.umask = mask & 0o777;
  return old;
}

export function* chdir(caller: Caller, { mount, status }: Vnode): Task {
  if (!isDirectory(status)) throw new SystemError('ENOTDIR');
  requireAccess(caller, status, Access.search);
  const isTop = isMountRoot(status) && !mount.covered;
  caller.directory = isTop ? undefined : { mount, file: status.file };
}

export function* getcwd({ vfs, directory }: Caller): Task<string> {
  return directory ? yield* pathOf(vfs, directory) : '/';
}

function coreName({ name }: Caller): string {
  return `${name.slice(name.lastIndexOf('/') + 1)}.core`;
}

export function byCoreName(caller: Caller): Task<Entry> {
  return walk(caller, { path: coreName(caller) }, false);
}

/** A process here has no memory of its own, so its core is what the gate knows of it, as JSON. */
export function* coredump(caller: Caller, entry: Entry): Task<string> {
  const { status } = entry;
  // Someone else may have planted the name, to have another file overwritten.
  if (status && (fileType(status.mode) !== FileType.regular || status.links !== 1)) {
    throw new SystemError('EFAULT');
  }
  const { pid, name, credentials, directory } = caller;
  const descriptors = caller.descriptors.map((open) => open && describe(open));
  const image = { pid, name, ...credentials, directory: directory?.file, descriptors };
  const flags = OpenFlag.O_WRONLY | OpenFlag.O_CREAT | OpenFlag.O_TRUNC;
  const core = yield* openEntry(caller, entry, { flags, mode: 0o600 });
  try {
    yield* writeWhole(caller, core, 0, encodeText(`${JSON.stringify(image, undefined, 2)}\n`));
  } finally {
    yield* core.release();
  }
  return coreName(caller);
}

function describe(open: OpenFile): object {
  const { file } = open.mount ? open : open.device.status;
  return { ...file, flags: open.flags, offset: open.offset };
}
