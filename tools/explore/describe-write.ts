/** What a write does to the volume, in words, from the bytes before and after it. */
import { SECTOR_BYTES, sameBytes, testBit } from '../../ufs/bytes';
import { CylinderGroup } from '../../ufs/cylinder-group';
import { readChunk } from '../../ufs/directory';
import { decodeInode, type Inode } from '../../ufs/inode';
import { printable } from '../../ufs/names';
import type { Superblock } from '../../ufs/superblock';
import { listed, plural } from '../../messages/narration/words';
import type { Change } from './platters';
import { STALE_TEXT } from './stale-data';

export interface Surroundings {
  readonly fs: Superblock;
  /** What the write replaces. */
  readonly old: Uint8Array;
  /** Such as `inode 5 (/a/f)`. */
  readonly nameOf: (inode: number) => string;
}

const MOST_DETAILS = 4;

export function describeWrite(change: Change, surroundings: Surroundings): string {
  const { kind, owner = 0, offset } = change.write;
  const { nameOf } = surroundings;
  switch (kind) {
    case 'directory':
      return detailed(`a block of directory ${nameOf(owner)}`, nameChanges(change, surroundings));
    case 'inodes':
      return detailed('a block of inodes', inodeChanges(change, surroundings));
    case 'group':
      return detailed(`the bitmaps of group ${owner}`, groupChanges(change, surroundings));
    case 'data':
      return `data of ${nameOf(owner)}`;
    case 'indirect':
      return `an indirect block of ${nameOf(owner)}`;
    case 'snapshot':
      return `a block of the snapshot in ${nameOf(owner)}`;
    case 'superblock':
      return 'the superblock';
    case 'summary':
      return "the groups' summary";
    case undefined:
      return `raw sectors at byte ${offset}`;
  }
}

function detailed(what: string, details: readonly string[]): string {
  if (details.length === 0) return what;
  const hidden = details.length - MOST_DETAILS;
  const shown =
    hidden > 1 ? [...details.slice(0, MOST_DETAILS), `${hidden} more changes`] : details;
  return `${what}, with ${listed(shown)}`;
}

function nameChanges({ write, sectors }: Change, { fs, old }: Surroundings): string[] {
  const namesIn = (bytes: Uint8Array): string[] =>
    sectors
      .flatMap((sector) => readChunk(fs, bytes, sector * SECTOR_BYTES) ?? [])
      .filter(({ inode }) => inode !== 0)
      .map(({ name, inode }) => `"${abridged(name)}" for inode ${inode}`);
  const [before, after] = [namesIn(old), namesIn(write.data)];
  return [
    ...after.filter((name) => !before.includes(name)).map((name) => `the new name ${name}`),
    ...before.filter((name) => !after.includes(name)).map((name) => `the removal of ${name}`),
  ];
}

function abridged(name: string): string {
  return printable(name.length > 24 ? `${name.slice(0, 20)}...` : name);
}

function inodeChanges({ write, sectors }: Change, { fs, old, nameOf }: Surroundings): string[] {
  if (Buffer.from(old).includes(STALE_TEXT)) return ['zeros in place of rubbish'];
  const changes: string[] = [];
  for (let at = 0; at < old.length; at += fs.inodeBytes) {
    const end = at + fs.inodeBytes;
    if (!sectors.includes(Math.floor(at / SECTOR_BYTES))) continue;
    if (sameBytes(old.subarray(at, end), write.data.subarray(at, end))) continue;
    const name = nameOf((write.owner ?? 0) + at / fs.inodeBytes);
    const change = inodeChange(decodeInode(fs, old, at), decodeInode(fs, write.data, at), name);
    if (change !== undefined) changes.push(change);
  }
  return changes;
}

function inodeChange(before: Inode, after: Inode, name: string): string | undefined {
  if (after.mode === 0) return `the clearing of ${name}`;
  if (before.mode === 0 || before.generation !== after.generation) {
    return `the new ${name}${after.size > 0 ? ` at ${after.size} bytes` : ''}`;
  }
  if (before.size !== after.size) return `${name} going from ${before.size} to ${after.size} bytes`;
  if (before.links !== after.links) {
    return `the link count of ${name} going from ${before.links} to ${after.links}`;
  }
  const pointers = (inode: Inode): string => [inode.pointers, inode.attributePointers].join();
  return pointers(before) === pointers(after) ? undefined : `new pointers for ${name}`;
}

function groupChanges({ write }: Change, { fs, old }: Surroundings): string[] {
  const number = write.owner ?? 0;
  const [before, after] = [old, write.data].map((bytes) => new CylinderGroup(fs, number, bytes));
  const inodes = (from: CylinderGroup, to: CylinderGroup): number[] =>
    bitsSet(from.inodeMap, to.inodeMap).map((bit) => number * fs.inodesPerGroup + bit);
  const fragments = (from: CylinderGroup, to: CylinderGroup, state: string): string[] => {
    const count = bitsSet(from.freeMap, to.freeMap).length;
    return count === 0 ? [] : [`${plural(count, 'fragment')} marked ${state}`];
  };
  const hasMoreInodes = after.initialisedInodes > before.initialisedInodes;
  return [
    ...(hasMoreInodes ? [`${after.initialisedInodes} inodes counted as initialised`] : []),
    ...fragments(after, before, 'in use'),
    ...fragments(before, after, 'free'),
    ...inodes(before, after).map((inode) => `inode ${inode} marked in use`),
    ...inodes(after, before).map((inode) => `inode ${inode} marked free`),
  ];
}

/** The bits that are clear in `from` and set in `to`. */
function bitsSet(from: Uint8Array, to: Uint8Array): number[] {
  const bits = Array.from({ length: to.length * 8 }, (_, bit) => bit);
  return bits.filter((bit) => testBit(to, bit) && !testBit(from, bit));
}
