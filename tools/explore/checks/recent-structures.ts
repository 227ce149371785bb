/**
 * Runs only as much of fsck as a crash state calls for. fsck reads no file's data, and half of all
 * states differ from a recent one in nothing else. Of the rest, a quarter differ only in their
 * bitmaps and counts, and need only pass 5.
 */
import type { FileFindings } from '../../../actors/fsck-ffs/offline';
import { roundUp } from '../../../ufs/bytes';
import { groupMapAddress, groupOfAddress } from '../../../ufs/geometry';
import { PAGE_BYTES } from '../../../ufs/medium';
import { findSuperblock } from '../../../ufs/probe';
import type { Superblock } from '../../../ufs/superblock';
import { unlessDamaged } from '../promises';
import { type PageLog, partOf, type Reading } from './page-log';
import { checkStructure, type Structure } from './structure';

const FAMILIES_KEPT = 24;
const MEMBERS_KEPT = 8;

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
      const isOwn = (page: number): boolean => !!fs && !!fileFindings && holdsOnlyCounts(fs, page);
      const files = partOf(reading, fileFindings, (page) => !isOwn(page));
      const members = [partOf(reading, reading.result, isOwn)];
      if (this.families.push({ files, members }) > FAMILIES_KEPT) this.families.shift();
    }
    return reading.result;
  }
}

/** Whether a page lies wholly within a cylinder-group block, or within the summary area. */
function holdsOnlyCounts(fs: Superblock, page: number): boolean {
  const start = page * PAGE_BYTES;
  const group = groupOfAddress(fs, start / fs.fragmentBytes);
  const isWithin = (address: number, length: number): boolean =>
    start >= address * fs.fragmentBytes &&
    start + PAGE_BYTES <= address * fs.fragmentBytes + length;
  return (
    isWithin(groupMapAddress(fs, group), roundUp(fs.groupBytes, fs.blockBytes)) ||
    isWithin(fs.summaryAddress, fs.summaryBytes)
  );
}
