/** A volume's geometry as plain-files.ts wants it: places in an inode as words, and divisors as shifts. */
import { SECTOR_BYTES } from '../../../ufs/bytes';
import {
  DIRECT_POINTERS,
  hasInodeHashes,
  INODE_POINTERS,
  inodeLayout,
  UFS2_ONLY,
} from '../../../ufs/inode';
import type { Superblock } from '../../../ufs/superblock';

export class PlainShape {
  readonly inodeWords: number;
  /** The mode and the link count share the first word. */
  readonly modeShift: number;
  readonly linksShift: number;
  readonly sizeLow: number;
  readonly sizeHigh: number;
  readonly sectors: number;
  readonly flags: number;
  /** In UFS2 the size of the extended attributes and their pointers come just before the file's. */
  readonly attributes: number;
  readonly pointers: number;
  readonly pointersEnd: number;

  readonly pointerWords: number;
  /** Where the halves of a pointer, or of `sectors`, are within it. */
  readonly low: number;
  readonly high: number;
  /** Zero in UFS1, where there is no high half. */
  readonly highMask: number;

  readonly fragmentShift: number;
  readonly blockShift: number;
  readonly sectorsPerFragment: number;
  /** What the direct pointers can hold. */
  readonly directFragments: number;
  /** What they and one indirect block can hold, which is always under 2^31. */
  readonly maxBytes: number;
  readonly isHashed: boolean;

  constructor(fs: Superblock) {
    const { size, sectors, flags, pointers } = inodeLayout(fs);
    const low = fs.littleEndian ? 0 : 1;
    const isWide = fs.version === 2;
    this.inodeWords = fs.inodeBytes / 4;
    this.modeShift = 16 * low;
    this.linksShift = 16 - this.modeShift;
    this.sizeLow = size / 4 + low;
    this.sizeHigh = size / 4 + 1 - low;
    this.sectors = sectors / 4;
    this.flags = flags / 4;
    this.attributes = (isWide ? UFS2_ONLY.attributeBytes : pointers) / 4;
    this.pointers = pointers / 4;
    this.pointersEnd = (pointers + INODE_POINTERS * fs.pointerBytes) / 4;
    this.pointerWords = fs.pointerBytes / 4;
    this.low = isWide ? low : 0;
    this.high = isWide ? 1 - low : 0;
    this.highMask = isWide ? -1 : 0;
    this.fragmentShift = 31 - Math.clz32(fs.fragmentBytes);
    this.blockShift = 31 - Math.clz32(fs.fragmentsPerBlock);
    this.sectorsPerFragment = fs.fragmentBytes / SECTOR_BYTES;
    this.directFragments = DIRECT_POINTERS * fs.fragmentsPerBlock;
    this.maxBytes = (DIRECT_POINTERS + fs.pointersPerBlock) * fs.blockBytes;
    this.isHashed = hasInodeHashes(fs);
  }
}
