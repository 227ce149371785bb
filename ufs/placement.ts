/**
 * Whether a volume is where a superblock says. A superblock that is sound in itself may be a backup
 * that has been shifted to the primary's place, or be left from an earlier format.
 */
import { readInt32, readUint32, roundUp, SECTOR_BYTES } from './bytes';
import { GROUP_MAGIC, GroupField } from './cylinder-group';
import { backupSuperblockAddress, groupMapAddress, inodeOffset, isDataExtent } from './geometry';
import { decodeInode, isDirectory, ROOT_INODE } from './inode';
import type { ByteReader } from './probe';
import { decodeSuperblock, SUPERBLOCK_STRUCT_BYTES, type Superblock } from './superblock';

type Reading<Wait, Result> = Generator<Wait, Result, void>;

export function backupOffset(fs: Superblock, group: number): number {
  return backupSuperblockAddress(fs, group) * fs.fragmentBytes;
}

/** The number in the group header at `offset`, if there is one and it is of this geometry. */
export function* groupNumberAt<Wait>(
  read: ByteReader<Wait>,
  fs: Superblock,
  offset: number,
): Reading<Wait, number | undefined> {
  const header = yield* read(offset, SECTOR_BYTES);
  const field = (at: number): number => readInt32(header, at, fs.littleEndian);
  const number = field(GroupField.number);
  const isHeader =
    field(GroupField.magic) === GROUP_MAGIC &&
    field(GroupField.freeMap) - field(GroupField.inodeMap) === Math.ceil(fs.inodesPerGroup / 8);
  return isHeader && number >= 0 && number < fs.groupCount ? number : undefined;
}

export function* hasGroup<Wait>(
  read: ByteReader<Wait>,
  fs: Superblock,
  group: number,
): Reading<Wait, boolean> {
  return (yield* groupNumberAt(read, fs, groupMapAddress(fs, group) * fs.fragmentBytes)) === group;
}

/** Whatever superblock lies where a group's backup belongs. */
export function* readBackup<Wait>(
  read: ByteReader<Wait>,
  fs: Superblock,
  group: number,
): Reading<Wait, Superblock | undefined> {
  const offset = backupOffset(fs, group);
  return decodeSuperblock(
    yield* read(
      offset,
      roundUp(Math.max(fs.superblockBytes, SUPERBLOCK_STRUCT_BYTES), SECTOR_BYTES),
    ),
    offset,
  );
}

/** Whether inode 2 is a directory that calls itself inode 2. */
export function* hasRoot<Wait>(read: ByteReader<Wait>, fs: Superblock): Reading<Wait, boolean> {
  const offset = inodeOffset(fs, ROOT_INODE);
  const within = offset % SECTOR_BYTES;
  const root = decodeInode(fs, yield* read(offset - within, SECTOR_BYTES), within);
  const [address] = root.pointers;
  if (!isDirectory(root) || !isDataExtent(fs, address, 1)) return false;
  const chunk = yield* read(address * fs.fragmentBytes, SECTOR_BYTES);
  return readUint32(chunk, 0, fs.littleEndian) === ROOT_INODE && chunk[8] === 0x2e;
}

/** Any one of three landmarks will do, since damage may have taken the others. */
export function* isInPlace<Wait>(read: ByteReader<Wait>, fs: Superblock): Reading<Wait, boolean> {
  return (
    (yield* hasGroup(read, fs, 0)) ||
    (yield* hasRoot(read, fs)) ||
    (yield* hasGroup(read, fs, fs.groupCount - 1))
  );
}

export const MISPLACED = 'the cylinder groups are not where the superblock says';
