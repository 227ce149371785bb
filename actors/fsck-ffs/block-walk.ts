/**
 * Visiting the storage of one file. Most files have no indirect block, so the part that needs no
 * reading is a plain function.
 */
import type { Task } from '../../messages/task';
import { blocksUnder, firstBlockOfLevel, fragmentsOfBlock } from '../../ufs/block-map';
import { isZero } from '../../ufs/bytes';
import { isDataExtent } from '../../ufs/geometry';
import { DIRECT_POINTERS, INDIRECT_LEVELS, SnapshotMark } from '../../ufs/inode';
import { appendRun, type Run } from './fragment-map';
import { InodeView, PointerView } from './inode-view';
import type { Volume } from './volume';

/** The block number that is given for an indirect block, or one of extended attributes. */
export const NOT_DATA = -1;

export interface BlockVisitor {
  /** Says whether to look inside, if this is an indirect block. */
  visit(address: number, fragments: number, block: number): boolean;
  /** A pointer is outside the volume, or into its metadata. */
  visitBad?(pointer: string, fragments: number): void;
  /** An indirect block has pointers past the end of the file, from this offset in it on. */
  visitOverhang?(address: number, offset: number): void;
}

export function walkDirect(inode: InodeView, visitor: BlockVisitor): void {
  const { fs, size, attributeBytes } = inode;
  const blocks = Math.min(inode.blocks, DIRECT_POINTERS);
  for (let block = 0; block < blocks; block++) {
    const fragments = fragmentsOfBlock(fs, size, block);
    follow(inode, inode, inode.slotOffset(block), fragments, block, visitor);
  }
  if (attributeBytes === 0 || !inode.hasCoherentAttributes) return;
  for (let slot = 0; slot * fs.blockBytes < attributeBytes; slot++) {
    const fragments = fragmentsOfBlock(fs, attributeBytes, slot);
    follow(inode, inode, inode.attributeSlotOffset(slot), fragments, NOT_DATA, visitor);
  }
}

export function* walkIndirect(volume: Volume, inode: InodeView, visitor: BlockVisitor): Task {
  const { fs, blocks } = inode;

  function* descend(holder: PointerView, at: number, level: number, first: number): Task {
    if (!follow(inode, holder, at, fs.fragmentsPerBlock, NOT_DATA, visitor)) return;
    const address = holder.pointerAt(at);
    const pointers = new PointerView(fs, yield* volume.read(address, fs.fragmentsPerBlock));
    yield* volume.source.charge(0, fs.blockBytes);
    const span = blocksUnder(fs, level - 1);
    const end = Math.min(fs.pointersPerBlock, Math.ceil((blocks - first) / span)) * fs.pointerBytes;
    if (!isZero(pointers.bytes, end)) visitor.visitOverhang?.(address, end);
    for (let slot = 0, block = first; slot < end; slot += fs.pointerBytes, block += span) {
      if (level === 1) follow(inode, pointers, slot, fs.fragmentsPerBlock, block, visitor);
      else if (pointers.pointerAt(slot) !== 0) yield* descend(pointers, slot, level - 1, block);
    }
  }

  for (let level = 1; level <= INDIRECT_LEVELS && firstBlockOfLevel(fs, level) < blocks; level++) {
    const at = inode.slotOffset(DIRECT_POINTERS + level - 1);
    yield* descend(inode, at, level, firstBlockOfLevel(fs, level));
  }
}

/** The inode must have passed pass 1, which makes sure that its pointers form a tree. */
export function* walkFile(volume: Volume, number: number, visitor: BlockVisitor): Task {
  const inode = new InodeView(volume.fs, yield* volume.readInodeBytes(number));
  walkDirect(inode, visitor);
  yield* walkIndirect(volume, inode, visitor);
}

/** All the fragments that a file owns. */
export function* storageOf(volume: Volume, number: number): Task<Run[]> {
  const runs: Run[] = [];
  yield* walkFile(volume, number, {
    visit(address, fragments) {
      appendRun(runs, address, fragments);
      return true;
    },
  });
  return runs;
}

function follow(
  inode: InodeView,
  holder: PointerView,
  at: number,
  fragments: number,
  block: number,
  visitor: BlockVisitor,
): boolean {
  const address = holder.pointerAt(at);
  if (address === 0) return false;
  if (isMark(address) && block !== NOT_DATA && inode.isSnapshot) return false;
  if (isDataExtent(inode.fs, address, fragments)) return visitor.visit(address, fragments, block);
  visitor.visitBad?.(holder.spellPointerAt(at), fragments);
  return false;
}

function isMark(pointer: number): boolean {
  return pointer === SnapshotMark.notUsed || pointer === SnapshotMark.ownedBySnapshot;
}
