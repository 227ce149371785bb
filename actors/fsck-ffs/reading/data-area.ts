/** Telling quickly whether a file may own an extent. */
import {
  fragmentsFor,
  groupBase,
  groupDataAddress,
  groupOfAddress,
  isDataExtent,
} from '../../../ufs/geometry';
import type { Superblock } from '../../../ufs/superblock';

/** Remembers the stretch of data blocks that the last pointer led to. The next usually does too. */
export class DataArea {
  private start = 0;
  private end = 0;
  private readonly fragmentsPerBlock: number;

  constructor(private readonly fs: Superblock) {
    this.fragmentsPerBlock = fs.fragmentsPerBlock;
  }

  holds(address: number, fragments: number): boolean {
    if (address < this.start || address + fragments > this.end)
      return this.moveTo(address, fragments);
    return (address & (this.fragmentsPerBlock - 1)) + fragments <= this.fragmentsPerBlock;
  }

  private moveTo(address: number, fragments: number): boolean {
    const { fs } = this;
    if (!isDataExtent(fs, address, fragments)) return false;
    const group = groupOfAddress(fs, address);
    const summaryEnd = fs.summaryAddress + fragmentsFor(fs, fs.summaryBytes);
    const [lowest, highest] =
      address < summaryEnd ? [0, fs.summaryAddress] : [summaryEnd, fs.sizeFragments];
    this.start = Math.max(groupDataAddress(fs, group), lowest);
    this.end = Math.min(groupBase(fs, group + 1), highest);
    return true;
  }
}
