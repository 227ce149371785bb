/** The requests that open, read and write files. A mapped file's pages come and go by these too. */
import { constants } from 'node:fs';
import { OpenFlag, type SystemCalls, type Task } from '../../boot';
import { SystemError, tolerating } from '../../messages/errors';
import type { FileStatus } from '../../messages/files';
import type { Guest } from './guests';
import type { Node } from './nodes';
import { encodeCount, encodeOpened, NOTHING, type Request } from './protocol';
import type { Handler, Tree } from './tree';

/** Linux adds this flag when it opens a program to run it, which needs no permission to read. */
const FOR_EXECUTION = 0x20;
const ACCESS_MODE = OpenFlag.O_WRONLY | OpenFlag.O_RDWR;

/** Linux itself truncates, finds the end for an append, and follows a synchronous write with fsync. */
function machineFlags(flags: number): number {
  return (flags & ACCESS_MODE) | (flags & constants.O_APPEND ? OpenFlag.O_APPEND : 0);
}

interface Opened {
  readonly fd: number;
  readonly status: FileStatus;
}

function* withStatus(sys: SystemCalls, opening: Task<number>): Task<Opened> {
  const fd = yield* opening;
  return { fd, status: yield* sys.fstat({ fd }) };
}

function openedReply(tree: Tree, guest: Guest, node: Node, flags: number, opened: Opened): Buffer {
  const handle = tree.newHandle();
  const descriptors = new Map([[guest, opened.fd]]);
  tree.openFiles.set(handle, { node, file: opened.status.file, flags, descriptors });
  return encodeOpened(handle, !tree.options.isShared);
}

export const open: Handler = (tree, request) => {
  const { guests } = tree;
  const node = tree.nodes.get(request.node);
  const flags = machineFlags(request.int32(0));
  // A file with no name can be opened again through /proc, and here only by its handle.
  const nameless = node.hasName ? undefined : tree.openFileOf(node);
  const needsRoot = nameless ?? request.int32(0) & FOR_EXECUTION;
  const guest = needsRoot ? guests.rootFor(request) : guests.callerOf(request);
  const opened = guest.perform((sys) =>
    withStatus(
      sys,
      nameless
        ? sys.fhopen({ file: nameless.file, flags })
        : tree.at(sys, node, undefined, (path) => sys.open({ ...path, flags })),
    ),
  );
  return openedReply(tree, guest, node, flags, opened);
};

export const create: Handler = (tree, request) => {
  const [parent, [name]] = [tree.nodes.get(request.node), request.names(16)];
  const flags = machineFlags(request.int32(0));
  const creation = { flags: flags | OpenFlag.O_CREAT | OpenFlag.O_EXCL, mode: request.int32(4) };
  const guest = tree.guests.callerOf(request);
  const opened = guest.perform((sys) =>
    withStatus(
      sys,
      tree.at(sys, parent, name, (path) => sys.open({ ...path, ...creation })),
    ),
  );
  const node = tree.nodes.found(parent, name, opened.status);
  const entry = tree.nodeReply(node, opened.status);
  return Buffer.concat([entry, openedReply(tree, guest, node, flags, opened)]);
};

/** Makes a call on the request's open file. A file that was open at a crash gives EIO. */
function onOpenFile<Result>(
  tree: Tree,
  request: Request,
  call: (sys: SystemCalls, fd: number) => Task<Result>,
): Result {
  const file = tree.openFiles.get(request.int64(0));
  if (!file) throw new SystemError('EBADF');
  let [[guest, fd]] = file.descriptors;
  if (tree.options.isShared && guest.isAlive && guest.credentials.uid === 0 && request.pid !== 0) {
    // For the trace, the writer in `program > file` is the program, and not the shell.
    guest = tree.guests.rootFor(request);
    fd =
      file.descriptors.get(guest) ??
      guest.perform((sys) => sys.fhopen({ file: file.file, flags: file.flags }));
    file.descriptors.set(guest, fd);
  }
  return guest.perform((sys) => call(sys, fd));
}

export const read: Handler = (tree, request) =>
  onOpenFile(tree, request, (sys, fd) =>
    sys.pread({ fd, offset: request.int64(8), length: request.int32(16) }),
  );

export const write: Handler = (tree, request) => {
  const [offset, data] = [request.int64(8), request.tail(request.int32(16))];
  return encodeCount(onOpenFile(tree, request, (sys, fd) => sys.pwrite({ fd, offset, data })));
};

export const fsync: Handler = (tree, request) => {
  onOpenFile(tree, request, (sys, fd) => sys.fsync({ fd }));
  tree.options.flush?.();
  return NOTHING;
};

export const release: Handler = (tree, request) => {
  const handle = request.int64(0);
  const descriptors = tree.openFiles.get(handle)?.descriptors ?? [];
  tree.openFiles.delete(handle);
  for (const [guest, fd] of descriptors) {
    if (guest.isAlive) guest.perform((sys) => tolerating(sys.close({ fd })));
  }
  return NOTHING;
};
