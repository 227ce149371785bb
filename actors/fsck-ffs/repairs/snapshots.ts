/**
 * Keeping snapshots frozen through a foreground repair. With no kernel in the way, fsck must itself
 * copy each block that it is about to overwrite, and offer the snapshots each that it frees.
 */
import type { Task } from '../../../messages/bus/task';
import { blockPath } from '../../../ufs/block-map';
import { roundDown } from '../../../ufs/bytes';
import { kindOfMode } from '../../../ufs/directory';
import { inodeOffset, isDataExtent, volumeBlocks } from '../../../ufs/geometry';
import { DIRECT_POINTERS, FileFlag, FileType, isSnapshot, SnapshotMark } from '../../../ufs/inode';
import { findFree, takeFragments } from './allocation';
import type { Check } from '../check';
import { placesOf, type PointerPlace, readPlace, truncateFile, writePlace } from './file-editing';

/** The listed snapshots that are still snapshots, oldest first. */
export function* liveSnapshots({ fs, volume, survey }: Check): Task<number[]> {
  const live: number[] = [];
  for (const inode of new Set(fs.snapshots)) {
    if (survey.stateOf(inode) !== kindOfMode(FileType.regular)) continue;
    const file = yield* volume.readInode(inode);
    if (isSnapshot(file) && file.size >= fs.sizeFragments * fs.fragmentBytes) live.push(inode);
  }
  return live;
}

interface Pointer {
  readonly inode: number;
  readonly place: PointerPlace;
  readonly value: number;
}

export class SnapshotKeeper {
  private readonly copies = new Set<number>();
  private readonly indirects = new Set<number>();
  private readonly inodes = new Set<number>();
  private nextFree = 0;

  constructor(private readonly check: Check) {}

  /** The fragments to write before any other: the copies, and then what points at them. */
  get urgent(): Set<number> {
    return new Set([...this.copies, ...this.indirects, ...this.inodes]);
  }

  /** Says whether all were kept. If not, one has been given up, and the passes must run again. */
  *preserve(): Task<boolean> {
    const { fs, volume, freed } = this.check;
    fs.snapshots = yield* liveSnapshots(this.check);
    if (fs.snapshots.length === 0) return true;
    for (const inode of fs.snapshots) {
      if (!(yield* this.hasAllIndirects(inode))) return yield* this.giveUp(inode);
    }
    this.nextFree = 0;
    const blockOf = (address: number): number => roundDown(address, fs.fragmentsPerBlock);
    if (!(yield* this.copy(blockOf(Math.floor(fs.offset / fs.fragmentBytes))))) return false;
    for (const { address, fragments } of freed) {
      for (
        let block = blockOf(address);
        block < address + fragments;
        block += fs.fragmentsPerBlock
      ) {
        if (!(yield* this.offer(block))) return false;
      }
    }
    // Making a copy edits more blocks, which this loop then meets in their turn.
    for (const address of volume.edited.keys()) {
      if (!(yield* this.copy(blockOf(address)))) return false;
    }
    return true;
  }

  /** A snapshot is given them all when it is taken. If one is gone, so is what it recorded. */
  private *hasAllIndirects(inode: number): Task<boolean> {
    const { fs, volume } = this.check;
    for (let block = DIRECT_POINTERS; block < volumeBlocks(fs); block += fs.pointersPerBlock) {
      if ((yield* placesOf(volume, inode, block)).length < blockPath(fs, block).length)
        return false;
    }
    return true;
  }

  /** A whole block goes to the first snapshot that needs it. Part of one can only be copied. */
  private *offer(block: number): Task<boolean> {
    const { fs, volume, survey } = this.check;
    const fragments = fs.fragmentsPerBlock;
    const isWhole = isDataExtent(fs, block, fragments) && !survey.used.hasAny(block, fragments);
    const isIntact = Array.from({ length: fragments }).every(
      (_, at) => !volume.edited.has(block + at),
    );
    if (!isWhole || !isIntact) return yield* this.copy(block);
    const pointers = yield* this.pointersFor(block);
    const claimant = pointers.find(({ value }) => value === SnapshotMark.notCopied);
    if (claimant) {
      yield* takeFragments(this.check, block, fragments);
      yield* this.point(claimant, block, fragments);
      return true;
    }
    for (const pointer of pointers) {
      if (pointer.value === SnapshotMark.ownedBySnapshot) {
        yield* this.point(pointer, SnapshotMark.notUsed, 0);
      }
    }
    return true;
  }

  /** Gives each snapshot that needs the block a copy of it as it is on the disk. */
  private *copy(block: number): Task<boolean> {
    const { fs, volume } = this.check;
    for (const pointer of yield* this.pointersFor(block)) {
      if (pointer.value !== SnapshotMark.notCopied) continue;
      const address = yield* this.findUnneeded();
      if (address === undefined) return yield* this.giveUp(pointer.inode);
      const fragments = Math.min(fs.fragmentsPerBlock, fs.sizeFragments - block);
      const old = yield* volume.source.read(block * fs.fragmentBytes, fragments * fs.fragmentBytes);
      yield* takeFragments(this.check, address, fs.fragmentsPerBlock);
      yield* volume.write(address, old);
      for (let at = 0; at < fragments; at++) this.copies.add(address + at);
      yield* this.point(pointer, address, fs.fragmentsPerBlock);
    }
    return true;
  }

  /** A free block that no snapshot reads through to. */
  private *findUnneeded(): Task<number | undefined> {
    const fragments = this.check.fs.fragmentsPerBlock;
    for (;;) {
      const address = findFree(this.check, fragments, this.nextFree);
      if (address === undefined) return undefined;
      this.nextFree = address + fragments;
      const pointers = yield* this.pointersFor(address);
      if (pointers.every(({ value }) => value !== SnapshotMark.notCopied)) return address;
    }
  }

  private *pointersFor(address: number): Task<Pointer[]> {
    const { fs, volume } = this.check;
    const block = address / fs.fragmentsPerBlock;
    const pointers: Pointer[] = [];
    for (const inode of fs.snapshots) {
      const places = yield* placesOf(volume, inode, block);
      const place = places[places.length - 1];
      pointers.push({ inode, place, value: yield* readPlace(volume, inode, place) });
    }
    return pointers;
  }

  private *point({ inode, place }: Pointer, address: number, addedFragments: number): Task {
    const { fs, volume } = this.check;
    yield* writePlace(volume, inode, place, address, addedFragments);
    if ('offset' in place) this.indirects.add(Math.floor(place.offset / fs.fragmentBytes));
    this.inodes.add(Math.floor(inodeOffset(fs, inode) / fs.fragmentBytes));
  }

  /** It becomes an empty file, so that nobody can take it for a true picture. */
  private *giveUp(inode: number): Task<false> {
    const { check } = this;
    check.settings.judge.say(`SNAPSHOT I=${inode} CANNOT BE KEPT THROUGH THIS REPAIR (EMPTIED)`);
    yield* truncateFile(check, inode, 0);
    yield* check.volume.editInode(inode, (file) => (file.flags &= ~FileFlag.SF_SNAPSHOT));
    this.inodes.add(Math.floor(inodeOffset(check.fs, inode) / check.fs.fragmentBytes));
    return false;
  }
}
