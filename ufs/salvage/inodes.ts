/** The inodes of a damaged volume. A type or a size that cannot be right is replaced by a guess. */
import { fragmentsOfBlock, maxFileBytes } from '../block-map';
import { readUint16, roundUp, SECTOR_BYTES } from '../bytes';
import { CylinderGroup } from '../cylinder-group';
import {
  groupMapAddress,
  inodeBlockAddress,
  inodeCount,
  inodeOffsetInBlock,
  isDataExtent,
} from '../geometry';
import {
  correctInode,
  decodeInode,
  DIRECT_POINTERS,
  FileType,
  fileType,
  type Inode,
  inodeHashHolds,
  isDirectory,
  isSnapshot,
  PERMISSION_BITS,
  ROOT_INODE,
} from '../inode';
import type { NumberedInode } from '../reader';
import type { Superblock } from '../superblock';
import { storedRuns } from './contents';
import { type Complain, type DamagedVolume, lossAt } from './volume';

const KNOWN_TYPES: readonly number[] = Object.values(FileType).filter(
  (type) => type !== FileType.whiteout,
);

/**
 * Gives undefined, after a complaint, if the inode is of no use. `namedType` is the type that a
 * directory gives the file, which stands in for one that the inode has lost.
 */
export function readInode(
  volume: DamagedVolume,
  number: number,
  complain: Complain,
  namedType: number = FileType.regular,
): NumberedInode | undefined {
  const { fs } = volume;
  const absence = whyAbsent(volume, number);
  if (absence !== undefined) {
    complain(`inode ${number} ${absence}`);
    return undefined;
  }
  const block = volume.inodeBlock(inodeBlockAddress(fs, number));
  const at = inodeOffsetInBlock(fs, number);
  const isTrue = inodeHashHolds(fs, block.bytes, at) || correctInode(fs, block.bytes, at);
  const file = Object.assign(decodeInode(fs, block.bytes, at), { number });
  if (!isTrue) complain(`inode ${number} fails its check-hash`);
  if (!KNOWN_TYPES.includes(fileType(file.mode))) {
    complain(`inode ${number} has an unknown type`);
    const type = namedType === FileType.directory ? namedType : FileType.regular;
    file.mode = type | (file.mode & PERMISSION_BITS);
  }
  if (fileType(file.mode) === FileType.regular || isDirectory(file)) {
    const size = believableSize(volume, file);
    if (size !== file.size) complain(`its size of ${file.size} cannot be right; taken as ${size}`);
    file.size = size;
  }
  return file;
}

function whyAbsent(volume: DamagedVolume, number: number): string | undefined {
  const { fs } = volume;
  if (number < ROOT_INODE || number >= inodeCount(fs)) return 'is out of range';
  const block = volume.inodeBlock(inodeBlockAddress(fs, number));
  const at = inodeOffsetInBlock(fs, number);
  const loss = lossAt(block, at, fs.inodeBytes);
  if (loss) return `is lost to ${loss.cause}`;
  return readUint16(block.bytes, at, fs.littleEndian) === 0 ? 'is free' : undefined;
}

/** One wrong bit can claim terabytes of holes, or the fragments of a neighbour. */
function believableSize(volume: DamagedVolume, file: Inode): number {
  const { fs } = volume;
  const isPossible =
    file.size >= 0 && (file.size <= volume.sizeBytes || file.size <= maxFileBytes(fs));
  const last = file.pointers.findLastIndex((address) => address !== 0);
  const isVast = !isPossible || (file.size > volume.sizeBytes && !isSnapshot(file));
  if (last < 0) return isVast ? 0 : file.size;
  if (last < DIRECT_POINTERS) {
    const end = last * fs.blockBytes + lastBlockBytes(fs, file);
    // Only the last block of a file may be a fragment.
    const overrunsFragment =
      end % fs.blockBytes !== 0 &&
      file.size > end &&
      (file.size > roundUp(end, fs.blockBytes) ||
        !isDataExtent(fs, file.pointers[last], fragmentsOfBlock(fs, file.size, last)));
    return isVast || overrunsFragment ? end : file.size;
  }
  if (!isVast) return file.size;
  // A sparse file may be larger than its volume, but its last block is never a hole.
  const widest = { ...file, size: isPossible ? file.size : maxFileBytes(fs) };
  let end = 0;
  for (const run of storedRuns(volume, widest, () => undefined)) end = run.offset + run.length;
  return end;
}

/** For a file without indirect blocks, by its count of sectors. In doubt, the block is whole. */
function lastBlockBytes(fs: Superblock, { sectors, attributeBytes, pointers }: Inode): number {
  const others = (pointers.filter((address) => address !== 0).length - 1) * fs.blockBytes;
  const bytes = sectors * SECTOR_BYTES - roundUp(attributeBytes, fs.fragmentBytes) - others;
  return bytes > 0 && bytes < fs.blockBytes ? bytes : fs.blockBytes;
}

/** The number of each inode that is not free, whether or not a directory names it. */
export function* inodesInUse(volume: DamagedVolume, complain: Complain): Generator<number, void> {
  const { fs } = volume;
  let unreadGroups = 0;
  for (let group = 0; group < fs.groupCount; group++) {
    const header = volume.metadataBlock(groupMapAddress(fs, group));
    const map = new CylinderGroup(fs, group, header.bytes);
    // Past the initialised inodes lies whatever the disk held before, which is a last resort.
    const isSound = map.isRecognisable && map.hashHolds;
    const first = group * fs.inodesPerGroup;
    const end = first + (isSound ? map.initialisedInodes : fs.inodesPerGroup);
    let hasLosses = false;
    for (let number = Math.max(first, ROOT_INODE); number < end; number++) {
      const { bytes, losses } = volume.inodeBlock(inodeBlockAddress(fs, number));
      hasLosses ||= losses.length > 0;
      if (readUint16(bytes, inodeOffsetInBlock(fs, number), fs.littleEndian) !== 0) yield number;
    }
    if (hasLosses) unreadGroups++;
  }
  if (unreadGroups > 0) {
    complain(`inodes cannot be read in ${unreadGroups} of the ${fs.groupCount} cylinder groups`);
  }
}
