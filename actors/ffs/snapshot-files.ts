/** The file system's part in snapshots: their inodes, their blocks and the superblock's list. */
import { tolerating } from '../../messages/errors';
import type { UnlinkedFile } from '../../messages/ffs';
import { type FileHandle, OPERATOR_GROUP } from '../../messages/files';
import { atOnce, invariant, type Task } from '../../messages/bus/task';
import type { Extent } from '../../ufs/geometry';
import {
  copyStorage,
  FileFlag,
  FileType,
  fileType,
  type InodeStorage,
  isSnapshot,
} from '../../ufs/inode';
import { free } from './block-allocator';
import { freeingAll, visitTrees } from './block-trees';
import { fsync } from './files';
import { allocateInode, newInode } from './inode-allocator';
import type { Node } from './node';
import { writeSuperblock } from './superblock-io';
import type { MountedVolume } from './volume';

/** Hands the listed snapshots to the manager. One that a crash left with no link is dropped. */
export function* attachSnapshots(volume: MountedVolume): Task {
  const { fs, info } = volume;
  const writable = volume.state === 'writable';
  const snapshots: { file: FileHandle; storage: InodeStorage }[] = [];
  for (const number of new Set(fs.snapshots)) {
    const node = yield* tolerating(volume.inodes.load(number));
    if (!node || fileType(node.inode.mode) !== FileType.regular) continue;
    if (!isSnapshot(node.inode) || node.links <= 0) continue;
    volume.snapshots.add(number);
    snapshots.push({ file: node.file, storage: copyStorage(node.inode) });
  }
  if (writable && snapshots.length < fs.snapshots.length) {
    fs.snapshots = snapshots.map(({ file }) => file.inode);
    yield* writeSuperblock(volume);
  }
  yield* volume.snapshotManager.attach({ ...info, snapshots, writable });
}

export function* createSnapshotFile(volume: MountedVolume): Task<FileHandle> {
  const number = yield* allocateInode(volume, 0, false);
  const inode = newInode(volume, FileType.regular | 0o440);
  inode.flags = FileFlag.SF_SNAPSHOT;
  inode.gid = OPERATOR_GROUP;
  const node = volume.inodes.add(number, inode);
  node.isStored = false;
  node.opens++;
  volume.snapshots.add(number);
  return node.file;
}

function nodeOf(volume: MountedVolume, { inode }: FileHandle): Node {
  const node = volume.inodes.cached(inode);
  invariant(node && volume.snapshots.has(inode), "a snapshot's inode stays in memory");
  return node;
}

/** Once a snapshot is listed, only its count of sectors changes, so no order need be kept. */
export function storeSnapshotFile(
  volume: MountedVolume,
  file: FileHandle,
  storage: InodeStorage,
): Task {
  return nodeOf(volume, file).update((inode) => {
    inode.size = storage.size;
    inode.sectors = storage.sectors;
    inode.pointers = [...storage.pointers];
  });
}

export function* storeSnapshotInode(volume: MountedVolume, file: FileHandle): Task {
  yield* nodeOf(volume, file).bringToLife([]);
  yield* fsync(volume, file);
}

export function setSnapshotListed(
  volume: MountedVolume,
  { inode }: FileHandle,
  listed: boolean,
): Task {
  const { fs } = volume;
  fs.snapshots = fs.snapshots.filter((number) => number !== inode);
  if (listed) fs.snapshots.push(inode);
  return writeSuperblock(volume);
}

export function* listUnlinked(volume: MountedVolume): Task<UnlinkedFile[]> {
  const files: UnlinkedFile[] = [];
  for (const node of volume.inodes.unlinked()) {
    const extents = yield* extentsOf(node);
    files.push({
      inode: node.number,
      isDirectory: node.isDirectory,
      isStored: node.isStored,
      extents,
    });
  }
  return files;
}

export function* prefetchUnlinked({ inodes, locks }: MountedVolume): Task {
  for (const node of inodes.unlinked()) {
    if (!node.volume.snapshots.has(node.number))
      yield* locks.holding([node.number], extentsOf(node));
  }
}

function* extentsOf(node: Node): Task<Extent[]> {
  const { volume } = node;
  const extents: Extent[] = [];
  if (volume.snapshots.has(node.number)) return extents;
  yield* visitTrees(volume, freeingAll(node), (extent) => atOnce(() => void extents.push(extent)));
  return extents;
}

export function* freeSnapshotBlocks(volume: MountedVolume, addresses: readonly number[]): Task {
  const fragments = volume.fs.fragmentsPerBlock;
  for (const address of addresses) yield* free(volume, { address, fragments });
}
