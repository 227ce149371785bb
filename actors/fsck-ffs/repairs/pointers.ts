/**
 * Keeping a file that has bad or duplicate blocks. A bad pointer becomes a hole. Of the claims on a
 * duplicate block, all but the last get a copy: nothing tells which is the true one, and so the true
 * owner loses nothing. No block is changed while another pointer still claims it.
 */
import type { Task } from '../../../messages/bus/task';
import {
  attributeExtents,
  blocksUnder,
  firstBlockOfLevel,
  fragmentsOfBlock,
} from '../../../ufs/block-map';
import { CHUNK_BYTES, clearChunk } from '../../../ufs/directory';
import { isDataExtent } from '../../../ufs/geometry';
import {
  DIRECT_POINTERS,
  FileType,
  INDIRECT_LEVELS,
  isSnapshotMark,
  readPointer,
} from '../../../ufs/inode';
import type { Check } from '../check';
import { CheckStopped } from '../findings';
import { NOT_DATA, walkFile } from '../reading/block-walk';
import { InodeView } from '../reading/inode-view';
import { describeInode } from '../wording';
import { allocate } from './allocation';
import { makePlace, type PointerPlace, readPlace, writePlace } from './file-editing';
import { unstretchedSize } from './inode-salvage';

/** The copies are held in memory until the check ends. */
const MAX_COPIED_BYTES = 2 ** 30;

const HOLES = 'HAS LOST BLOCKS, WHICH NOW READ AS EMPTY';
const COPIES = 'SHARED BLOCKS WITH ANOTHER CLAIM; ONE OF THE TWO HAS THE WRONG DATA';

/** Says whether any file was changed. The survey is then out of date. */
export function* mendPointers(check: Check): Task<boolean> {
  const mender = new PointerMender(check);
  for (const inode of check.survey.damagedFiles) {
    const message = `BAD, DUPLICATE OR MISSING BLOCKS  ${describeInode(inode, yield* check.volume.readInode(inode))}`;
    if (check.mends({ kind: 'damaged-file', message, inode })) yield* mender.mend(inode);
  }
  if (mender.lacksRoom && !mender.hasChanged) {
    check.report({
      kind: 'no-room',
      message: 'SORRY. NO SPACE TO COPY DUPLICATE BLOCKS; EXTRACT THE FILES INSTEAD',
    });
    throw new CheckStopped();
  }
  return mender.hasChanged;
}

class PointerMender {
  hasChanged = false;
  lacksRoom = false;
  /** The indirect blocks that a pointer has kept. Pass 1 does not count every claim in rubbish. */
  private readonly kept = new Set<number>();
  private inode = 0;
  private hasNewHoles = false;

  constructor(private readonly check: Check) {}

  *mend(inode: number): Task {
    const { fs, volume } = this.check;
    const view = new InodeView(fs, yield* volume.readInodeBytes(inode));
    const size = view.blocks > 0 ? unstretchedSize(view) : undefined;
    this.inode = inode;
    this.hasNewHoles = false;
    if (size !== undefined) {
      yield* volume.editInode(inode, (file) => (file.size = size));
      this.hasChanged = true;
      return;
    }
    for (let slot = 0; slot < Math.min(view.blocks, DIRECT_POINTERS); slot++) {
      yield* this.settle(view, { slot }, view.pointer(slot), 0, slot);
    }
    for (
      let level = 1;
      level <= INDIRECT_LEVELS && firstBlockOfLevel(fs, level) < view.blocks;
      level++
    ) {
      const slot = DIRECT_POINTERS + level - 1;
      yield* this.settle(view, { slot }, view.pointer(slot), level, firstBlockOfLevel(fs, level));
    }
    if (view.hasCoherentAttributes) yield* this.settleAttributes();
    if (this.lacksRoom) return;
    if (view.type === FileType.directory) yield* this.fillGaps(view);
    // Otherwise the next look would cut the file short.
    else if (this.hasNewHoles && view.blocks > 0) yield* this.provide(view, view.blocks - 1);
  }

  /** Mends one pointer, and all that lies under it. `block` is the first that it leads to. */
  private *settle(
    view: InodeView,
    place: PointerPlace,
    found: number,
    level: number,
    block: number,
  ): Task {
    const { fs, volume } = this.check;
    if (found === 0 || (level === 0 && view.isSnapshot && isSnapshotMark(found))) return;
    const fragments = level > 0 ? fs.fragmentsPerBlock : fragmentsOfBlock(fs, view.size, block);
    const address = yield* this.soleAddress(found, fragments);
    if (address === undefined) return;
    if (address !== found)
      yield* writePlace(volume, this.inode, place, address, address === 0 ? -fragments : 0);
    if (level === 0 || address === 0) return;

    this.kept.add(address);
    const bytes = yield* volume.read(address, fragments);
    const span = blocksUnder(fs, level - 1);
    for (let slot = 0; slot < fs.pointersPerBlock && block + slot * span < view.blocks; slot++) {
      const at = slot * fs.pointerBytes;
      const below = { offset: address * fs.fragmentBytes + at };
      yield* this.settle(view, below, readPointer(fs, bytes, at), level - 1, block + slot * span);
    }
  }

  private *settleAttributes(): Task {
    const { fs, volume, sink } = this.check;
    const extents = attributeExtents(fs, yield* volume.readInode(this.inode));
    for (const [slot, { address: found, fragments }] of extents.entries()) {
      const address = (yield* this.soleAddress(found, fragments)) ?? found;
      if (address === 0) {
        yield* sink.trimAttributes(this.inode, slot * fs.blockBytes);
        return;
      }
      yield* volume.editInode(this.inode, (file) => (file.attributePointers[slot] = address));
    }
  }

  /** What a pointer should be: itself, a copy's address, or 0. Undefined if a copy has no room. */
  private *soleAddress(address: number, fragments: number): Task<number | undefined> {
    const { check } = this;
    const { fs, volume, survey } = check;
    if (!isDataExtent(fs, address, fragments)) {
      this.note(HOLES);
      this.hasNewHoles = true;
      return 0;
    }
    const claimed = Array.from({ length: fragments }, (_, at) => address + at).filter((at) =>
      survey.duplicates.has(at),
    );
    const shared = claimed.filter((at) => Number(survey.duplicates.get(at)) > 0);
    if (shared.length === 0 && !this.kept.has(address)) {
      if (claimed.length > 0 && !check.patched.has(this.inode))
        check.patched.set(this.inode, COPIES);
      return address;
    }
    const heldBytes = volume.edited.size * fs.fragmentBytes;
    const copy = heldBytes > MAX_COPIED_BYTES ? undefined : yield* allocate(check, fragments);
    if (copy === undefined) {
      this.lacksRoom = true;
      return undefined;
    }
    yield* volume.write(copy, yield* volume.read(address, fragments));
    for (const at of shared) survey.duplicates.set(at, Number(survey.duplicates.get(at)) - 1);
    this.note(COPIES);
    return copy;
  }

  /** A directory may have no hole. An empty block in its place keeps the names in the later ones. */
  private *fillGaps(view: InodeView): Task {
    const { fs, volume } = this.check;
    const stored = new Set<number>();
    let end = 1;
    yield* walkFile(volume, this.inode, {
      visit(_address, _fragments, block) {
        if (block !== NOT_DATA) stored.add(block);
        end = Math.max(end, block + 1);
        return true;
      },
    });
    // So wide a gap comes of a stray pointer. Pass 2 ends the directory at the first.
    if (end - stored.size > fs.pointersPerBlock) end = 1;
    for (let block = 0; block < Math.min(end, view.blocks); block++) {
      if (!stored.has(block)) yield* this.provide(view, block);
    }
  }

  /** Gives the file an empty block, if it has a hole there and there is room. */
  private *provide(view: InodeView, block: number): Task {
    const { check, inode } = this;
    const { fs, volume } = check;
    const place = yield* makePlace(check, inode, block);
    if (!place || (yield* readPlace(volume, inode, place)) !== 0) return;
    const fragments = fragmentsOfBlock(fs, view.size, block);
    const address = yield* allocate(check, fragments);
    if (address === undefined) return;
    const bytes = new Uint8Array(fragments * fs.fragmentBytes);
    if (view.type === FileType.directory) {
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES) clearChunk(fs, bytes, at);
    }
    yield* volume.write(address, bytes);
    yield* writePlace(volume, inode, place, address, fragments);
    this.note(HOLES);
  }

  private note(what: string): void {
    this.hasChanged = true;
    if (this.check.patched.get(this.inode) !== HOLES) this.check.patched.set(this.inode, what);
  }
}
