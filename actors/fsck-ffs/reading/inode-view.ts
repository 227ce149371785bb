/** An inode read where it lies. Pass 1 sees millions, and decoding each would be most of its time. */
import { firstBlockOfLevel, maxFileBytes } from '../../../ufs/block-map';
import { HOST_IS_LITTLE_ENDIAN } from '../../../ufs/bytes';
import {
  ATTRIBUTE_POINTERS,
  DIRECT_POINTERS,
  FileFlag,
  FileType,
  INODE_POINTERS,
  inodeLayout,
  linkCountOf,
  TYPE_MASK,
  UFS2_ONLY,
} from '../../../ufs/inode';
import type { Superblock } from '../../../ufs/superblock';

export const MAX_DIRECTORY_BYTES = 2 ** 31 - 1;
const NO_DEVICE = -1;
const LINKS_OFFSET = 2;

/** Bytes that hold pointers: inodes, or an indirect block. */
export class PointerView {
  readonly bytes: Uint8Array;
  private readonly data: DataView;
  private readonly words: Int32Array;
  private readonly littleEndian: boolean;
  private readonly isWide: boolean;

  constructor(fs: Superblock, bytes: Uint8Array) {
    this.bytes = bytes.byteOffset % 4 === 0 ? bytes : bytes.slice();
    const { buffer, byteOffset, length } = this.bytes;
    this.data = new DataView(buffer, byteOffset, length);
    this.words = new Int32Array(buffer, byteOffset, length / 4);
    this.littleEndian = fs.littleEndian;
    this.isWide = fs.version === 2;
  }

  int16At(at: number): number {
    return this.data.getInt16(at, this.littleEndian);
  }

  int32At(at: number): number {
    return this.data.getInt32(at, this.littleEndian);
  }

  /** Nearly every value fits 31 bits, and then no floating point is involved. */
  int64At(at: number): number {
    const low = this.int32At(this.littleEndian ? at : at + 4);
    const high = this.int32At(this.littleEndian ? at + 4 : at);
    return high === 0 && low >= 0 ? low : high * 2 ** 32 + (low >>> 0);
  }

  pointerAt(at: number): number {
    return this.isWide ? this.int64At(at) : this.int32At(at);
  }

  bigIntAt(at: number): bigint {
    return this.data.getBigInt64(at, this.littleEndian);
  }

  /** For a message: rubbish is often too large for a number to hold exactly. */
  spellPointerAt(at: number): string {
    return String(this.isWide ? this.bigIntAt(at) : this.pointerAt(at));
  }

  /** In an indirect block, the first slot from `start` to `end` that is neither 0 nor `least`. */
  nextAbove(least: 0 | 1, start: number, end: number): number {
    const { words, littleEndian } = this;
    const others = ~(littleEndian === HOST_IS_LITTLE_ENDIAN ? least : least << 24);
    let slot = start;
    if (this.isWide) {
      const low = littleEndian ? 0 : 1;
      while (slot < end && ((words[2 * slot + low] & others) | words[2 * slot + 1 - low]) === 0)
        slot++;
    } else {
      while (slot < end && (words[slot] & others) === 0) slot++;
    }
    return slot;
  }

  isZero(start: number, end: number): boolean {
    const { words } = this;
    const last = end >> 2;
    let word = start >> 2;
    let bits = 0;
    for (; word + 4 <= last; word += 4) {
      bits |= words[word] | words[word + 1] | words[word + 2] | words[word + 3];
    }
    for (; word < last; word++) bits |= words[word];
    return bits === 0;
  }
}

/** One of a run of inodes. Its fields are those of the inode that it was last moved to. */
export class InodeView {
  readonly raw: PointerView;
  /** Where the inode starts in `raw`. */
  at = 0;
  mode = 0;
  type = 0;
  size = 0;
  /** How many blocks its size covers. A short symbolic link has none. */
  blocks = 0;
  attributeBytes = 0;
  private readonly layout: ReturnType<typeof inodeLayout>;
  private readonly maxBytes: number;

  constructor(
    readonly fs: Superblock,
    bytes: Uint8Array,
  ) {
    this.raw = new PointerView(fs, bytes);
    this.layout = inodeLayout(fs);
    this.maxBytes = maxFileBytes(fs);
    this.moveTo(0);
  }

  moveTo(at: number): void {
    const { raw, fs } = this;
    this.at = at;
    this.mode = raw.int16At(at) & 0xffff;
    this.type = this.mode & TYPE_MASK;
    this.size = raw.int64At(at + this.layout.size);
    this.blocks = this.isInlineLink ? 0 : Math.ceil(this.size / fs.blockBytes);
    this.attributeBytes = fs.version === 1 ? 0 : raw.int32At(at + UFS2_ONLY.attributeBytes);
  }

  get isFree(): boolean {
    return this.mode === 0 && this.size === 0 && this.isZeroFromSlot(0);
  }

  get links(): number {
    return linkCountOf(this.raw.int16At(this.at + LINKS_OFFSET) & 0xffff);
  }

  /** Damage can make it too large for `size` to hold exactly. */
  get exactSize(): bigint {
    return this.raw.bigIntAt(this.at + this.layout.size);
  }

  get sectors(): number {
    return this.raw.pointerAt(this.at + this.layout.sectors);
  }

  get isSnapshot(): boolean {
    return this.hasSnapshotFlag && this.type === FileType.regular;
  }

  get hasSnapshotFlag(): boolean {
    return (this.raw.int32At(this.at + this.layout.flags) & FileFlag.SF_SNAPSHOT) !== 0;
  }

  slotOffset(slot: number): number {
    return this.at + this.layout.pointers + slot * this.fs.pointerBytes;
  }

  attributeSlotOffset(slot: number): number {
    return this.at + UFS2_ONLY.attributePointers + slot * this.fs.pointerBytes;
  }

  pointer(slot: number): number {
    return this.raw.pointerAt(this.slotOffset(slot));
  }

  /** Whether its type is known, its size possible for that type, and no pointer past that size. */
  get isCoherent(): boolean {
    if (this.size < 0 || this.size > this.maxBytes) return false;
    const slots = this.slotsForType;
    return slots !== undefined && this.isZeroFromSlot(slots);
  }

  /** Whether it has a pointer for each block of its extended attributes, and no other. */
  get hasCoherentAttributes(): boolean {
    const { fs, raw, attributeBytes } = this;
    if (fs.version === 1) return true;
    const first = this.attributeSlotOffset(0);
    const end = this.attributeSlotOffset(ATTRIBUTE_POINTERS);
    if (attributeBytes === 0) return raw.isZero(first, end);
    if (attributeBytes < 0 || attributeBytes > ATTRIBUTE_POINTERS * fs.blockBytes) return false;
    const hasSecond = raw.pointerAt(this.attributeSlotOffset(1)) !== 0;
    return raw.pointerAt(first) !== 0 && hasSecond === attributeBytes > fs.blockBytes;
  }

  private isZeroFromSlot(slot: number): boolean {
    return this.raw.isZero(this.slotOffset(slot), this.slotOffset(INODE_POINTERS));
  }

  private get isInlineLink(): boolean {
    return this.type === FileType.symlink && this.size < this.fs.maxInlineLinkBytes;
  }

  /** How many of the inode's pointers may be in use; undefined if there can be no such file. */
  private get slotsForType(): number | undefined {
    const { size } = this;
    switch (this.type) {
      case FileType.regular:
        return this.slotsForBlocks;
      case FileType.directory:
        return size <= MAX_DIRECTORY_BYTES ? this.slotsForBlocks : undefined;
      case FileType.symlink:
        return this.isInlineLink ? Math.ceil(size / this.fs.pointerBytes) : this.slotsForBlocks;
      case FileType.characterDevice:
      case FileType.blockDevice:
        return size === 0 && this.pointer(0) !== NO_DEVICE ? 1 : undefined;
      case FileType.fifo:
      case FileType.socket:
        return size === 0 ? 0 : undefined;
      default:
        return undefined;
    }
  }

  private get slotsForBlocks(): number {
    return slotsFor(this.fs, this.blocks);
  }
}

/** How many of an inode's pointers a file of so many blocks uses. */
export function slotsFor(fs: Superblock, blocks: number): number {
  if (blocks <= DIRECT_POINTERS) return blocks;
  let level = 1;
  while (blocks > firstBlockOfLevel(fs, level + 1)) level++;
  return DIRECT_POINTERS + level;
}
