/**
 * Pass 1's short cut. Nearly every inode is free, or a small file or directory with nothing wrong,
 * and one tight loop deals with those several times as fast as the general way. It never finds fault:
 * whatever it is unsure of, it leaves untouched for pass1.ts to judge.
 */
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { CheckHash } from '../../../ufs/check-hash';
import { kindOfMode } from '../../../ufs/directory';
import {
  DIRECT_POINTERS,
  FileType,
  INODE_POINTERS,
  inodeHashHolds,
  inodeLayout,
  TYPE_MASK,
  UFS2_ONLY,
} from '../../../ufs/inode';
import type { Superblock } from '../../../ufs/superblock';
import { DataArea } from '../reading/data-area';
import type { InodeRun } from '../reading/inode-runs';
import { LINKS_OFFSET, type PointerView } from '../reading/inode-view';
import type { Survey } from '../survey';

export class PlainFiles {
  private readonly area: DataArea;

  constructor(
    private readonly fs: Superblock,
    private readonly survey: Survey,
  ) {
    this.area = new DataArea(fs);
  }

  /** Enters the run's files in the survey from inode `start` on, and gives the first that is not plain. */
  enterFrom(start: number, run: InodeRun, raw: PointerView): number {
    const { fs, survey } = this;
    const { inodeBytes, pointerBytes, fragmentBytes, fragmentsPerBlock } = fs;
    const { size: sizeAt, sectors: sectorsAt, pointers: pointersAt } = inodeLayout(fs);
    // In UFS2 the size of the extended attributes and their pointers come just before the file's.
    const attributesAt = fs.version === 2 ? UFS2_ONLY.attributeBytes : pointersAt;
    const pointersEnd = pointersAt + INODE_POINTERS * pointerBytes;
    const maxBytes = DIRECT_POINTERS * fs.blockBytes;
    const fragmentShift = 31 - Math.clz32(fragmentBytes);
    const blockShift = 31 - Math.clz32(fragmentsPerBlock);
    const sectorsPerFragment = fragmentBytes / SECTOR_BYTES;
    const isHashed = (fs.checkHashes & CheckHash.inode) !== 0;

    const { states, links, first } = survey.groups[run.group];
    const end = run.first + run.count;
    let number = start;
    for (let at = (start - run.first) * inodeBytes; number < end; number++, at += inodeBytes) {
      const mode = raw.int16At(at) & 0xffff;
      const size = raw.int64At(at + sizeAt);
      if (size < 0 || size > maxBytes) break;
      const fragments = (size + fragmentBytes - 1) >> fragmentShift;
      const blocks = (fragments + fragmentsPerBlock - 1) >> blockShift;
      if (!raw.isZero(at + pointersAt + blocks * pointerBytes, at + pointersEnd)) break;
      if ((mode | size) === 0) continue;
      const isDirectory = (mode & TYPE_MASK) === FileType.directory && size > 0;
      const isPlain =
        (isDirectory || (mode & TYPE_MASK) === FileType.regular) &&
        raw.pointerAt(at + sectorsAt) === fragments * sectorsPerFragment &&
        raw.isZero(at + attributesAt, at + pointersAt) &&
        (!isHashed || inodeHashHolds(fs, raw.bytes, at));
      if (!isPlain || !this.claim(raw, at + pointersAt, fragments)) break;
      if (isDirectory) this.enterDirectory(number, size, raw, at + pointersAt);
      states[number - first] = kindOfMode(mode);
      links[number - first] = raw.int16At(at + LINKS_OFFSET);
      survey.files++;
    }
    return number;
  }

  private enterDirectory(number: number, size: number, raw: PointerView, first: number): void {
    const { fs, survey } = this;
    const row = survey.addDirectory(number, size);
    for (let block = 0; block * fs.blockBytes < size; block++) {
      survey.table.addBlock(row, block, raw.pointerAt(first + block * fs.pointerBytes));
    }
  }

  /** Claims so many fragments through the pointers from `first` on: all of them, or none. */
  private claim(raw: PointerView, first: number, total: number): boolean {
    const { pointerBytes, fragmentsPerBlock } = this.fs;
    const { used } = this.survey;
    for (let at = first, left = total; left > 0; at += pointerBytes, left -= fragmentsPerBlock) {
      const address = raw.pointerAt(at);
      const fragments = Math.min(left, fragmentsPerBlock);
      if (this.area.holds(address, fragments) && used.addIfAbsent(address, fragments)) continue;
      for (let taken = first; taken < at; taken += pointerBytes) {
        used.setRun({ address: raw.pointerAt(taken), fragments: fragmentsPerBlock }, false);
      }
      return false;
    }
    this.survey.usedFragments += total;
    return true;
  }
}
