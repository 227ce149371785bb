/** The requests that find, make, move and remove names. */
import { OpenFlag, type SystemCalls, type Task } from '../../boot';
import { SystemError, tolerating } from '../../messages/errors';
import type { Path } from '../../messages/system-calls';
import { type DirectoryEntry, kindOfMode } from '../../ufs/directory';
import { FileType, fileType, ModeBit } from '../../ufs/inode';
import { encodeText } from '../../ufs/names';
import type { Node } from './nodes';
import { encodeEntries, encodeEntry, encodeOpened, NOTHING, type Request } from './protocol';
import type { Handler, Tree } from './tree';

const RENAME_NOREPLACE = 1;

export const lookup: Handler = (tree, request) => {
  const [parent, [name]] = [tree.nodes.get(request.node), request.names(0)];
  const status = tree.guests
    .rootFor(request)
    .perform((sys) => tree.at(sys, parent, name, (path) => tolerating(sys.lstat(path), 'ENOENT')));
  if (status) return tree.entryReply(parent, name, status);
  tree.nodes.removed(parent, name);
  return encodeEntry(0, tree.cacheSeconds);
};

export const readlink: Handler = (tree, request) => {
  const node = tree.nodes.get(request.node);
  const guest = tree.guests.rootFor(request);
  return encodeText(
    guest.perform((sys) => tree.at(sys, node, undefined, (path) => sys.readlink(path))),
  );
};

/** Makes a name as the caller, and gives Linux its node. */
function make(
  tree: Tree,
  request: Request,
  name: string,
  create: (sys: SystemCalls, path: Path) => Task,
): Uint8Array {
  const parent = tree.nodes.get(request.node);
  const status = tree.guests.callerOf(request).perform((sys) =>
    tree.at(sys, parent, name, function* (path) {
      yield* create(sys, path);
      return yield* sys.lstat(path);
    }),
  );
  return tree.entryReply(parent, name, status);
}

export const mkdir: Handler = (tree, request) =>
  make(tree, request, request.names(8)[0], function* (sys, path) {
    const mode = request.int32(0);
    yield* sys.mkdir({ ...path, mode });
    if (mode & ModeBit.sticky) yield* sys.chmod({ ...path, mode });
  });

export const mknod: Handler = (tree, request) =>
  make(tree, request, request.names(16)[0], function* (sys, path) {
    const mode = request.int32(0);
    if (fileType(mode) === FileType.regular) {
      const flags = OpenFlag.O_CREAT | OpenFlag.O_EXCL;
      yield* sys.close({ fd: yield* sys.open({ ...path, flags, mode }) });
    } else if (fileType(mode) === FileType.socket) {
      yield* sys.bind(path);
      yield* sys.chmod({ ...path, mode });
    } else {
      yield* sys.mknod({ ...path, mode, deviceNumber: request.int32(4) });
    }
  });

export const symlink: Handler = (tree, request) => {
  const [name, target] = request.names(0);
  return make(tree, request, name, (sys, path) => sys.symlink({ ...path, target }));
};

export const link: Handler = (tree, request) =>
  make(tree, request, request.names(8)[0], (sys, path) =>
    tree.at(sys, tree.nodes.get(request.int64(0)), undefined, (existing) =>
      sys.link({ ...path, existing: existing.path, existingAt: existing.at, follow: false }),
    ),
  );

function remove(call: 'unlink' | 'rmdir'): Handler {
  return (tree, request) => {
    const [parent, [name]] = [tree.nodes.get(request.node), request.names(0)];
    const guest = tree.guests.callerOf(request);
    guest.perform((sys) => tree.at(sys, parent, name, (path) => sys[call](path)));
    tree.nodes.removed(parent, name);
    return NOTHING;
  };
}

export const unlink = remove('unlink');
export const rmdir = remove('rmdir');

function move(tree: Tree, request: Request, [oldName, newName]: string[]): Uint8Array {
  const from = { parent: tree.nodes.get(request.node), name: oldName };
  const to = { parent: tree.nodes.get(request.int64(0)), name: newName };
  tree.guests
    .callerOf(request)
    .perform((sys) =>
      tree.at(sys, from.parent, from.name, (source) =>
        tree.at(sys, to.parent, to.name, ({ path, at }) =>
          sys.rename({ ...source, target: path, targetAt: at }),
        ),
      ),
    );
  tree.nodes.moved(from, to);
  return NOTHING;
}

export const rename: Handler = (tree, request) => move(tree, request, request.names(8));

/** Linux has itself seen that the new name is free. BSD cannot exchange two names. */
export const rename2: Handler = (tree, request) => {
  if (request.int32(8) & ~RENAME_NOREPLACE) throw new SystemError('EINVAL');
  return move(tree, request, request.names(16));
};

export const opendir: Handler = (tree) => encodeOpened(tree.newHandle());

/** The names are read once, at the start, so that removing some does not make others move. */
export const readdir: Handler = (tree, request) => {
  const [handle, first] = [request.int64(0), request.int64(8)];
  const node = tree.nodes.get(request.node);
  let entries = tree.openDirectories.get(handle);
  if (first === 0 || !entries) {
    entries = tree.guests.rootFor(request).perform((sys) => entriesOf(tree, sys, node));
    tree.openDirectories.set(handle, entries);
  }
  return encodeEntries(entries, first, request.int32(16));
};

function* entriesOf(tree: Tree, sys: SystemCalls, node: Node): Task<DirectoryEntry[]> {
  const parent = node.places.at(-1)?.parent ?? node;
  const here = (yield* tree.at(sys, node, undefined, (path) => sys.lstat(path))).file;
  const above = (yield* tree.at(sys, parent, undefined, (path) => sys.lstat(path))).file;
  const entries = yield* tree.at(sys, node, undefined, (path) => sys.readdir(path));
  const kind = kindOfMode(FileType.directory);
  return [
    { name: '.', kind, inode: tree.inodeNumber(here.device, here.inode) },
    { name: '..', kind, inode: tree.inodeNumber(above.device, above.inode) },
    ...entries.map((entry) => ({ ...entry, inode: tree.inodeNumber(here.device, entry.inode) })),
  ];
}

export const releasedir: Handler = (tree, request) => {
  tree.openDirectories.delete(request.int64(0));
  return NOTHING;
};

export const fsyncdir: Handler = (tree, request) => {
  const node = tree.nodes.get(request.node);
  if (!node.hasName) return NOTHING;
  tree.guests.rootFor(request).perform((sys) =>
    tree.at(sys, node, undefined, function* (path) {
      const fd = yield* sys.open({ ...path, flags: OpenFlag.O_DIRECTORY });
      try {
        yield* sys.fsync({ fd });
      } finally {
        yield* sys.close({ fd });
      }
    }),
  );
  tree.options.flush?.();
  return NOTHING;
};
