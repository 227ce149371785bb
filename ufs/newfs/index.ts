/**
 * Making an empty volume. Every refusal comes before the first write, and the primary superblock is
 * the last, so that an interrupted newfs leaves nothing that looks like a sound volume.
 */
import { sectorsOf } from '../block-map';
import { isZero, readInt32, setBit, write32 } from '../bytes';
import { CylinderGroup, GroupField, sealGroup } from '../cylinder-group';
import { CHUNK_BYTES, firstChunk, insertEntry, kindOfMode } from '../directory';
import {
  backupSuperblockAddress,
  fragmentsFor,
  groupInodesAddress,
  groupMapAddress,
} from '../geometry';
import { emptyInode, encodeInode, FileType, ROOT_INODE } from '../inode';
import { type Medium, readBytes } from '../medium';
import type { NewfsOptions } from './flags';
import type { Note } from './geometry';
import { firstGroupFull, planSuperblock } from './superblock';
import { findSuperblock } from '../probe';
import {
  addCounts,
  type Counts,
  decodeSuperblock,
  encodeSummary,
  encodeSuperblock,
  SUPERBLOCK_OFFSETS,
  SUPERBLOCK_STRUCT_BYTES,
  type Superblock,
} from '../superblock';
import { UFS2_MAGIC } from '../systems';
import { readExtra, writeExtras } from '../superblock-extras';
import { withZerosForLosses } from '../unreadable';

export { type NewfsOptions, parseNewfsFlags } from './flags';

const OPERATOR_GID = 5;
const SNAPSHOT_DIRECTORY_INODE = ROOT_INODE + 1;
/** UFS2 starts each group with this many blocks of inodes, and the kernel adds more as it goes. */
const FIRST_INODE_BLOCKS = 2;
const UFS2_OFFSET = 65536;
const RECOVERY_RECORD_BYTES = 20;

interface NewDirectory {
  readonly inode: number;
  readonly permissions: number;
  readonly gid: number;
  readonly links: number;
  readonly chunk: Uint8Array;
  readonly address: number;
}

/** Throws `ToolError` if there can be no such volume. `note` hears of requests that were adjusted. */
export function newfs(
  medium: Medium,
  options: NewfsOptions = {},
  note: Note = () => undefined,
): Superblock {
  const fs = planSuperblock(medium.sizeBytes, options, note);
  const first = emptyGroup(fs, 0);
  const directories = placeDirectories(first, options.snapshotDirectory ?? true);
  const last = fs.groupCount > 1 ? emptyGroup(fs, fs.groupCount - 1) : first;
  // The groups between differ only in their number, so a huge volume costs no more thought.
  const middle = fs.groupCount > 2 ? emptyGroup(fs, 1) : last;
  const groups = Array.from({ length: fs.groupCount }, (_, number) =>
    number === 0 ? first : number === last.number ? last : middle,
  );
  const summary = groups.map((group): Counts => group.counts);
  for (const counts of summary) addCounts(fs.totals, counts);
  if (options.dryRun) return fs;

  eraseOldSuperblocks(medium);
  groups.forEach((group, number) => writeGroup(medium, group, number));
  for (const directory of directories) writeDirectory(medium, fs, directory);
  medium.write(fs.summaryAddress * fs.fragmentBytes, encodeSummary(fs, summary));
  if (fs.version === 2) writeRecoveryRecord(medium, fs);
  writeSuperblockCopy(medium, fs, fs.offset);
  return findSuperblock(medium);
}

function emptyGroup(fs: Superblock, number: number): CylinderGroup {
  const group = CylinderGroup.blank(fs, number);
  const free = (start: number, end: number): void => {
    for (let at = start; at < end; at++) setBit(group.freeMap, at, true);
  };
  if (number === 0) {
    // The boot area and the summary are the first group's alone.
    free(fs.summaryAddress + fragmentsFor(fs, fs.summaryBytes), group.fragments);
    for (let inode = 0; inode < ROOT_INODE; inode++) setBit(group.inodeMap, inode, true);
  } else {
    free(0, fs.backupAddress);
    free(fs.dataAddress, group.fragments);
  }
  if (fs.version === 2) {
    const inodes = Math.min(fs.inodesPerGroup, FIRST_INODE_BLOCKS * fs.inodesPerBlock);
    group.set(GroupField.initialisedInodes, inodes);
  }
  group.setTime(fs.timeSeconds);
  group.recount();
  return group;
}

function placeDirectories(group: CylinderGroup, withSnapshots: boolean): NewDirectory[] {
  const place = (inode: number, permissions: number, gid: number, links: number): NewDirectory => {
    let block = 0;
    while (block < group.wholeBlocks && !group.isBlockFree(block)) block++;
    if (block === group.wholeBlocks) throw firstGroupFull();
    const address = block * group.fs.fragmentsPerBlock;
    group.markFragments(address, 1, false);
    group.markInode(inode, true, true);
    const chunk = firstChunk(group.fs, inode, ROOT_INODE);
    return { inode, permissions, gid, links, chunk, address };
  };
  const root = place(ROOT_INODE, 0o755, 0, withSnapshots ? 3 : 2);
  if (!withSnapshots) return [root];
  const inode = SNAPSHOT_DIRECTORY_INODE;
  const kind = kindOfMode(FileType.directory);
  insertEntry(group.fs, root.chunk, 0, { name: '.snap', inode, kind });
  return [root, place(inode, 0o775, OPERATOR_GID, 2)];
}

/** One left at a place that is searched earlier would hide the new one. */
function eraseOldSuperblocks(medium: Medium): void {
  for (const offset of SUPERBLOCK_OFFSETS) {
    if (offset + SUPERBLOCK_STRUCT_BYTES > medium.sizeBytes) continue;
    const bytes = readBytes(medium, offset, SUPERBLOCK_STRUCT_BYTES);
    if (decodeSuperblock(bytes, offset)) medium.write(offset, bytes.fill(0));
  }
  // An old recovery record would send fsck to the old volume's backups.
  const recordOffset = UFS2_OFFSET - RECOVERY_RECORD_BYTES;
  const record = readBytes(withZerosForLosses(medium), recordOffset, RECOVERY_RECORD_BYTES);
  if ([true, false].some((order) => readInt32(record, 0, order) === UFS2_MAGIC)) {
    medium.write(recordOffset, record.fill(0));
  }
}

function writeGroup(medium: Medium, group: CylinderGroup, number: number): void {
  const { fs } = group;
  writeSuperblockCopy(medium, fs, backupSuperblockAddress(fs, number) * fs.fragmentBytes);
  group.set(GroupField.number, number);
  sealGroup(fs, group.bytes);
  medium.write(groupMapAddress(fs, number) * fs.fragmentBytes, group.bytes);

  // Writing zeros over zeros would fill in a sparse image.
  const inodesOffset = groupInodesAddress(fs, number) * fs.fragmentBytes;
  const inodes = readBytes(medium, inodesOffset, group.initialisedInodes * fs.inodeBytes);
  if (!isZero(inodes)) medium.write(inodesOffset, inodes.fill(0));
}

function writeDirectory(medium: Medium, fs: Superblock, directory: NewDirectory): void {
  const fragment = new Uint8Array(fs.fragmentBytes);
  fragment.set(directory.chunk);
  medium.write(directory.address * fs.fragmentBytes, fragment);

  const now = { seconds: fs.timeSeconds, nanoseconds: 0 };
  const inode = { ...emptyInode(), atime: now, mtime: now, ctime: now, birthtime: now };
  inode.mode = FileType.directory | directory.permissions;
  inode.gid = directory.gid;
  inode.links = directory.links;
  inode.size = CHUNK_BYTES;
  inode.sectors = sectorsOf(fs, 1);
  inode.pointers[0] = directory.address;
  const bytes = new Uint8Array(fs.inodeBytes);
  encodeInode(fs, bytes, 0, inode);
  medium.write(fs.inodesAddress * fs.fragmentBytes + directory.inode * fs.inodeBytes, bytes);
}

/** `struct fsrecovery`, just before the superblock: enough to find the backups if that is lost. */
function writeRecoveryRecord(medium: Medium, fs: Superblock): void {
  const shift = Number(readExtra(fs, 'fsbtodb'));
  const fields = [UFS2_MAGIC, shift, fs.backupAddress, fs.fragmentsPerGroup, fs.groupCount];
  const record = new Uint8Array(RECOVERY_RECORD_BYTES);
  fields.forEach((value, index) => write32(record, 4 * index, value, fs.littleEndian));
  medium.write(fs.offset - record.length, record);
}

/** Writes the primary or a backup. Each copy records where it is. */
export function writeSuperblockCopy(medium: Medium, fs: Superblock, offset: number): void {
  writeExtras(fs, { sblockactualloc: offset });
  medium.write(offset, encodeSuperblock(fs));
}
