/**
 * Step 8: taking out of a new snapshot what it must not hold on to, and leaving it a volume that
 * fsck finds consistent.
 *
 * Earlier snapshots become empty files, so that removing one gives its space back. Files that are
 * open but have no name vanish, or fsck would free them while they are in use. So does the snapshot
 * itself.
 */
import { SystemError } from '../../messages/errors';
import type { UnlinkedFile } from '../../messages/ffs';
import type { Task } from '../../messages/bus/task';
import { testBit } from '../../ufs/bytes';
import { CylinderGroup, sealGroup } from '../../ufs/cylinder-group';
import {
  type Extent,
  groupBase,
  groupOfAddress,
  groupOfInode,
  inodeBlockAddress,
  inodeOffsetInBlock,
  isDataExtent,
} from '../../ufs/geometry';
import {
  decodeInode,
  emptyInode,
  emptyStorage,
  encodeInode,
  FileFlag,
  type Inode,
  SnapshotMark,
} from '../../ufs/inode';
import {
  CHECK_OWED,
  type Counts,
  encodeSummary,
  encodeSuperblock,
  hasFlag,
  type Superblock,
  totalOf,
} from '../../ufs/superblock';
import { copyInAdvance, using } from './copy-on-write';
import { blockAt, groupBlock } from './layout';
import { unmark } from './marks';
import { isAddress, type MapSurvey, type Snapshot } from './snapshot';

/** What was true of the volume in the instant at which it froze. */
export interface Frozen {
  readonly superblock: Superblock;
  readonly groups: Counts[];
  readonly unlinked: readonly UnlinkedFile[];
  readonly copiesUnderWay: readonly number[];
}

export function* expunge(snapshot: Snapshot, frozen: Frozen): Task {
  const { snapshots } = snapshot.volume;
  const freed = yield* disownSnapshotBlocks(snapshot, frozen);
  for (const { inode, isStored, extents } of frozen.unlinked) {
    if (isStored) yield* changeInode(snapshot, inode, emptyInode);
    for (const extent of extents) {
      yield* markUnneeded(snapshot, extent, SnapshotMark.notUsed);
      freed.push(extent);
    }
  }
  for (const number of snapshots.keys()) {
    if (frozen.unlinked.some(({ inode }) => inode === number)) continue;
    yield* changeInode(snapshot, number, (inode) => ({
      ...inode,
      ...emptyStorage(),
      flags: inode.flags & ~FileFlag.SF_SNAPSHOT,
    }));
  }
  yield* freeInBitmaps(snapshot, frozen, freed);
  yield* storeTotals(snapshot, frozen);
}

/**
 * The snapshots have gone on taking blocks since the volume froze. Those were free then, or have
 * been saved since; so the ones that they had then are those that are still marked not copied.
 */
function* disownSnapshotBlocks(snapshot: Snapshot, frozen: Frozen): Task<Extent[]> {
  const { snapshots, fs } = snapshot.volume;
  const surveys = new Map<Snapshot, MapSurvey>();
  for (const owner of snapshots.values()) surveys.set(owner, yield* owner.readMap());
  const freed: Extent[] = [];
  const owners = [...surveys].map(([owner, { owned }]) => ({
    // A crash forgets a snapshot that is not listed, and would leave its mark stale.
    mark:
      owner.isListed || owner === snapshot ? SnapshotMark.ownedBySnapshot : SnapshotMark.notUsed,
    owned,
  }));
  for (const { mark, owned } of [
    ...owners,
    { mark: SnapshotMark.notUsed, owned: frozen.copiesUnderWay },
  ]) {
    for (const address of owned) {
      const extent = { address, fragments: fs.fragmentsPerBlock };
      if (yield* markUnneeded(snapshot, extent, mark)) freed.push(extent);
    }
  }
  yield* mendEarlier(snapshot, surveys);
  return freed;
}

/**
 * fsck sees the earlier snapshots as empty files, so it cannot check them. Their maps have just been
 * read, which has corrected their counts of sectors and shown any stale marks.
 */
function* mendEarlier(snapshot: Snapshot, surveys: ReadonlyMap<Snapshot, MapSurvey>): Task {
  const { fs } = snapshot.volume;
  if (surveys.size === 1) return;
  const owned = new Set([...surveys.values()].flatMap((survey) => survey.owned));
  for (const [earlier, { marked }] of surveys) {
    if (earlier === snapshot) continue;
    const stale = marked.filter((block) => !owned.has(block * fs.fragmentsPerBlock));
    yield* using(earlier, unmark(earlier, stale));
    yield* earlier.store();
  }
}

/** Returns whether the extent is a whole block on which the snapshot depended until now. */
function* markUnneeded(
  snapshot: Snapshot,
  { address, fragments }: Extent,
  mark: number,
): Task<boolean> {
  const { fs } = snapshot.volume;
  if (fragments < fs.fragmentsPerBlock || !isDataExtent(fs, address, fragments)) return false;
  let wasNeeded = false;
  yield* snapshot.edit(blockAt(fs, address), 1, (pointer) => {
    wasNeeded = pointer === SnapshotMark.notCopied;
    return wasNeeded ? mark : pointer;
  });
  return wasNeeded;
}

function* freeInBitmaps(snapshot: Snapshot, frozen: Frozen, freed: readonly Extent[]): Task {
  const { fs } = snapshot.volume;
  const edits = new Map<number, ((group: CylinderGroup) => void)[]>();
  const plan = (number: number, edit: (group: CylinderGroup) => void): void => {
    if (!edits.get(number)?.push(edit)) edits.set(number, [edit]);
  };
  for (const { address, fragments } of freed) {
    plan(groupOfAddress(fs, address), (group) => {
      group.markFragments(address - groupBase(fs, group.number), fragments, true);
    });
  }
  for (const { inode, isDirectory } of frozen.unlinked) {
    plan(groupOfInode(fs, inode), (group) => {
      const index = inode % fs.inodesPerGroup;
      if (testBit(group.inodeMap, index)) group.markInode(index, false, isDirectory);
    });
  }
  for (const [number, planned] of edits) {
    yield* changeBlock(snapshot, groupBlock(fs, number), (bytes) => {
      const group = new CylinderGroup(fs, number, bytes);
      if (!group.isRecognisable) return;
      for (const edit of planned) edit(group);
      sealGroup(fs, bytes);
      frozen.groups[number] = group.counts;
    });
  }
}

/** The frozen volume is as an unmount would have left it. */
function* storeTotals(snapshot: Snapshot, { superblock: fs, groups }: Frozen): Task {
  fs.totals = totalOf(groups);
  fs.snapshots = [];
  fs.clean = !hasFlag(fs, CHECK_OWED);
  yield* overwrite(snapshot, fs.summaryAddress * fs.fragmentBytes, encodeSummary(fs, groups));
  yield* overwrite(snapshot, fs.offset, encodeSuperblock(fs));
}

function changeInode(snapshot: Snapshot, number: number, change: (inode: Inode) => Inode): Task {
  const { fs } = snapshot.volume;
  const at = inodeOffsetInBlock(fs, number);
  return changeBlock(snapshot, blockAt(fs, inodeBlockAddress(fs, number)), (bytes) => {
    encodeInode(fs, bytes, at, change(decodeInode(fs, bytes, at)));
  });
}

function* overwrite(snapshot: Snapshot, offset: number, data: Uint8Array): Task {
  const { blockBytes } = snapshot.volume.fs;
  for (let done = 0; done < data.length;) {
    const within = (offset + done) % blockBytes;
    const piece = data.subarray(done, done + blockBytes - within);
    yield* changeBlock(snapshot, (offset + done - within) / blockBytes, (bytes) =>
      bytes.set(piece, within),
    );
    done += piece.length;
  }
}

/** Changes the snapshot's own copy of a block, making one if need be. */
function* changeBlock(
  snapshot: Snapshot,
  block: number,
  change: (bytes: Uint8Array) => void,
): Task {
  yield* copyInAdvance(snapshot, block);
  const copy = yield* snapshot.pointer(block);
  // A damaged bitmap may call a block of metadata free.
  if (!isAddress(copy)) throw new SystemError('EIO');
  yield* snapshot.volume.borrow(snapshot.buffer(copy), true, change);
}
