/** Making a new file, directory, link or node. The caller has the directory's lock. */
import { SystemError } from '../../messages/errors';
import type { NameMessages } from '../../messages/ffs';
import type { FileStatus } from '../../messages/files';
import type { Fields } from '../../messages/protocols';
import type { Task } from '../../messages/bus/task';
import { sectorsOf } from '../../ufs/block-map';
import { firstChunk, kindOfMode } from '../../ufs/directory';
import { fragmentsFor, groupBase, groupOfInode } from '../../ufs/geometry';
import { type Inode, isDevice, isDirectory } from '../../ufs/inode';
import { encodeText } from '../../ufs/names';
import { allocateExtents } from './block-allocator';
import { makeRoom, setName } from './directory';
import { allocateInode, freeInode, newInode } from './inode-allocator';
import { requireLinkRoom, requireVacancy } from './names';
import type { Node } from './node';
import { groupForDirectory } from './placement';
import type { MountedVolume } from './volume';

type Request = Fields<NameMessages['create']>;

/** All that can fail for want of space comes first, so that a failure leaves nothing behind. */
export function* create(parent: Node, request: Request): Task<FileStatus> {
  const { volume } = parent;
  const { name, mode, asRoot } = request;
  const makesDirectory = isDirectory(request);
  yield* requireVacancy(parent, name);
  if (makesDirectory) requireLinkRoom(parent);
  if (volume.quotas && !asRoot) yield* volume.quotas.require(request, { sectors: 0, inodes: 1 });
  const chunk = yield* makeRoom(parent, name, asRoot);
  const group = makesDirectory ? groupForDirectory(parent) : groupOfInode(volume.fs, parent.number);
  const number = yield* allocateInode(volume, group, makesDirectory);
  const inode = describe(volume, request);
  const body = makesDirectory
    ? firstChunk(volume.fs, number, parent.number)
    : longTarget(volume, inode, request);
  const gained = body ? [yield* storeBody(volume, number, inode, body, asRoot)] : [];

  if (makesDirectory) yield* parent.raiseLinks();
  const node = volume.inodes.add(number, inode);
  yield* node.bringToLife(gained, makesDirectory ? parent.number : undefined);
  const entry = { name, inode: number, kind: kindOfMode(mode), chunk };
  yield* setName(parent, entry, { isMove: false, work: [] });
  return node.status;
}

function describe(volume: MountedVolume, request: Request): Inode {
  const inode = newInode(volume, request.mode);
  inode.links = isDirectory(inode) ? 2 : 1;
  inode.uid = request.uid;
  inode.gid = request.gid;
  if (isDevice(inode)) inode.pointers[0] = request.deviceNumber ?? 0;
  return inode;
}

/** A short target goes in the inode. A long one is returned, to go in a block. */
function longTarget(
  { fs }: MountedVolume,
  inode: Inode,
  { linkTarget }: Request,
): Uint8Array | undefined {
  if (linkTarget === undefined) return undefined;
  const target = encodeText(linkTarget);
  if (target.length >= fs.maxInlineLinkBytes) return target;
  inode.inlineTarget = target;
  inode.size = target.length;
  return undefined;
}

function* storeBody(
  volume: MountedVolume,
  number: number,
  inode: Inode,
  body: Uint8Array,
  asRoot: boolean,
): Task<number> {
  const { buffers, device, fs, order } = volume;
  const fragments = fragmentsFor(fs, body.length);
  const near = groupBase(fs, groupOfInode(fs, number));
  let address: number;
  try {
    if (body.length > fs.blockBytes) throw new SystemError('ENAMETOOLONG');
    [address] = yield* allocateExtents(volume, { uid: inode.uid, gid: inode.gid, asRoot }, near, [
      fragments,
    ]);
  } catch (error) {
    yield* freeInode(volume, number, isDirectory(inode));
    throw error;
  }
  const kind = isDirectory(inode) ? 'directory' : 'data';
  buffers.create(buffers.extent(kind, number, address, fragments), (bytes) => bytes.set(body));
  yield* order.report('blockFilled', { device, address, isNewData: false });
  inode.size = body.length;
  inode.sectors = sectorsOf(fs, fragments);
  inode.pointers[0] = address;
  return address;
}
