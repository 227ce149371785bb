/** An inode read where it lies. Pass 1 sees millions, and decoding each would be most of its time. */
import { firstBlockOfLevel, maxFileBytes } from '../../ufs/block-map';
import {
  ATTRIBUTE_POINTERS,
  DIRECT_POINTERS,
  FileFlag,
  FileType,
  INODE_POINTERS,
  inodeLayout,
  TYPE_MASK,
  UFS2_ONLY,
} from '../../ufs/inode';
import type { Superblock } from '../../ufs/superblock';

const MAX_DIRECTORY_BYTES = 2 ** 31 - 1;
const NO_DEVICE = -1;
const LINKS = 2;

/** Bytes that hold pointers: an inode, or an indirect block. */
export class PointerView {
  protected readonly data: DataView;
  protected readonly littleEndian: boolean;
  private readonly isWide: boolean;

  constructor(
    readonly fs: Superblock,
    readonly bytes: Uint8Array,
  ) {
    this.data = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.littleEndian = fs.littleEndian;
    this.isWide = fs.version === 2;
  }

  pointerAt(at: number): number {
    return this.isWide ? this.int64At(at) : this.data.getInt32(at, this.littleEndian);
  }

  /** For a message: rubbish is often too large for a number to hold exactly. */
  spellPointerAt(at: number): string {
    return String(this.isWide ? this.data.getBigInt64(at, this.littleEndian) : this.pointerAt(at));
  }

  protected int64At(at: number): number {
    const { data, littleEndian } = this;
    const low = data.getUint32(littleEndian ? at : at + 4, littleEndian);
    const high = data.getInt32(littleEndian ? at + 4 : at, littleEndian);
    return high === 0 ? low : high * 2 ** 32 + low;
  }
}

export class InodeView extends PointerView {
  /** Where the inode starts in `bytes`. */
  at = 0;
  mode = 0;
  size = 0;
  private readonly layout: ReturnType<typeof inodeLayout>;
  private readonly maxBytes: number;

  constructor(fs: Superblock, bytes: Uint8Array) {
    super(fs, bytes);
    this.layout = inodeLayout(fs);
    this.maxBytes = maxFileBytes(fs);
    this.moveTo(0);
  }

  moveTo(at: number): void {
    this.at = at;
    this.mode = this.data.getUint16(at, this.littleEndian);
    this.size = this.int64At(at + this.layout.size);
  }

  get type(): number {
    return this.mode & TYPE_MASK;
  }

  get links(): number {
    return this.data.getInt16(this.at + LINKS, this.littleEndian);
  }

  get sectors(): number {
    return this.pointerAt(this.at + this.layout.sectors);
  }

  get attributeBytes(): number {
    if (this.fs.version === 1) return 0;
    return this.data.getUint32(this.at + UFS2_ONLY.attributeBytes, this.littleEndian);
  }

  get isSnapshot(): boolean {
    const flags = this.data.getInt32(this.at + this.layout.flags, this.littleEndian);
    return (flags & FileFlag.SF_SNAPSHOT) !== 0 && this.type === FileType.regular;
  }

  /** How many blocks its size covers. A short symbolic link has none. */
  get blocks(): number {
    return this.isInlineLink ? 0 : Math.ceil(this.size / this.fs.blockBytes);
  }

  slotOffset(slot: number): number {
    return this.at + this.layout.pointers + slot * this.fs.pointerBytes;
  }

  attributeSlotOffset(slot: number): number {
    return this.at + UFS2_ONLY.attributePointers + slot * this.fs.pointerBytes;
  }

  get isFree(): boolean {
    return this.mode === 0 && this.size === 0 && this.isZeroFromSlot(0);
  }

  /** Whether its type is known, its size possible for that type, and no pointer past that size. */
  get isCoherent(): boolean {
    const { size } = this;
    if (size < 0 || size > this.maxBytes) return false;
    switch (this.type) {
      case FileType.regular:
        return this.isZeroFromSlot(this.slotsInUse);
      case FileType.directory:
        return size <= MAX_DIRECTORY_BYTES && this.isZeroFromSlot(this.slotsInUse);
      case FileType.symlink:
        return this.isZeroFromSlot(
          this.isInlineLink ? Math.ceil(size / this.fs.pointerBytes) : this.slotsInUse,
        );
      case FileType.characterDevice:
      case FileType.blockDevice:
        return (
          size === 0 && this.pointerAt(this.slotOffset(0)) !== NO_DEVICE && this.isZeroFromSlot(1)
        );
      case FileType.fifo:
      case FileType.socket:
        return size === 0 && this.isZeroFromSlot(0);
      default:
        return false;
    }
  }

  /** Whether it has a pointer for each block of its extended attributes, and no other. */
  get hasCoherentAttributes(): boolean {
    if (this.fs.version === 1) return true;
    const { attributeBytes } = this;
    const { blockBytes } = this.fs;
    for (let slot = 0; slot < ATTRIBUTE_POINTERS; slot++) {
      const isNeeded = attributeBytes > slot * blockBytes;
      if (isNeeded === (this.pointerAt(this.attributeSlotOffset(slot)) === 0)) return false;
    }
    return attributeBytes <= ATTRIBUTE_POINTERS * blockBytes;
  }

  private get isInlineLink(): boolean {
    return this.type === FileType.symlink && this.size < this.fs.maxInlineLinkBytes;
  }

  private get slotsInUse(): number {
    const { blocks } = this;
    if (blocks <= DIRECT_POINTERS) return blocks;
    let level = 1;
    while (blocks > firstBlockOfLevel(this.fs, level + 1)) level++;
    return DIRECT_POINTERS + level;
  }

  private isZeroFromSlot(slot: number): boolean {
    const { data } = this;
    let bits = 0;
    for (let at = this.slotOffset(slot), end = this.slotOffset(INODE_POINTERS); at < end; at += 4) {
      bits |= data.getInt32(at, true);
    }
    return bits === 0;
  }
}
