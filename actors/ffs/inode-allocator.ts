/** Allocating and freeing inodes. */
import { isSystemError, SystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { readUint16, testBit } from '../../ufs/bytes';
import { GroupField } from '../../ufs/cylinder-group';
import { groupOfInode, inodeOffsetInBlock } from '../../ufs/geometry';
import { emptyInode, type Inode, ROOT_INODE } from '../../ufs/inode';
import { findInode, lowerRotor } from './group-search';
import { changeGroup, viewGroup } from './groups';
import { groupToTry } from './placement';
import type { MountedVolume } from './volume';

/** Marks an inode in use, and makes sure that no file has it. Its block is left as it is. */
export function* allocateInode(
  volume: MountedVolume,
  preferred: number,
  isDirectory: boolean,
): Task<number> {
  const { fs, groups } = volume;
  for (let attempt = 0; ; attempt++) {
    const group = groupToTry(fs.groupCount, preferred, attempt);
    if (group === undefined) throw new SystemError('ENOSPC');
    if (groups[group].freeInodes <= 0 && !volume.uncounted.has(group)) continue;
    if (!(yield* isUsable(volume, group))) continue;
    const inode = yield* takeInode(volume, group, isDirectory);
    if (inode === undefined) continue;
    if (yield* isVacant(volume, inode)) return inode;
    throw volume.damaged(`inode ${inode} is in use, but marked free`);
  }
}

function* isUsable(volume: MountedVolume, group: number): Task<boolean> {
  try {
    return yield* viewGroup(volume, group, () => true);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    return false;
  }
}

function* takeInode(
  volume: MountedVolume,
  number: number,
  isDirectory: boolean,
): Task<number | undefined> {
  const { device, fs, order } = volume;
  for (;;) {
    let needsZeros = false;
    const inode = yield* changeGroup(volume, number, (group) => {
      const index = findInode(group, number === 0 ? ROOT_INODE + 1 : 0);
      if (index === undefined) return undefined;
      // One spare block is kept zeroed, so that a new inode seldom has to wait for that.
      needsZeros =
        group.initialisedInodes < Math.min(index + fs.inodesPerBlock + 1, fs.inodesPerGroup);
      if (needsZeros) return undefined;
      group.markInode(index, true, isDirectory);
      return number * fs.inodesPerGroup + index;
    });
    if (inode !== undefined) yield* order.report('bitmapChanged', { device, group: number });
    if (!needsZeros) return inode;
    yield* zeroNextBlock(volume, number);
  }
}

/** Several may be at this at once. All zero the block, and the first to finish counts it. */
function* zeroNextBlock(volume: MountedVolume, number: number): Task {
  const { buffers, device, fs, order } = volume;
  const previousCount = yield* viewGroup(volume, number, (group) => group.initialisedInodes);
  if (previousCount === fs.inodesPerGroup) return;
  if (previousCount % fs.inodesPerBlock !== 0) {
    throw volume.damaged(`cylinder group ${number} has a bad count of initialised inodes`);
  }
  const request = buffers.inodes(number * fs.inodesPerGroup + previousCount);
  const { address } = request;
  buffers.create(request, () => undefined);
  yield* order.report('blockFilled', { device, address, isNewData: false });
  const isFirst = yield* changeGroup(volume, number, (group) => {
    if (group.initialisedInodes !== previousCount) return undefined;
    group.set(GroupField.initialisedInodes, previousCount + fs.inodesPerBlock);
    return true;
  });
  if (isFirst)
    yield* order.report('inodesZeroed', { device, group: number, address, previousCount });
}

/** Whether an inode's place in its block is zero, as that of a free inode must be. */
export function isVacant({ buffers, fs }: MountedVolume, number: number): Task<boolean> {
  return buffers.view(buffers.inodes(number), (bytes) => {
    return readUint16(bytes, inodeOffsetInBlock(fs, number), fs.littleEndian) === 0;
  });
}

/** The fields of a file made just now. Its generation tells it from the inode's earlier files. */
export function newInode({ kernel, fs }: MountedVolume, mode: number): Inode {
  const inode = emptyInode();
  inode.mode = mode;
  inode.generation = 1 + kernel.random.below(0x7fff_fffe);
  inode.atime = inode.mtime = inode.ctime = kernel.clock.timestamp;
  if (fs.version === 2) inode.birthtime = inode.ctime;
  return inode;
}

export function* freeInode(volume: MountedVolume, number: number, isDirectory: boolean): Task {
  const index = number % volume.fs.inodesPerGroup;
  yield* changeGroup(volume, groupOfInode(volume.fs, number), (group) => {
    if (!testBit(group.inodeMap, index))
      throw volume.damaged(`freeing inode ${number}, which is free`);
    group.markInode(index, false, isDirectory);
    lowerRotor(group, GroupField.inodeRotor, index);
    return true;
  });
}
