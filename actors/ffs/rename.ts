/**
 * Renaming: count the new link, add the new name, point `..` at the new parent, remove the old name,
 * and drop its link. Wherever a crash stops that, the file has a name and no count is too low.
 *
 * Of a directory's two names, fsck keeps the one that `..` agrees with. A new name that replaces
 * another directory's must not be the one to go, so in that case `..` is changed first.
 */
import { SystemError } from '../../messages/errors';
import type { NameMessages } from '../../messages/ffs';
import type { Fields } from '../../messages/protocols';
import type { DeferredWork } from '../../messages/soft-updates';
import type { Task } from '../../messages/bus/task';
import { ROOT_INODE } from '../../ufs/inode';
import { hasFlag, VolumeFlag } from '../../ufs/superblock';
import { indexOf, makeRoom, parentEntry, removeName, setName, setParent } from './directory';
import {
  entryFor,
  findEntry,
  losingName,
  requireEntry,
  requireLinkRoom,
  requireRemovable,
} from './names';
import type { Node } from './node';
import type { MountedVolume } from './volume';

type Request = Fields<NameMessages['rename']>;

export function* rename(volume: MountedVolume, request: Request): Task {
  const { source, target, file, replaced } = request;
  const keys = [source.directory.inode, target.directory.inode, file.inode];
  if (replaced) keys.push(replaced.inode);
  const move = volume.locks.holding(keys, moveName(volume, request));
  const { isDirectory } = yield* volume.inodes.get(file);
  if (isDirectory && source.directory.inode !== target.directory.inode) {
    yield* volume.treeLock.holding([volume.device], moveDirectory(volume, request, move));
  } else {
    yield* move;
  }
}

/** The tree's lock keeps any other directory from moving between the check and the move. */
function* moveDirectory(volume: MountedVolume, { target, file }: Request, move: Task): Task {
  const seen = new Set<number>();
  yield* volume.inodes.get(target.directory);
  let child: number | undefined;
  for (let number = target.directory.inode; child !== ROOT_INODE;) {
    if (number === file.inode) throw new SystemError('EINVAL');
    if (seen.has(number)) throw volume.damaged(`directory ${number} is inside itself`);
    seen.add(number);
    [child, number] = [number, yield* volume.locks.holding([number], climb(volume, number, child))];
  }
  yield* move;
}

/** The parent of a directory that was reached by the `..` of `child`. */
function* climb(volume: MountedVolume, number: number, child: number | undefined): Task<number> {
  const directory = yield* volume.inodes.load(number);
  if (!directory || directory.isRemoved) throw new SystemError('ENOENT');
  // Until fsck has been by, a `..` may be left over from a rename that a crash cut short.
  if (child !== undefined && hasFlag(volume.fs, VolumeFlag.uncleanAtMount)) {
    if (!(yield* indexOf(directory)).hasChild(child)) throw new SystemError('EBUSY');
  }
  return (yield* parentEntry(directory)).inode;
}

function* moveName(volume: MountedVolume, request: Request): Task {
  const { inodes } = volume;
  const from = yield* inodes.get(request.source.directory);
  const to = yield* inodes.get(request.target.directory);
  const node = yield* inodes.get(request.file);
  const replaced = request.replaced && (yield* inodes.get(request.replaced));
  const { name } = request.target;
  const old = yield* requireEntry(from, request.source.name, node);
  if (to.isRemoved) throw new SystemError('ENOENT');
  if ((yield* findEntry(to, name))?.inode !== replaced?.number) throw new SystemError('ESTALE');
  if (replaced) yield* requireRemovable(replaced);
  requireLinkRoom(node);
  if (node.isDirectory) requireLinkRoom(to);
  const entry = entryFor(node, name, yield* makeRoom(to, name, request.asRoot));

  // While a directory has two names, either parent may turn out to be the one that `..` links.
  const work = [yield* moveLink(node, node)];
  if (node.isDirectory) work.push(yield* moveLink(from, to));
  if (replaced) {
    yield* replaced.markChanged();
    if (node.isDirectory) yield* setParent(node, to.number, true);
    yield* losingName(to, replaced, (drop) => setName(to, entry, { isMove: true, work: drop }));
  } else {
    yield* setName(to, entry, { isMove: true, work: [] });
  }
  if (node.isDirectory) yield* setParent(node, to.number);
  yield* removeName(from, old, { isMove: true, work });
}

/** Counts a link in `to` now, and returns the work that drops it from `from`. */
function* moveLink(from: Node, to: Node): Task<DeferredWork> {
  yield* to.raiseLinks(from);
  return { kind: 'dropLink', inode: from.number };
}
