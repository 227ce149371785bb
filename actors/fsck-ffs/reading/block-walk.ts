/**
 * Visiting the storage of a file. Most files have no indirect block, so the part that needs no
 * reading is a plain function.
 */
import type { Task } from '../../../messages/bus/task';
import { blocksUnder, firstBlockOfLevel, fragmentsOfBlock } from '../../../ufs/block-map';
import { isZero } from '../../../ufs/bytes';
import { DIRECT_POINTERS, INDIRECT_LEVELS, isSnapshotMark, SnapshotMark } from '../../../ufs/inode';
import type { Superblock } from '../../../ufs/superblock';
import { DataArea } from './data-area';
import { appendRun, type FragmentRun } from '../survey/fragment-map';
import { InodeView, PointerView } from './inode-view';
import type { ExaminedVolume } from './volume';

/** The block number that is given for an indirect block, or one of extended attributes. */
export const NOT_DATA = -1;

export interface BlockVisitor {
  /** Says whether to look inside, if this is an indirect block. */
  visit(address: number, fragments: number, block: number): boolean;
  /** A pointer is outside the volume, or into its metadata. */
  visitBad?(pointer: string, fragments: number): void;
  /** A snapshot marks this block as one that a snapshot owned. */
  visitOwnedMark?(block: number): void;
  /** An indirect block has pointers past the end of the file, from this offset in it on. */
  visitOverhang?(address: number, offset: number): void;
}

export class BlockWalker {
  private readonly fs: Superblock;
  private readonly area: DataArea;

  constructor(
    private readonly volume: ExaminedVolume,
    private readonly visitor: BlockVisitor,
  ) {
    this.fs = volume.fs;
    this.area = new DataArea(this.fs);
  }

  walkDirect(inode: InodeView): void {
    const { fs } = this;
    const { blocks } = inode;
    for (let block = 0; block < blocks && block < DIRECT_POINTERS; block++) {
      const isLast = block === blocks - 1;
      const fragments = isLast ? fragmentsOfBlock(fs, inode.size, block) : fs.fragmentsPerBlock;
      this.follow(inode, inode.raw, inode.slotOffset(block), fragments, block);
    }
    if (inode.attributeBytes !== 0 && inode.hasCoherentAttributes) this.walkAttributes(inode);
  }

  *walkIndirect(inode: InodeView): Task {
    for (let level = 1; level <= INDIRECT_LEVELS; level++) {
      const first = firstBlockOfLevel(this.fs, level);
      if (first >= inode.blocks) return;
      const at = inode.slotOffset(DIRECT_POINTERS + level - 1);
      yield* this.descend(inode, inode.raw, at, level, first);
    }
  }

  private walkAttributes(inode: InodeView): void {
    const { attributeBytes } = inode;
    for (let slot = 0; slot * this.fs.blockBytes < attributeBytes; slot++) {
      const fragments = fragmentsOfBlock(this.fs, attributeBytes, slot);
      this.follow(inode, inode.raw, inode.attributeSlotOffset(slot), fragments, NOT_DATA);
    }
  }

  /** Visits the indirect block that `holder` points to at `at`, and all that lies under it. */
  private *descend(
    inode: InodeView,
    holder: PointerView,
    at: number,
    level: number,
    first: number,
  ): Task {
    const { fs, volume } = this;
    if (!this.follow(inode, holder, at, fs.fragmentsPerBlock, NOT_DATA)) return;
    const address = holder.pointerAt(at);
    const pointers = new PointerView(fs, yield* volume.scan(address, fs.fragmentsPerBlock, level));
    yield* volume.source.charge(0, fs.blockBytes);
    const span = blocksUnder(fs, level - 1);
    const slots = Math.min(fs.pointersPerBlock, Math.ceil((inode.blocks - first) / span));
    const end = slots * fs.pointerBytes;
    if (!isZero(pointers.bytes, end, fs.blockBytes)) this.visitor.visitOverhang?.(address, end);
    if (level === 1) {
      this.walkData(inode, pointers, slots, first);
      return;
    }
    for (let slot = 0; (slot = pointers.nextAbove(0, slot, slots)) < slots; slot++) {
      yield* this.descend(inode, pointers, slot * fs.pointerBytes, level - 1, first + slot * span);
    }
  }

  private walkData(inode: InodeView, pointers: PointerView, slots: number, first: number): void {
    const { pointerBytes, fragmentsPerBlock } = this.fs;
    const skips = inode.isSnapshot ? SnapshotMark.notUsed : 0;
    for (let slot = 0; (slot = pointers.nextAbove(skips, slot, slots)) < slots; slot++) {
      this.follow(inode, pointers, slot * pointerBytes, fragmentsPerBlock, first + slot);
    }
  }

  private follow(
    inode: InodeView,
    holder: PointerView,
    at: number,
    fragments: number,
    block: number,
  ): boolean {
    const address = holder.pointerAt(at);
    if (address === 0) return false;
    if (isSnapshotMark(address) && block !== NOT_DATA && inode.isSnapshot) {
      if (address === SnapshotMark.ownedBySnapshot) this.visitor.visitOwnedMark?.(block);
      return false;
    }
    if (this.area.holds(address, fragments)) return this.visitor.visit(address, fragments, block);
    this.visitor.visitBad?.(holder.spellPointerAt(at), fragments);
    return false;
  }
}

/** The inode must have passed pass 1, which makes sure that its pointers form a tree. */
export function* walkFile(volume: ExaminedVolume, number: number, visitor: BlockVisitor): Task {
  const inode = new InodeView(volume.fs, yield* volume.readInodeBytes(number));
  const walker = new BlockWalker(volume, visitor);
  walker.walkDirect(inode);
  yield* walker.walkIndirect(inode);
}

/** All the fragments that a file owns. */
export function* storageOf(volume: ExaminedVolume, number: number): Task<FragmentRun[]> {
  const runs: FragmentRun[] = [];
  yield* walkFile(volume, number, {
    visit(address, fragments) {
      appendRun(runs, address, fragments);
      return true;
    },
  });
  return runs;
}
