/**
 * The requests that read and change what is known about a file. Linux has checked the caller's
 * permission by its own rules, so the changes are made as root.
 */
import type { SystemCalls, Task } from '../../boot';
import { SystemError } from '../../messages/errors';
import type { FileStatus } from '../../messages/files';
import type { Descriptor, Path } from '../../messages/system-calls';
import { AttributeSpace } from '../../ufs/extended-attributes';
import { FileType, isDirectory, ModeBit } from '../../ufs/inode';
import { encodeText } from '../../ufs/names';
import {
  decodeChanges,
  encodeCount,
  encodeVolumeStatus,
  LinuxError,
  NOTHING,
  type Request,
} from './protocol';
import type { Handler, Tree } from './tree';

const GROUP_MAY_EXECUTE = 0o010;
const USER_PREFIX = 'user.';
const AttributeFlag = { mustBeNew: 1, mustExist: 2 };

function onPath<Result>(
  tree: Tree,
  request: Request,
  use: (sys: SystemCalls, path: Path) => Task<Result>,
): Result {
  const node = tree.nodes.get(request.node);
  const guest = tree.guests.rootFor(request);
  return guest.perform((sys) => tree.at(sys, node, undefined, (path) => use(sys, path)));
}

/** Changes a file by its descriptor if it is open, or else by its path, and replies with its status. */
function onFile(
  tree: Tree,
  request: Request,
  handle: number | undefined,
  change?: (sys: SystemCalls, file: Path | Descriptor) => Task,
): Uint8Array {
  function* changeAndLook(sys: SystemCalls, file: Path | Descriptor): Task<FileStatus> {
    if (change) yield* change(sys, file);
    return yield* statusOf(sys, file);
  }
  const node = tree.nodes.get(request.node);
  const open = handle === undefined ? undefined : tree.openFiles.get(handle);
  const [opener] = (open ?? (node.hasName ? undefined : tree.openFileOf(node)))?.descriptors ?? [];
  if (!opener) return tree.attributesReply(onPath(tree, request, changeAndLook));
  const [guest, fd] = opener;
  return tree.attributesReply(guest.perform((sys) => changeAndLook(sys, { fd })));
}

function statusOf(sys: SystemCalls, file: Path | Descriptor): Task<FileStatus> {
  return 'fd' in file ? sys.fstat(file) : sys.lstat(file);
}

export const getattr: Handler = (tree, request) =>
  onFile(tree, request, request.int32(0) & 1 ? request.int64(8) : undefined);

export const setattr: Handler = (tree, request) => {
  const { handle, size, uid, gid, atime, mtime, ...changes } = decodeChanges(request);
  const { guests } = tree;
  return onFile(tree, request, handle, function* (sys, file) {
    const isOpen = 'fd' in file;
    if (size !== undefined) {
      yield* isOpen ? sys.ftruncate({ ...file, size }) : sys.truncate({ ...file, size });
    }
    if (uid !== undefined || gid !== undefined) {
      const owner = {
        uid: uid === undefined ? uid : guests.swapUser(uid),
        gid: gid === undefined ? gid : guests.swapGroup(gid),
      };
      yield* isOpen ? sys.fchown({ ...file, ...owner }) : sys.lchown({ ...file, ...owner });
    }
    const mode =
      changes.mode ?? (changes.clearsSetId ? withoutSetId(yield* statusOf(sys, file)) : undefined);
    if (mode !== undefined) {
      yield* isOpen ? sys.fchmod({ ...file, mode }) : sys.lchmod({ ...file, mode });
    }
    // Truncating has set the time already, and needed no more than permission to write.
    const times = { atime, mtime: size !== undefined && mtime === 'now' ? undefined : mtime };
    if (times.atime ?? times.mtime) {
      yield* isOpen ? sys.futimes({ ...file, ...times }) : sys.lutimes({ ...file, ...times });
    }
  });
};

/** The mode as Linux leaves it after a chown, or undefined if that is no change. */
function withoutSetId(status: FileStatus): number | undefined {
  const bits = ModeBit.setUid | (status.mode & GROUP_MAY_EXECUTE ? ModeBit.setGid : 0);
  return isDirectory(status) || (status.mode & bits) === 0 ? undefined : status.mode & ~bits;
}

export const statfs: Handler = (tree, request) => {
  const guest = tree.guests.rootFor(request);
  const node = tree.nodes.get(request.node);
  const isFollowed = node.hasName && node.type !== FileType.symlink;
  return encodeVolumeStatus(
    isFollowed
      ? onPath(tree, request, (sys, path) => sys.statfs(path))
      : guest.perform((sys) => sys.statfs({ path: '/' })),
  );
};

/** The machine's calls on attributes take a path, and follow a symbolic link. */
function hasAttributes({ nodes }: Tree, request: Request): boolean {
  const node = nodes.get(request.node);
  return node.hasName && node.type !== FileType.symlink;
}

/** Linux's `user.NAME` is BSD's NAME in the user space. The other spaces do not correspond. */
function attributeName(tree: Tree, request: Request, at: number): { space: number; name: string } {
  const [name] = request.names(at);
  if (!name.startsWith(USER_PREFIX) || !hasAttributes(tree, request)) {
    throw new SystemError('EOPNOTSUPP');
  }
  return { space: AttributeSpace.user, name: name.slice(USER_PREFIX.length) };
}

/** A program asks with no room to learn how much it needs. */
function sizedReply(request: Request, bytes: Uint8Array): Uint8Array {
  const roomBytes = request.int32(0);
  if (roomBytes === 0) return encodeCount(bytes.length);
  if (bytes.length > roomBytes) throw new LinuxError('ERANGE');
  return bytes;
}

export const getxattr: Handler = (tree, request) => {
  const name = attributeName(tree, request, 8);
  const value = onPath(tree, request, (sys, path) => sys.extattrGet({ ...path, ...name }));
  return sizedReply(request, value);
};

export const listxattr: Handler = (tree, request) => {
  const space = AttributeSpace.user;
  const names = hasAttributes(tree, request)
    ? onPath(tree, request, (sys, path) => sys.extattrList({ ...path, space }))
    : [];
  return sizedReply(request, encodeText(names.map((name) => `${USER_PREFIX}${name}\0`).join('')));
};

export const setxattr: Handler = (tree, request) => {
  const { space, name } = attributeName(tree, request, 8);
  const [value, flags] = [new Uint8Array(request.tail(request.int32(0))), request.int32(4)];
  onPath(tree, request, function* (sys, path) {
    const exists = flags !== 0 && (yield* sys.extattrList({ ...path, space })).includes(name);
    if (exists && flags & AttributeFlag.mustBeNew) throw new SystemError('EEXIST');
    if (!exists && flags & AttributeFlag.mustExist) throw new SystemError('ENOATTR');
    yield* sys.extattrSet({ ...path, space, name, value });
  });
  return NOTHING;
};

export const removexattr: Handler = (tree, request) => {
  const name = attributeName(tree, request, 0);
  onPath(tree, request, (sys, path) => sys.extattrDelete({ ...path, ...name }));
  return NOTHING;
};
