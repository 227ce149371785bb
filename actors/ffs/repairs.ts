/** The kernel's side of background fsck. `messages/repairs.ts` says what each call does. */
import { SystemError } from '../../messages/errors';
import type { FileHandle } from '../../messages/files';
import type { Fields } from '../../messages/protocols';
import type { RepairCalls } from '../../messages/repairs';
import type { Task } from '../../messages/bus/task';
import { testBit } from '../../ufs/bytes';
import { GroupField } from '../../ufs/cylinder-group';
import { MAX_NAME_BYTES } from '../../ufs/directory';
import {
  type Extent,
  groupBase,
  groupOfAddress,
  groupOfInode,
  inodeCount,
  isDataExtent,
} from '../../ufs/geometry';
import { FileType, fileType, isSnapshot, MAX_LINKS, ROOT_INODE } from '../../ufs/inode';
import { byteLength } from '../../ufs/names';
import { CHECK_OWED, VolumeFlag } from '../../ufs/superblock';
import { keepSoundAttributes } from './attributes';
import { free } from './block-allocator';
import { addressOf } from './block-map';
import {
  indexOf,
  makeRoom,
  parentEntry,
  removeName,
  setName,
  setParent as pointAtParent,
} from './directory';
import { changeGroup, countGroups, viewGroup } from './groups';
import { freeInode, isVacant } from './inode-allocator';
import { entryFor, requireEntry, requireLinkRoom, requireVacancy } from './names';
import type { Node } from './node';
import { emptyDirectory, releaseIfUnused } from './release';
import { provideBlock } from './store-block';
import { writeSuperblock } from './superblock-io';
import type { MountedVolume } from './volume';

type Request<Name extends keyof RepairCalls> = Fields<RepairCalls[Name]>;

function demand(holds: boolean): asserts holds {
  if (!holds) throw new SystemError('EINVAL');
}

function isWithin(value: number, lowest: number, highest: number): boolean {
  return Number.isSafeInteger(value) && value >= lowest && value <= highest;
}

/** Unlike a user, fsck may reach a file that has no name. */
function* anyFile(volume: MountedVolume, file: FileHandle): Task<Node> {
  demand(isWithin(file.inode, ROOT_INODE, inodeCount(volume.fs) - 1));
  const node = yield* volume.inodes.load(file.inode);
  if (node?.inode.generation !== file.generation) throw new SystemError('ESTALE');
  return node;
}

function* directoryOf(volume: MountedVolume, file: FileHandle): Task<Node> {
  const node = yield* anyFile(volume, file);
  demand(node.isDirectory);
  return node;
}

export function* setVolumeFlags(
  volume: MountedVolume,
  { set = 0, clear = 0 }: Request<'setVolumeFlags'>,
): Task {
  demand([set, clear].every((bits) => isWithin(bits, 0, CHECK_OWED) && (bits & ~CHECK_OWED) === 0));
  // A volume that may now be marked clean must have a true summary.
  if (clear !== 0 && volume.uncounted.size > 0) yield* countGroups(volume);
  volume.fs.flags = (volume.fs.flags | set) & ~clear;
  if (volume.hasFailedRead) volume.fs.flags |= VolumeFlag.uncleanAtMount;
  yield* writeSuperblock(volume);
}

export function* adjustBlockCount(
  volume: MountedVolume,
  { file, delta }: Request<'adjustBlockCount'>,
): Task {
  const node = yield* anyFile(volume, file);
  demand(isWithin(node.inode.sectors + delta, 0, Number.MAX_SAFE_INTEGER));
  yield* node.update((inode) => {
    inode.sectors += delta;
  });
}

export function* adjustLinkCount(
  volume: MountedVolume,
  { file, delta }: Request<'adjustLinkCount'>,
): Task {
  const node = yield* anyFile(volume, file);
  const links = node.inode.links - node.pendingDrops;
  const lowest = node.number === ROOT_INODE ? 2 : Math.min(links, 0);
  demand(isWithin(links + delta, lowest, links));
  yield* node.update((inode) => {
    inode.links += delta;
    if (node.isDirectory && inode.links - node.pendingDrops <= 1) node.isRemoved = true;
  });
  yield* releaseIfUnused(node);
}

export function* emptyOrphan(volume: MountedVolume, request: Request<'emptyOrphan'>): Task {
  const node = yield* anyFile(volume, request.directory);
  demand(node.isDirectory && node.number !== ROOT_INODE);
  node.isRemoved = true;
  // fsck has seen it without a name, and so corrects the count of its parent itself.
  node.formerParent = undefined;
  yield* emptyDirectory(node);
}

export function* freeInodes(volume: MountedVolume, { first, count }: Request<'freeInodes'>): Task {
  const { fs } = volume;
  demand(isWithin(first, ROOT_INODE + 1, inodeCount(fs) - 1));
  const start = first % fs.inodesPerGroup;
  demand(isWithin(count, 1, fs.inodesPerGroup - start));
  const steps = Array.from({ length: count }, (_, step) => step);
  const initialised = yield* viewGroup(volume, groupOfInode(fs, first), (group) => {
    demand(steps.every((step) => testBit(group.inodeMap, start + step)));
    return group.initialisedInodes;
  });
  for (const step of steps) {
    demand(volume.inodes.cached(first + step) === undefined);
    demand(start + step >= initialised || (yield* isVacant(volume, first + step)));
  }
  for (const step of steps) yield* freeInode(volume, first + step, false);
}

export function* freeFragments(
  volume: MountedVolume,
  { address, count }: Request<'freeFragments'>,
): Task {
  const { fs } = volume;
  demand(isWithin(address, 1, fs.sizeFragments - 1));
  const number = groupOfAddress(fs, address);
  const first = address - groupBase(fs, number);
  demand(isWithin(count, 1, fs.fragmentsPerGroup - first));
  const extents: Extent[] = [];
  for (let at = address; at < address + count; at += extents[extents.length - 1].fragments) {
    const toBlockEnd = fs.fragmentsPerBlock - (at % fs.fragmentsPerBlock);
    extents.push({ address: at, fragments: Math.min(toBlockEnd, address + count - at) });
  }
  demand(extents.every((extent) => isDataExtent(fs, extent.address, extent.fragments)));
  demand(yield* viewGroup(volume, number, (group) => group.areAll(false, first, count)));
  for (const extent of extents) yield* free(volume, extent);
}

export function* adjustGroupSummary(
  volume: MountedVolume,
  request: Request<'adjustGroupSummary'>,
): Task {
  const { fs } = volume;
  demand(isWithin(request.group, 0, fs.groupCount - 1));
  yield* changeGroup(volume, request.group, (group) => {
    demand(isWithin(request.directories, -fs.inodesPerGroup, fs.inodesPerGroup));
    demand(group.counts.directories + request.directories >= 0);
    group.recount();
    group.add(GroupField.directories, request.directories);
    return true;
  });
}

export function* setParent(volume: MountedVolume, request: Request<'setParent'>): Task {
  const directory = yield* directoryOf(volume, request.directory);
  const parent = yield* directoryOf(volume, request.parent);
  const isChild = (yield* indexOf(parent)).hasChild(directory.number);
  if (!isChild || (yield* parentEntry(directory)).inode !== request.expected) {
    throw new SystemError('ESTALE');
  }
  yield* pointAtParent(directory, parent.number);
}

export function* removeExtraName(volume: MountedVolume, request: Request<'removeExtraName'>): Task {
  const { extra, kept } = request;
  demand(extra.parent.inode !== kept.parent.inode || extra.name !== kept.name);
  demand([extra, kept].every(({ name }) => name !== '.' && name !== '..'));
  const directory = yield* directoryOf(volume, request.directory);
  const parent = yield* directoryOf(volume, extra.parent);
  yield* requireEntry(yield* directoryOf(volume, kept.parent), kept.name, directory);
  const entry = yield* requireEntry(parent, extra.name, directory);
  // It is the last step of the rename that the crash cut short.
  yield* removeName(parent, entry, { isMove: true, work: [] });
}

/** It goes as a rename does, so a crash leaves no worse than high counts and an old `..`. */
export function* nameOrphan(volume: MountedVolume, request: Request<'nameOrphan'>): Task {
  const { name, links } = request;
  const directory = yield* directoryOf(volume, request.directory);
  const parent = yield* directoryOf(volume, request.parent);
  demand(directory !== parent && directory.number !== ROOT_INODE && isWithin(links, 0, MAX_LINKS));
  demand(isEntryName(name));
  if (directory.isRemoved || directory.isHollow) throw new SystemError('ESTALE');
  yield* parentEntry(directory);
  yield* requireVacancy(parent, name);
  requireLinkRoom(parent);
  const entry = entryFor(directory, name, yield* makeRoom(parent, name, true));
  do yield* directory.raiseLinks();
  while (directory.inode.links < links);
  yield* parent.raiseLinks();
  yield* setName(parent, entry, { isMove: true, work: [] });
  yield* pointAtParent(directory, parent.number);
}

export function* removeStrayName(volume: MountedVolume, request: Request<'removeStrayName'>): Task {
  demand(isEntryName(request.name));
  const directory = yield* directoryOf(volume, request.directory);
  const parent = yield* directoryOf(volume, request.parent);
  const entry = (yield* indexOf(parent)).get(request.name);
  const isStray = directory.isHollow || directory.number === ROOT_INODE;
  if (entry?.inode !== directory.number || !isStray) throw new SystemError('ESTALE');
  yield* removeName(parent, entry, { isMove: false, work: [] });
}

function isEntryName(name: string): boolean {
  return !/^\.{0,2}$|[/\0]/.test(name) && byteLength(name) <= MAX_NAME_BYTES;
}

export function* trimAttributes(volume: MountedVolume, { file }: Request<'trimAttributes'>): Task {
  yield* keepSoundAttributes(yield* anyFile(volume, file));
}

export function* allocateLastBlock(
  volume: MountedVolume,
  { file }: Request<'allocateLastBlock'>,
): Task {
  const node = yield* anyFile(volume, file);
  const { size, mode } = node.inode;
  demand(fileType(mode) === FileType.regular && !isSnapshot(node.inode));
  const last = Math.floor((size - 1) / volume.fs.blockBytes);
  if (size > 0 && (yield* addressOf(node, last)) === 0) yield* provideBlock(node, last, 0, true);
}
