/** What the passes have learned about a volume. It takes eleven bytes an inode and a bit a fragment. */
import { invariant } from '../../../messages/bus/task';
import { kindOfMode } from '../../../ufs/directory';
import { backupSuperblockAddress, fragmentsFor, groupDataAddress } from '../../../ufs/geometry';
import { FileType, linkCountOf, ROOT_INODE } from '../../../ufs/inode';
import { brief } from '../../../ufs/slabs';
import type { Superblock } from '../../../ufs/superblock';
import { DirectoryTable } from './directory-table';
import type { Directory } from './directory-tree';
import { FragmentMap, type FragmentRun } from './fragment-map';

/** An inode's state is the top four bits of its mode, which its names must repeat, and these. */
export const State = {
  free: 0,
  directory: kindOfMode(FileType.directory),
  kindMask: 0x0f,
  /** It has a bad or duplicate block. Unless that is mended, it can only be cleared. */
  damaged: 0x10,
  /** A directory of size 0: one that was being removed. */
  emptied: 0x20,
  /** Damaged, and so badly that it is not counted as a file. */
  senseless: 0x10 | 0x40,
} as const;

/** The inodes of one group, as far as they have been initialised. */
export class GroupInodes {
  readonly states: Uint8Array;
  /** The link count that each inode has. */
  readonly links: Uint16Array;
  /** The link count that it should have: the entries that name it. */
  readonly references: Int32Array;
  /** One more than a directory's row in the table; 0 for anything else. */
  readonly rows: Int32Array;
  /** All the inodes from this one on are free. */
  end = 0;

  /** The arrays have room for only the first `room` inodes. The rest are free. */
  constructor(
    readonly first: number,
    readonly count: number,
    readonly room = count,
    earlier?: GroupInodes,
  ) {
    this.references = brief.words(room);
    this.rows = brief.words(room);
    this.links = brief.halfWords(room);
    this.states = brief.bytes(room);
    if (!earlier) return;
    this.end = earlier.end;
    this.references.set(earlier.references);
    this.rows.set(earlier.rows);
    this.links.set(earlier.links);
    this.states.set(earlier.states);
  }
}

const NO_INODES = new GroupInodes(0, 0);

export class Survey {
  /** The fragments that files own, and the volume's own, which no file may. */
  readonly used: FragmentMap;
  /** Those that more than one pointer claims, each with the number of claims after the first. */
  readonly duplicates = new Map<number, number>();
  /** The files with a bad or duplicate block, and the directories with a hole. */
  readonly damagedFiles = new Set<number>();
  readonly groups: GroupInodes[] = [];
  readonly table: DirectoryTable;
  /** Pass 2 has found every directory in its place, so there are no orphans among them. */
  hasSoundTree = false;
  files = 0;
  usedFragments = 0;
  /** Where a repair last found room, and so where it looks next. */
  lastAllocated = 0;
  private readonly inodesPerGroup: number;
  /** A directory's files are mostly in one group, and finding a group takes a division. */
  private recent = NO_INODES;

  constructor(fs: Superblock) {
    this.table = new DirectoryTable(fs.blockBytes);
    this.used = new FragmentMap(fs.sizeFragments);
    for (const run of metadataOf(fs)) this.used.setRun(run, true);
    this.inodesPerGroup = fs.inodesPerGroup;
  }

  /** The directories that can be read. Not for use until pass 2 has read them. */
  get directories(): ReadonlyMap<number, Directory> {
    return this.table.directories;
  }

  get root(): Directory {
    const root = this.directories.get(ROOT_INODE);
    invariant(root, 'pass 2 begins by making sure of a root');
    return root;
  }

  /** Any number may be asked about: one that is no inode's is free. */
  stateOf(inode: number): number {
    const { states, first, room } = this.groupOf(inode);
    return inode - first < room ? states[inode - first] : State.free;
  }

  setState(inode: number, state: number): void {
    const { first, count, room } = this.groupOf(inode);
    if (inode - first >= room && room < count) this.growGroup(first / this.inodesPerGroup, count);
    const group = this.groupOf(inode);
    group.states[inode - group.first] = state;
    group.end = Math.min(Math.max(group.end, inode - group.first + 1), group.count);
  }

  markDamaged(inode: number): void {
    this.setState(inode, this.stateOf(inode) | State.damaged);
    this.damagedFiles.add(inode);
    this.dropDirectory(inode);
  }

  linksOf(inode: number): number {
    const { links, first } = this.groupOf(inode);
    return linkCountOf(links[inode - first]);
  }

  addLinks(inode: number, count: number): void {
    const { links, first } = this.groupOf(inode);
    links[inode - first] += count;
  }

  referencesTo(inode: number): number {
    const { references, first } = this.groupOf(inode);
    return references[inode - first];
  }

  addReferences(inode: number, count: number): void {
    const { references, first } = this.groupOf(inode);
    references[inode - first] += count;
  }

  /** Counts an entry that names the inode, unless that is free. Gives its state. */
  countName(inode: number): number {
    const { states, references, first, room } = this.groupOf(inode);
    const state = inode - first < room ? states[inode - first] : State.free;
    if (state !== State.free) references[inode - first]++;
    return state;
  }

  addFile(inode: number, mode: number, linkCount: number): void {
    this.setState(inode, kindOfMode(mode));
    const { links, first } = this.groupOf(inode);
    links[inode - first] = linkCount;
    this.files++;
  }

  /** More of a group's inodes have been initialised. */
  growGroup(group: number, count: number): void {
    const old = this.groups[group];
    this.recent = this.groups[group] = new GroupInodes(old.first, count, count, old);
  }

  /** Gives its row. Its `.` counts from the start: if that is wrong, the link count is not to blame. */
  addDirectory(inode: number, size: number): number {
    const { rows, references, first } = this.groupOf(inode);
    const row = this.table.add(inode, size);
    rows[inode - first] = row + 1;
    references[inode - first]++;
    return row;
  }

  /** A directory's row in the table; -1 if it has none. */
  rowOf(inode: number): number {
    const { rows, first } = this.groupOf(inode);
    return rows[inode - first] - 1;
  }

  removeFile(inode: number): void {
    this.setState(inode, State.free);
    this.addReferences(inode, -this.referencesTo(inode));
    this.dropDirectory(inode);
    this.files--;
  }

  setUsed(runs: readonly FragmentRun[], used: boolean): void {
    for (const run of runs) {
      this.used.setRun(run, used);
      this.usedFragments += used ? run.fragments : -run.fragments;
    }
  }

  private dropDirectory(inode: number): void {
    const { rows, first } = this.groupOf(inode);
    if (rows[inode - first] > 0) this.table.drop(rows[inode - first] - 1);
    rows[inode - first] = 0;
  }

  private groupOf(inode: number): GroupInodes {
    const { first, count } = this.recent;
    if (inode >= first && inode - first < count) return this.recent;
    return (this.recent = this.groups.at(Math.floor(inode / this.inodesPerGroup)) ?? NO_INODES);
  }
}

function metadataOf(fs: Superblock): FragmentRun[] {
  const runs = [{ address: fs.summaryAddress, fragments: fragmentsFor(fs, fs.summaryBytes) }];
  for (let group = 0; group < fs.groupCount; group++) {
    const address = group === 0 ? 0 : backupSuperblockAddress(fs, group);
    runs.push({ address, fragments: groupDataAddress(fs, group) - address });
  }
  return runs;
}
