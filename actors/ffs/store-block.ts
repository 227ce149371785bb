/**
 * Changing one block of a file or directory, and giving it the storage that the change needs.
 * Contents come first, then the size, then the pointer. The caller has the file's lock.
 */
import { SystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { blockPath, sectorsOf } from '../../ufs/block-map';
import { writePointer } from '../../ufs/inode';
import { allocate, allocateExtents, type Claimant, extend, requireSpace } from './block-allocator';
import { bufferOf, pointersAlong } from './block-map';
import { freeing, leaf } from './block-trees';
import type { Use } from './buffers';
import type { Node } from './node';
import { addressForBlock } from './placement';

export interface BlockChange {
  readonly block: number;
  /** The file grows, if need be, to include this many bytes of the block. */
  readonly endBytes: number;
  readonly asRoot: boolean;
  /** What the file gains is zeros until this changes it. */
  readonly change: Use<void>;
  /** The change sets every byte, so the old ones need not be read. */
  readonly replacesAll?: boolean;
}

/** A change that is under way. */
interface Job extends BlockChange {
  readonly node: Node;
  readonly claimant: Claimant;
  /** The file's size afterwards. */
  readonly size: number;
}

const leaveAsZeros = (): void => undefined;

/** Makes sure that a block is there, and that the file includes `endBytes` of it. */
export function provideBlock(
  node: Node,
  block: number,
  endBytes: number,
  asRoot: boolean,
): Task<number> {
  return storeBlock(node, { block, endBytes, asRoot, change: leaveAsZeros });
}

/** Returns the block's address. */
export function* storeBlock(node: Node, request: BlockChange): Task<number> {
  const { inode, volume } = node;
  const { blockBytes } = volume.fs;
  const { block, endBytes, asRoot, change, replacesAll } = request;
  const last = Math.floor(inode.size / blockBytes);
  // Only the last block may be short.
  if (block > last && inode.size % blockBytes !== 0)
    yield* provideBlock(node, last, blockBytes, asRoot);

  const size = Math.max(inode.size, block * blockBytes + endBytes);
  const claimant = { uid: inode.uid, gid: inode.gid, asRoot };
  const job: Job = { block, endBytes, asRoot, change, replacesAll, node, claimant, size };
  const path = blockPath(volume.fs, block);
  const found = yield* pointersAlong(node, path);
  if (found.length < path.length) return yield* fillHole(job, path, found);
  const address = found[path.length - 1];
  const grows =
    bufferOf(node, block, address, size).fragments > bufferOf(node, block, address).fragments;
  return yield* grows ? growFragment(job, address) : changeInPlace(job, address);
}

/** Another system may have left anything past the old end of the file. */
function zeroThenChange({ node, block, size, change }: Job): Use<void> {
  const start = block * node.volume.fs.blockBytes;
  const oldEnd = Math.max(node.inode.size - start, 0);
  return (bytes) => {
    if (size - start > oldEnd) bytes.fill(0, oldEnd, size - start);
    change(bytes);
  };
}

function* changeInPlace(job: Job, address: number): Task<number> {
  const { node, size } = job;
  const { buffers, device, order } = node.volume;
  const request = bufferOf(node, job.block, address, size);
  if (job.replacesAll === true) buffers.create(request, job.change);
  else yield* buffers.modify(request, zeroThenChange(job));
  if (size > node.inode.size) {
    yield* order.report('blockFilled', { device, address, isNewData: !node.isDirectory });
    yield* node.updateStorage({ extended: address }, (inode) => {
      inode.size = size;
    });
  }
  return address;
}

/** Enlarges a file's last fragment where it is, or else moves it. */
function* growFragment(job: Job, oldAddress: number): Task<number> {
  const { node, block, size } = job;
  const { volume } = node;
  const { buffers, device, fs, order } = volume;
  const old = bufferOf(node, block, oldAddress);
  const { fragments } = bufferOf(node, block, oldAddress, size);
  yield* requireSpace(volume, job.claimant, fragments - old.fragments);
  const contents = yield* buffers.view(old, (bytes) => bytes.slice());
  const staysPut = yield* extend(volume, old, fragments);
  // A file that has outgrown one fragment will probably outgrow the next.
  const mayGrow = fs.optimizeForSpace === 0 && !node.isDirectory;
  const near = addressForBlock(node, block);
  const address = staysPut ? oldAddress : yield* allocate(volume, near, fragments, mayGrow);
  if (address === undefined) throw new SystemError('ENOSPC');

  const change = zeroThenChange(job);
  buffers.create(bufferOf(node, block, address, size), (bytes) => {
    bytes.set(contents);
    change(bytes);
  });
  yield* order.report('blockFilled', { device, address, isNewData: staysPut && !node.isDirectory });
  const movedFrom = !staysPut && node.isDirectory ? oldAddress : undefined;
  const work = staysPut ? undefined : [freeing(node, [leaf(old)])];
  yield* node.updateStorage({ gained: [address], movedFrom, work }, (inode) => {
    inode.size = size;
    inode.sectors += sectorsOf(fs, fragments - old.fragments);
    inode.pointers[block] = address;
  });
  return address;
}

/**
 * Gives a block its storage, with any indirect blocks that lead to it, and hangs all that from one
 * pointer. A size and an indirect pointer cannot be written as one, so a crash may leave a hole at
 * the end of a file. A directory may have none, so its indirect blocks are replaced by copies, and
 * the one pointer is always in the inode.
 */
function* fillHole(job: Job, path: readonly number[], found: readonly number[]): Task<number> {
  const { node, block, size } = job;
  const { volume } = node;
  const { buffers, device, fs, order } = volume;
  const kept = node.isDirectory ? 0 : found.length;
  const { fragments } = bufferOf(node, block, 0, size);
  const sizes = path.slice(kept).map(() => fragments);
  const gained = yield* allocateExtents(volume, job.claimant, addressForBlock(node, block), sizes);
  const address = gained[gained.length - 1];
  node.nextAddress = address + fs.fragmentsPerBlock;

  buffers.create(bufferOf(node, block, address, size), job.change);
  yield* order.report('blockFilled', { device, address, isNewData: !node.isDirectory });
  for (let depth = path.length - 2; depth >= kept; depth--) {
    const [indirect, child] = gained.slice(depth - kept);
    yield* makeIndirect(node, indirect, found.at(depth), path[depth + 1], child);
  }
  const replaced = found.slice(kept).map((old) => leaf({ address: old, fragments }));
  const work = replaced.length > 0 ? [freeing(node, replaced)] : undefined;
  yield* node.updateStorage({ gained, work }, (inode) => {
    inode.size = size;
    inode.sectors += sectorsOf(fs, fragments * (gained.length - replaced.length));
    if (kept === 0) inode.pointers[path[0]] = gained[0];
  });
  if (kept > 0) yield* setPointer(node, found[kept - 1], path[kept], gained);
  return address;
}

/** A new indirect block, empty or a copy of `original`, with one pointer set. */
function* makeIndirect(
  { volume, number }: Node,
  address: number,
  original: number | undefined,
  slot: number,
  child: number,
): Task {
  const { buffers, device, fs, order } = volume;
  const pointers =
    original === undefined
      ? undefined
      : yield* buffers.view(buffers.indirect(number, original), (bytes) => bytes.slice());
  buffers.create(buffers.indirect(number, address), (bytes) => {
    if (pointers) bytes.set(pointers);
    writePointer(fs, bytes, slot * fs.pointerBytes, child);
  });
  yield* order.report('blockFilled', { device, address, isNewData: false });
}

function* setPointer(node: Node, address: number, slot: number, gained: readonly number[]): Task {
  const { buffers, device, fs, order } = node.volume;
  yield* buffers.modify(buffers.indirect(node.number, address), (bytes) => {
    writePointer(fs, bytes, slot * fs.pointerBytes, gained[0]);
  });
  yield* order.report('pointerSet', { device, inode: node.number, address, slot, gained });
}
