/** Whose each fragment of one volume is, from the trace while it is mounted and from the disk between. */
import { RecentMap } from '../../messages/narration/recent';
import { DamageError, type NumberedInode, VolumeReader } from '../../ufs/reader';
import { fragmentsOfBlock } from '../../ufs/block-map';
import {
  backupSuperblockAddress,
  type Extent,
  fragmentsFor,
  groupDataAddress,
  groupInodesAddress,
  groupMapAddress,
} from '../../ufs/geometry';
import { DIRECT_POINTERS, isDirectory, ROOT_INODE } from '../../ufs/inode';
import type { ByteSource } from '../../ufs/medium';
import { printable } from '../../ufs/names';
import type { Superblock } from '../../ufs/superblock';
import { isUnreadable } from '../../ufs/unreadable';
import type { Owners } from './data';

const PAGE_FRAGMENTS = 2 ** 12;
const MOST_RECORDS = 300_000;
/** A survey of a large volume names this much, and leaves the rest unnamed. */
const [MOST_FILES_SURVEYED, MOST_BLOCKS_SURVEYED] = [20_000, 100_000];
const MOST_LOST_NAMED = 2 ** 20;
const NOBODY = 0;

export class OwnerLog {
  private areas: Owners['areas'] = [];
  private readonly extents: number[] = [];
  private readonly nameChanges: [number, number, string][] = [];
  private until: number | undefined;
  /** An owner is an inode. Lost fragments get a negative one, since their inode may be used again. */
  private readonly pages = new Map<number, Int32Array>();
  private readonly names = new Map<number, string>();
  private readonly directories = new Set<number>();
  private lastFormerOwner = 0;
  /** Where freed fragments were. A crash may come before the bitmap that frees them is written. */
  private readonly freedFrom = new RecentMap<number, string>(MOST_BLOCKS_SURVEYED);

  get data(): Owners {
    const { areas, extents, nameChanges: names, until } = this;
    return { areas, extents, names, until };
  }

  nameOf(inode: number): string | undefined {
    return this.names.get(inode);
  }

  /** What the fragment holds now: a file's path, or one of the volume's structures. */
  describe(address: number): string | undefined {
    const owner = this.ownerOf(address);
    if (owner !== NOBODY) return this.names.get(owner);
    return this.areas.find(
      ([first, fragments]) => address >= first && address < first + fragments,
    )?.[2];
  }

  /** Returns whether any of the fragments has changed hands. */
  give(seq: number, { address, fragments }: Extent, owner: number, isDirectory = false): boolean {
    if (isDirectory) this.directories.add(owner);
    let changes = false;
    for (let at = Math.max(address, 0); at < address + fragments; at++) {
      if (this.ownerOf(at) === owner) continue;
      this.pageOf(at)[at % PAGE_FRAGMENTS] = owner;
      changes = true;
    }
    if (!changes || this.isFull(seq)) return changes;
    const { extents } = this;
    const [lastSeq, lastAddress, lastCount, lastOwner] = extents.slice(-4);
    const continues = lastSeq === seq && lastOwner === owner && lastAddress + lastCount === address;
    if (continues) extents[extents.length - 2] += fragments;
    else extents.push(seq, address, fragments, owner);
    return true;
  }

  free(seq: number, extent: Extent): void {
    for (const address of addressesOf(extent)) {
      const owner = this.ownerOf(address);
      if (owner > 0) this.freedFrom.set(address, this.names.get(owner) ?? '');
    }
    this.give(seq, extent, NOBODY);
  }

  /** When a directory `hasMoved`, so has all that is below it. */
  name(seq: number, owner: number, text: string, hasMoved = false): void {
    const [name, old] = [printable(text), this.names.get(owner)];
    if (name === old) return;
    this.rename(seq, owner, name);
    if (!hasMoved || old === undefined || !this.directories.has(owner)) return;
    for (const [other, path] of this.names) {
      if (other > 0 && path.startsWith(`${old}/`))
        this.rename(seq, other, name + path.slice(old.length));
    }
  }

  /** Makes the owners what the disk says. Returns how many lost fragments each former owner had. */
  survey(
    seq: number,
    disk: ByteSource,
    fs: Superblock,
    mountPoint: string,
    lost: readonly Extent[],
  ): Map<string, number> {
    this.areas = areasOf(fs);
    const stillLost = new Set<number>();
    for (const extent of lost) {
      for (let step = 0; step < extent.fragments && stillLost.size < MOST_LOST_NAMED; step++)
        stillLost.add(extent.address + step);
    }
    const formerly = this.disown(seq, stillLost);
    const seen = new Set<number>();
    try {
      this.walk(seq, new VolumeReader(disk, fs), mountPoint === '/' ? '' : mountPoint, seen);
    } catch (error) {
      if (!(error instanceof DamageError) && !isUnreadable(error)) throw error;
    }
    // What the cache alone had given to a file is free on the disk.
    for (const [number, page] of this.pages) {
      page.forEach((owner, within) => {
        const address = number * PAGE_FRAGMENTS + within;
        if (owner !== NOBODY && !seen.has(address) && !stillLost.has(address))
          this.free(seq, { address, fragments: 1 });
      });
    }
    return formerly;
  }

  private disown(seq: number, lost: Iterable<number>): Map<string, number> {
    const counts = new Map<string, number>();
    const formerOwners = new Map<string, number>();
    for (const address of lost) {
      const owner = this.ownerOf(address);
      // An earlier crash has been told of what it lost.
      if (owner < 0) continue;
      const name = this.names.get(owner) ?? this.freedFrom.get(address) ?? '';
      counts.set(name, (counts.get(name) ?? 0) + 1);
      if (!formerOwners.has(name)) {
        formerOwners.set(name, --this.lastFormerOwner);
        this.rename(seq, this.lastFormerOwner, name === '' ? 'in no file' : `once in ${name}`);
      }
      this.give(seq, { address, fragments: 1 }, formerOwners.get(name) ?? NOBODY);
    }
    return counts;
  }

  private walk(seq: number, reader: VolumeReader, root: string, seen: Set<number>): void {
    const { fs } = reader;
    let [files, blocks] = [0, 0];
    const take = (file: NumberedInode, extent: Extent): void => {
      this.give(seq, extent, file.number);
      for (const address of addressesOf(extent)) seen.add(address);
    };
    const visit = (path: string, file: NumberedInode): void => {
      if (isDirectory(file)) this.directories.add(file.number);
      this.name(seq, file.number, path);
      for (const { block, address } of reader.storedBlocks(file)) {
        if (++blocks > MOST_BLOCKS_SURVEYED) return;
        take(file, { address, fragments: fragmentsOfBlock(fs, file.size, block) });
      }
      for (const address of file.pointers.slice(DIRECT_POINTERS)) {
        if (address > 0) take(file, { address, fragments: fs.fragmentsPerBlock });
      }
    };
    visit(root || '/', reader.inode(ROOT_INODE));
    for (const { path, inode } of reader.walk()) {
      if (++files > MOST_FILES_SURVEYED || blocks > MOST_BLOCKS_SURVEYED) return;
      visit(root + path, inode);
    }
  }

  private rename(seq: number, owner: number, name: string): void {
    this.names.set(owner, name);
    if (!this.isFull(seq)) this.nameChanges.push([seq, owner, name]);
  }

  private isFull(seq: number): boolean {
    if (this.extents.length / 4 + this.nameChanges.length >= MOST_RECORDS) this.until ??= seq;
    return this.until !== undefined;
  }

  private ownerOf(address: number): number {
    return (
      this.pages.get(Math.floor(address / PAGE_FRAGMENTS))?.[address % PAGE_FRAGMENTS] ?? NOBODY
    );
  }

  private pageOf(address: number): Int32Array {
    const number = Math.floor(address / PAGE_FRAGMENTS);
    let page = this.pages.get(number);
    if (!page) this.pages.set(number, (page = new Int32Array(PAGE_FRAGMENTS)));
    return page;
  }
}

function addressesOf({ address, fragments }: Extent): number[] {
  return Array.from({ length: fragments }, (_, step) => address + step);
}

function areasOf(fs: Superblock): Owners['areas'] {
  const groups = Array.from({ length: fs.groupCount }, (_, group): Owners['areas'] => {
    const [backup, map, inodes, data] = [
      backupSuperblockAddress,
      groupMapAddress,
      groupInodesAddress,
      groupDataAddress,
    ].map((addressIn) => addressIn(fs, group));
    return [
      [backup, map - backup, 'a backup superblock'],
      [map, inodes - map, `the bitmaps of group ${group}`],
      [inodes, data - inodes, `inodes of group ${group}`],
    ];
  });
  return [
    [
      Math.floor(fs.offset / fs.fragmentBytes),
      fragmentsFor(fs, fs.superblockBytes),
      'the superblock',
    ],
    [fs.summaryAddress, fragmentsFor(fs, fs.summaryBytes), 'the groups’ summary'],
    ...groups.flat(),
  ];
}
