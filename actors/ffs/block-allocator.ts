/** Allocating and freeing blocks and fragments. It takes no lock, and never waits for a write. */
import { isSystemError, SystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { sectorsOf } from '../../ufs/block-map';
import { type CylinderGroup, GroupField } from '../../ufs/cylinder-group';
import {
  type Extent,
  freeFragmentTotal,
  groupBase,
  groupOfAddress,
  isDataExtent,
  reservedFragments,
} from '../../ufs/geometry';
import { findBlock, findFragments, lowerRotor } from './group-search';
import { changeGroup, countGroups } from './groups';
import { groupToTry } from './placement';
import type { MountedVolume } from './volume';

/** Whose allocation it is. */
export interface Claimant {
  readonly uid: number;
  readonly gid: number;
  readonly asRoot: boolean;
}

/** While there are snapshots the reserve is theirs alone, for they must copy or be given up. */
export function* requireSpace(volume: MountedVolume, claimant: Claimant, fragments: number): Task {
  const { fs, quotas } = volume;
  const { asRoot } = claimant;
  if (quotas && !asRoot)
    yield* quotas.require(claimant, { sectors: sectorsOf(fs, fragments), inodes: 0 });
  const reserve = asRoot && volume.snapshots.size === 0 ? 0 : reservedFragments(fs);
  if (volume.uncounted.size > 0) yield* countUntilFree(volume, fragments + reserve);
  if (freeFragmentTotal(fs) - fragments < reserve) throw new SystemError('ENOSPC');
}

/** A stale summary neither grants nor refuses space: groups are counted until they show enough. */
function* countUntilFree(volume: MountedVolume, fragments: number): Task {
  const { fs, uncounted } = volume;
  for (const group of uncounted.all) {
    if (freeFragmentTotal(fs) - uncounted.freeFragments >= fragments) return;
    yield* countGroups(volume, [group]);
  }
}

/** One extent of each size, each after the one before if it can be; or none, and ENOSPC. */
export function* allocateExtents(
  volume: MountedVolume,
  claimant: Claimant,
  near: number,
  sizes: readonly number[],
): Task<number[]> {
  yield* requireSpace(
    volume,
    claimant,
    sizes.reduce((sum, size) => sum + size, 0),
  );
  const { fs } = volume;
  const addresses: number[] = [];
  for (const fragments of sizes) {
    const last = addresses.at(-1);
    const next = last === undefined ? near : (last + fs.fragmentsPerBlock) % fs.sizeFragments;
    const address = yield* allocate(volume, next, fragments);
    if (address === undefined) {
      for (const [at, taken] of addresses.entries()) {
        yield* markFree(volume, { address: taken, fragments: sizes[at] });
      }
      throw new SystemError('ENOSPC');
    }
    addresses.push(address);
  }
  return addresses;
}

/** Undefined if there is no room. With `mayGrow`, fragments get a block of their own if possible. */
export function* allocate(
  volume: MountedVolume,
  near: number,
  fragments: number,
  mayGrow = false,
): Task<number | undefined> {
  const { fs, groups } = volume;
  const preferred = groupOfAddress(fs, near);
  const isWhole = fragments === fs.fragmentsPerBlock;
  for (let attempt = 0; ; attempt++) {
    const number = groupToTry(fs.groupCount, preferred, attempt);
    if (number === undefined) return undefined;
    const { freeBlocks, freeFragments } = groups[number];
    const seemsFull = freeBlocks <= 0 && (isWhole || freeFragments < fragments);
    if (seemsFull && !volume.uncounted.has(number)) continue;
    const within = number === preferred ? near - groupBase(fs, number) || undefined : undefined;
    const address = yield* takeFrom(volume, number, fragments, (group) => {
      if (isWhole) return findBlock(group, within);
      if (mayGrow) return findBlock(group, within) ?? findFragments(group, fragments);
      return findFragments(group, fragments) ?? findBlock(group, within);
    });
    if (address !== undefined) return address;
  }
}

/** Enlarges an extent where it is, if the fragments after it in its block are free. */
export function* extend(volume: MountedVolume, extent: Extent, fragments: number): Task<boolean> {
  const { fs } = volume;
  if ((extent.address % fs.fragmentsPerBlock) + fragments > fs.fragmentsPerBlock) return false;
  const number = groupOfAddress(fs, extent.address);
  const first = extent.address + extent.fragments - groupBase(fs, number);
  const more = fragments - extent.fragments;
  const address = yield* takeFrom(volume, number, more, (group) =>
    group.areAll(true, first, more) ? first : undefined,
  );
  return address !== undefined;
}

/** Takes what `find` chooses. A group that cannot be read is passed over. */
function* takeFrom(
  volume: MountedVolume,
  number: number,
  fragments: number,
  find: (group: CylinderGroup) => number | undefined,
): Task<number | undefined> {
  const { device } = volume;
  const base = groupBase(volume.fs, number);
  let address: number | undefined;
  try {
    address = yield* changeGroup(volume, number, (group) => {
      const first = find(group);
      if (first === undefined) return undefined;
      if (!isDataExtent(volume.fs, base + first, fragments)) {
        throw volume.damaged(`cylinder group ${number} has metadata marked free`);
      }
      group.markFragments(first, fragments, false);
      volume.kernel.announce('ffs.allocated', { device, address: base + first, fragments });
      return base + first;
    });
  } catch (error) {
    if (!isSystemError(error)) throw error;
  }
  if (address !== undefined) yield* volume.order.report('bitmapChanged', { device, group: number });
  return address;
}

/** Frees an extent to which no pointer leads on the disk, unless a snapshot claims it. */
export function* free(volume: MountedVolume, { address, fragments }: Extent): Task {
  const { device } = volume;
  volume.cache.discard({ device, address });
  const isClaimed =
    volume.snapshots.size > 0 &&
    (yield* volume.snapshotManager.beforeFree({ device, address, fragments }));
  if (!isClaimed) yield* markFree(volume, { address, fragments });
}

function* markFree(volume: MountedVolume, { address, fragments }: Extent): Task {
  const { device, fs } = volume;
  const number = groupOfAddress(fs, address);
  const first = address - groupBase(fs, number);
  yield* changeGroup(volume, number, (group) => {
    if (!group.areAll(false, first, fragments)) {
      throw volume.damaged(`freeing the block at ${address}, which is free`);
    }
    group.markFragments(first, fragments, true);
    volume.kernel.announce('ffs.freed', { device, address, fragments });
    const isWhole = group.isBlockFree(Math.floor(first / fs.fragmentsPerBlock));
    lowerRotor(group, isWhole ? GroupField.blockRotor : GroupField.fragmentRotor, first);
    return true;
  });
}
