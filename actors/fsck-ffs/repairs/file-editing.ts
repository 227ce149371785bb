/** Changing which blocks a file has, for a repair in the foreground. */
import type { Task } from '../../../messages/bus/task';
import { blockPath, firstBlockOfLevel, sectorsOf } from '../../../ufs/block-map';
import { DIRECT_POINTERS, INDIRECT_LEVELS, readPointer, writePointer } from '../../../ufs/inode';
import { allocate } from './allocation';
import { storageOf } from '../reading/block-walk';
import type { Check } from '../check';
import { totalFragments } from '../survey/fragment-map';
import type { ExaminedVolume } from '../reading/volume';

/** Where a block's pointer is kept: a slot of the inode, or an offset in the volume. */
export type PointerPlace = { readonly slot: number } | { readonly offset: number };

export function* readPlace(
  volume: ExaminedVolume,
  inode: number,
  place: PointerPlace,
): Task<number> {
  if ('slot' in place) return (yield* volume.readInode(inode)).pointers[place.slot];
  return readPointer(volume.fs, yield* volume.readPart(place.offset, volume.fs.pointerBytes), 0);
}

/** Sets a pointer, and adds `addedFragments` to what the inode says that it holds. */
export function* writePlace(
  volume: ExaminedVolume,
  inode: number,
  place: PointerPlace,
  address: number,
  addedFragments: number,
): Task {
  const { fs } = volume;
  if ('offset' in place) {
    yield* volume.edit(place.offset, fs.pointerBytes, (at) => writePointer(fs, at, 0, address));
  }
  yield* volume.editInode(inode, (file) => {
    if ('slot' in place) file.pointers[place.slot] = address;
    file.sectors += sectorsOf(fs, addedFragments);
  });
}

/** The places on the way to a block, from the inode down. It ends early at a missing indirect block. */
export function* placesOf(
  volume: ExaminedVolume,
  inode: number,
  block: number,
): Task<PointerPlace[]> {
  const { fs } = volume;
  const [slot, ...below] = blockPath(fs, block);
  const places: PointerPlace[] = [{ slot }];
  for (const index of below) {
    const address = yield* readPlace(volume, inode, places[places.length - 1]);
    if (address === 0) break;
    places.push({ offset: address * fs.fragmentBytes + index * fs.pointerBytes });
  }
  return places;
}

/** Where a block's pointer goes, once any indirect block that is missing has been added. */
export function* makePlace(
  check: Check,
  inode: number,
  block: number,
): Task<PointerPlace | undefined> {
  const { fs, volume } = check;
  for (;;) {
    const places = yield* placesOf(volume, inode, block);
    const last = places[places.length - 1];
    if (places.length === blockPath(fs, block).length) return last;
    const address = yield* allocate(check, fs.fragmentsPerBlock);
    if (address === undefined) return undefined;
    yield* writePlace(volume, inode, last, address, fs.fragmentsPerBlock);
  }
}

/** Cuts a file down to so many whole blocks. */
export function* truncateFile({ fs, volume, survey }: Check, inode: number, blocks: number): Task {
  survey.setUsed(yield* storageOf(volume, inode), false);
  const places = blocks > 0 ? yield* placesOf(volume, inode, blocks - 1) : [];
  for (const place of places) {
    if ('slot' in place) continue;
    const rest = fs.blockBytes - (place.offset % fs.blockBytes);
    yield* volume.edit(place.offset, rest, (bytes) => bytes.fill(0, fs.pointerBytes));
  }
  yield* volume.editInode(inode, (file) => {
    file.size = blocks * fs.blockBytes;
    file.pointers.fill(0, blocks, DIRECT_POINTERS);
    for (let level = 1; level <= INDIRECT_LEVELS; level++) {
      if (firstBlockOfLevel(fs, level) >= blocks) file.pointers[DIRECT_POINTERS + level - 1] = 0;
    }
  });
  const kept = yield* storageOf(volume, inode);
  survey.setUsed(kept, true);
  yield* volume.editInode(inode, (file) => (file.sectors = sectorsOf(fs, totalFragments(kept))));
}

/** Turns the directory record at `offset` into free space. */
export function freeRecord(volume: ExaminedVolume, offset: number): Task {
  return volume.edit(offset, 4, (inodeField) => inodeField.fill(0));
}
