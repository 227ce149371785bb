/**
 * The free inodes and fragments of a volume that is being built, given out by FFS's policies.
 *
 * Directories in the root are spread over the cylinder groups. Any other directory stays in its
 * parent's group while that group has its share of room, and a file stays in its directory's. A
 * large file moves on to another group after every `fs_maxbpg` blocks. The tail of a small file
 * takes the shortest free run of fragments that will hold it.
 */
import { invariant } from '../../messages/bus/task';
import { roundUp } from '../../ufs/bytes';
import { type CylinderGroup, GroupField, readGroup, sealGroup } from '../../ufs/cylinder-group';
import { groupBase, groupMapAddress, groupOfAddress, groupOfInode } from '../../ufs/geometry';
import { ROOT_INODE } from '../../ufs/inode';
import type { Medium } from '../../ufs/medium';
import {
  addCounts,
  type Counts,
  encodeSummary,
  encodeSuperblock,
  type Superblock,
  zeroCounts,
} from '../../ufs/superblock';

/** A group's inodes and blocks are given out in order. */
interface GroupCursor {
  readonly group: CylinderGroup;
  nextInode: number;
  nextBlock: number;
  /** By length: where each free run of fragments starts, in the blocks that are partly used. */
  readonly runs: number[][];
}

/** A subdirectory leaves a group that has less than this share of the average free space. */
const FAIR_SHARE = 3 / 4;

export class Space {
  /** Fragments taken and not given back. */
  takenFragments = 0;
  private readonly cursors: GroupCursor[];
  /** All but the free fragments are kept up to date. */
  private readonly totals: Counts;

  constructor(
    private readonly medium: Medium,
    private readonly fs: Superblock,
  ) {
    this.totals = { ...fs.totals };
    this.cursors = Array.from({ length: fs.groupCount }, (_, number) => ({
      group: readGroup(medium, fs, number),
      nextInode: number === 0 ? ROOT_INODE + 1 : 0,
      nextBlock: 0,
      runs: Array.from({ length: fs.fragmentsPerBlock }, () => []),
    }));
  }

  takeInode(parent: number, isDirectory: boolean): number {
    const { fs } = this;
    const preferred = isDirectory ? this.groupForDirectory(parent) : groupOfInode(fs, parent);
    const cursor = this.nearestWith(preferred, ({ nextInode }) => nextInode < fs.inodesPerGroup);
    cursor.group.markInode(cursor.nextInode, true, isDirectory);
    this.totals.freeInodes--;
    this.totals.directories += Number(isDirectory);
    return cursor.group.number * fs.inodesPerGroup + cursor.nextInode++;
  }

  /** Where a file whose inode is in group `home` goes on after `section` times `fs_maxbpg` blocks. */
  groupForSection(home: number, section: number): number {
    const average = this.totals.freeBlocks / this.fs.groupCount;
    return this.firstGroup(home + section, (group) => group.get(GroupField.freeBlocks) >= average);
  }

  takeFragments(preferredGroup: number, fragments: number): number {
    const { fs } = this;
    const bestFit = ({ runs }: GroupCursor): number =>
      runs.findIndex((starts, length) => length >= fragments && starts.length > 0);
    const cursor = this.nearestWith(
      preferredGroup,
      (it) => it.group.get(GroupField.freeBlocks) > 0 || bestFit(it) > 0,
    );
    const { group, runs } = cursor;
    const fit = bestFit(cursor);
    const length = fit > 0 ? fit : fs.fragmentsPerBlock;
    const first = (fit > 0 ? runs[fit].pop() : undefined) ?? this.takeBlock(cursor);
    if (length > fragments) runs[length - fragments].push(first + fragments);
    group.markFragments(first, fragments, false);
    this.takenFragments += fragments;
    return groupBase(fs, group.number) + first;
  }

  /** Frees one fragment. */
  giveBack(address: number): void {
    const { fs } = this;
    const cursor = this.cursors[groupOfAddress(fs, address)];
    const first = address - groupBase(fs, cursor.group.number);
    const block = Math.floor(first / fs.fragmentsPerBlock);
    cursor.group.markFragments(first, 1, true);
    this.takenFragments--;
    if (!cursor.group.isBlockFree(block)) {
      cursor.runs[1].push(first);
      return;
    }
    this.totals.freeBlocks++;
    cursor.nextBlock = Math.min(cursor.nextBlock, block);
    for (const [length, starts] of cursor.runs.entries()) {
      cursor.runs[length] = starts.filter((at) => Math.floor(at / fs.fragmentsPerBlock) !== block);
    }
  }

  /** Writes the groups, their summary and the superblock. */
  store(): void {
    const { fs, medium } = this;
    fs.totals = zeroCounts();
    for (const { group, nextInode } of this.cursors) {
      if (fs.version === 2 && nextInode > group.initialisedInodes) {
        group.set(GroupField.initialisedInodes, roundUp(nextInode, fs.inodesPerBlock));
      }
      sealGroup(fs, group.bytes);
      medium.write(groupMapAddress(fs, group.number) * fs.fragmentBytes, group.bytes);
      addCounts(fs.totals, group.counts);
    }
    const counts = this.cursors.map(({ group }) => group.counts);
    medium.write(fs.summaryAddress * fs.fragmentBytes, encodeSummary(fs, counts));
    medium.write(fs.offset, encodeSuperblock(fs));
  }

  private takeBlock(cursor: GroupCursor): number {
    while (!cursor.group.isBlockFree(cursor.nextBlock)) cursor.nextBlock++;
    this.totals.freeBlocks--;
    return cursor.nextBlock * this.fs.fragmentsPerBlock;
  }

  private groupForDirectory(parent: number): number {
    const { totals } = this;
    const { groupCount, inodesPerGroup } = this.fs;
    const hasRoom = (group: CylinderGroup): boolean =>
      group.get(GroupField.freeInodes) >= (FAIR_SHARE * totals.freeInodes) / groupCount &&
      group.get(GroupField.freeBlocks) >= (FAIR_SHARE * totals.freeBlocks) / groupCount;
    const directoriesIn = (group: CylinderGroup): number => group.get(GroupField.directories);
    const most =
      parent === ROOT_INODE
        ? Math.min(...this.cursors.map(({ group }) => directoriesIn(group)))
        : totals.directories / groupCount + inodesPerGroup / 16;
    const home = groupOfInode(this.fs, parent);
    return this.firstGroup(home, (group) => directoriesIn(group) <= most && hasRoom(group));
  }

  /** The first group from `start` on that is fit, or `start` if none is. */
  private firstGroup(start: number, isFit: (group: CylinderGroup) => boolean): number {
    const { cursors } = this;
    for (let step = 0; step < cursors.length; step++) {
      const { group } = cursors[(start + step) % cursors.length];
      if (isFit(group)) return group.number;
    }
    return start % cursors.length;
  }

  /** FFS's rehash: the preferred group, then some ever further off, then all in turn. */
  private nearestWith(preferred: number, hasRoom: (cursor: GroupCursor) => boolean): GroupCursor {
    const { cursors } = this;
    for (let leap = 1; leap <= cursors.length; leap *= 2) {
      const cursor = cursors[(preferred + leap - 1) % cursors.length];
      if (hasRoom(cursor)) return cursor;
    }
    const cursor = cursors[this.firstGroup(preferred, ({ number }) => hasRoom(cursors[number]))];
    invariant(hasRoom(cursor), 'the files fit the volume');
    return cursor;
  }
}
