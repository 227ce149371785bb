/** Changes to bitmaps, inodes and indirect blocks: how each is undone, and which rules it obeys. */
import type { Changes } from '../../messages/soft-updates';
import { write32 } from '../../ufs/bytes';
import { GroupField } from '../../ufs/cylinder-group';
import { groupMapAddress, inodeOffsetInBlock } from '../../ufs/geometry';
import { encodeStorage, writePointer } from '../../ufs/inode';
import { defer } from './defer';
import { GROUP_HEADER, InodePart, type Ledger, POINTERS } from './ledger';
import { bitmapBeforeInode } from './rules/bitmap-before-inode';
import { bitmapBeforePointer } from './rules/bitmap-before-pointer';
import { bodyBeforeDirectory, parentCountBeforeChild } from './rules/body-before-directory';
import { contentsBeforePointer, entriesBeforeMove } from './rules/contents-before-pointer';
import { clearingBeforeSize, sizeBeforePointer } from './rules/size-before-pointer';
import { countBeforeInode, zerosBeforeCount } from './rules/zeros-before-inode';
import type { Update } from './update';

export function bitmapChanged(ledger: Ledger, { group }: Changes['bitmapChanged']): void {
  ledger.expectWrite(groupMapAddress(ledger.fs, group), { kind: 'bitmap', group });
}

export function blockFilled(ledger: Ledger, { address }: Changes['blockFilled']): void {
  ledger.expectWrite(address, { kind: 'contents', address });
}

export function inodesZeroed(ledger: Ledger, change: Changes['inodesZeroed']): void {
  const { fs, graph } = ledger;
  const { group, address, previousCount } = change;
  const subject = { kind: 'initialised', group } as const;
  const count = graph.change(groupMapAddress(fs, group), GROUP_HEADER, subject, (copy) => {
    write32(copy, GroupField.initialisedInodes, previousCount, fs.littleEndian);
  });
  zerosBeforeCount(ledger, address, count);
}

/** An inode is reused only once it is zero on the disk, so zeros are what it is rolled back to. */
export function inodeCreated(ledger: Ledger, change: Changes['inodeCreated']): void {
  const { inode, gained, parent } = change;
  const at = inodeOffsetInBlock(ledger.fs, inode);
  const birth = ledger.changeInode(inode, InodePart.life, { kind: 'created', inode }, (copy) => {
    copy.fill(0, at, at + ledger.fs.inodeBytes);
  });
  bitmapBeforeInode(ledger, inode, birth);
  countBeforeInode(ledger, inode, birth);
  if (parent !== undefined) parentCountBeforeChild(ledger, parent, birth);
  for (const address of gained) {
    bitmapBeforePointer(ledger, address, birth);
    (parent === undefined ? contentsBeforePointer : bodyBeforeDirectory)(ledger, address, birth);
  }
}

/** A count that is too high is harmless, so there is nothing to undo. */
export function linksRaised(ledger: Ledger, { inode }: Changes['linksRaised']): void {
  if (ledger.life(inode)?.state === 'pending') return;
  ledger.changeInode(inode, InodePart.life, { kind: 'links', inode });
}

export function storageChanged(ledger: Ledger, change: Changes['storageChanged']): void {
  const { fs, graph } = ledger;
  const { inode, previous, extended, movedFrom } = change;
  if (joinsLastChange(ledger, change)) return;
  if (change.isEmpty) supersedeStorage(ledger, inode);
  const update = ledger.changeInode(
    inode,
    InodePart.storage,
    { kind: 'storage', inode },
    (copy) => {
      encodeStorage(fs, copy, inodeOffsetInBlock(fs, inode), previous);
    },
  );
  // While the whole inode is rolled back, its storage must not count as written.
  for (const { rule, earlier } of ledger.unwrittenBirth(inode)?.needs ?? []) {
    graph.order(rule, earlier, update);
  }
  pointAt(ledger, change.gained ?? [], update);
  if (extended !== undefined) contentsBeforePointer(ledger, extended, update);
  if (movedFrom !== undefined) entriesBeforeMove(ledger, movedFrom, update);
  for (const address of change.trimmed ?? []) clearingBeforeSize(ledger, address, update);
  defer(ledger, update, change.work);
}

/** Many small appends to one block need only one update between them. */
function joinsLastChange(ledger: Ledger, change: Changes['storageChanged']): boolean {
  if (change.extended === undefined) return false;
  const contents = ledger.contents(change.extended);
  return ledger.storage(change.inode)?.needs.some(({ earlier }) => earlier === contents) ?? false;
}

/** An inode that points at nothing is safe, so its earlier states need never be written. */
function supersedeStorage(ledger: Ledger, inode: number): void {
  for (const update of ledger.inodeUpdates(inode, InodePart.storage)) ledger.graph.waive(update);
}

export function inodeCleared(ledger: Ledger, { inode, work }: Changes['inodeCleared']): void {
  if (ledger.unwrittenBirth(inode)) {
    // The disk never knew of this file, and now never will.
    for (const part of [InodePart.storage, InodePart.life]) {
      for (const update of ledger.inodeUpdates(inode, part).toReversed())
        ledger.graph.cancel(update);
    }
    defer(ledger, undefined, work);
    return;
  }
  supersedeStorage(ledger, inode);
  defer(ledger, ledger.changeInode(inode, InodePart.storage, { kind: 'cleared', inode }), work);
}

export function pointerSet(ledger: Ledger, change: Changes['pointerSet']): void {
  const { fs } = ledger;
  const { inode, address, slot } = change;
  const pointer = ledger.changeInside(
    inode,
    address,
    POINTERS,
    { kind: 'pointer', inode },
    (copy) => {
      writePointer(fs, copy, slot * fs.pointerBytes, 0);
    },
  );
  pointAt(ledger, change.gained, pointer);
  sizeBeforePointer(ledger, inode, pointer);
}

export function pointersCleared(ledger: Ledger, change: Changes['pointersCleared']): void {
  const { inode, address, slot, previous } = change;
  ledger.changeInside(inode, address, POINTERS, { kind: 'trimmed', inode }, (copy) => {
    copy.set(previous, slot * ledger.fs.pointerBytes);
  });
}

function pointAt(ledger: Ledger, gained: readonly number[], pointer: Update): void {
  for (const address of gained) {
    bitmapBeforePointer(ledger, address, pointer);
    contentsBeforePointer(ledger, address, pointer);
  }
}
