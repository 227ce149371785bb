/**
 * Runs only as much of fsck as a crash state calls for. fsck reads no file's data, and half of all
 * states differ from a recent one in nothing else. Of the rest, a quarter differ only in their
 * bitmaps and counts, and need only pass 5.
 */
import type { FileFindings } from '../../../actors/fsck-ffs/offline';
import { groupInodesAddress, groupMapAddress } from '../../../ufs/geometry';
import { PAGE_BYTES } from '../../../ufs/medium';
import { findSuperblock } from '../../../ufs/probe';
import type { Superblock } from '../../../ufs/superblock';
import { unlessDamaged } from '../promises';
import { divide, type PageLog, type Reading } from './page-log';
import { checkStructure, type Structure } from './structure';

const FAMILIES_KEPT = 12;
const MEMBERS_KEPT = 6;

/** Checks of states that had the same superblock, inodes, directories and indirect blocks. */
interface Family {
  readonly files: Reading<FileFindings | undefined>;
  /** Each notes only what it read besides `files`. */
  readonly members: Reading<Structure>[];
}

/** For one device of one run. */
export class RecentStructures {
  private readonly families: Family[] = [];
  private superblock: Reading<Superblock | undefined> | undefined;
  /** For the superblock that has these bytes. */
  private counts: { readonly raw: Uint8Array; readonly pages: Set<number> } | undefined;

  of(log: PageLog): Structure {
    const family = log.lastHeld(this.families, ({ files }) => files);
    const known = family && log.lastHeld(family.members, (member) => member);
    if (known) return known.result;

    if (!this.superblock || !log.stillHas(this.superblock)) {
      this.superblock = log.noting(() => unlessDamaged(() => findSuperblock(log)));
    }
    const { superblock } = this;
    const earlier = family?.files.result;
    const reading = log.noting(() => checkStructure(log, log.recall(superblock), earlier));
    const { fs, fileFindings } = reading.result;
    if (family && earlier && fileFindings === earlier) {
      if (family.members.push(reading) > MEMBERS_KEPT) family.members.shift();
    } else {
      const counts = fs && fileFindings ? this.countPages(fs) : new Set<number>();
      const [member, files] = divide(reading, counts, fileFindings);
      const members = [member];
      if (this.families.push({ files, members }) > FAMILIES_KEPT) this.families.shift();
    }
    return reading.result;
  }

  private countPages(fs: Superblock): ReadonlySet<number> {
    if (this.counts?.raw !== fs.raw) this.counts = { raw: fs.raw, pages: countPagesOf(fs) };
    return this.counts.pages;
  }
}

/** The pages that lie wholly within a cylinder-group block, or within the summary area. */
function countPagesOf(fs: Superblock): Set<number> {
  const pages = new Set<number>();
  const addWithin = (address: number, length: number): void => {
    const start = address * fs.fragmentBytes;
    const end = Math.floor((start + length) / PAGE_BYTES);
    for (let page = Math.ceil(start / PAGE_BYTES); page < end; page++) pages.add(page);
  };
  addWithin(fs.summaryAddress, fs.summaryBytes);
  for (let group = 0; group < fs.groupCount; group++) {
    const address = groupMapAddress(fs, group);
    addWithin(address, (groupInodesAddress(fs, group) - address) * fs.fragmentBytes);
  }
  return pages;
}
