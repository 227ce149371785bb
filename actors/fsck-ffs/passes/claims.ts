/** Pass 1's account of the storage that one file claims. */
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { FileType } from '../../../ufs/inode';
import { type BlockVisitor, BlockWalker, NOT_DATA } from '../reading/block-walk';
import type { Check } from '../check';
import type { InodeView } from '../reading/inode-view';
import type { Survey } from '../survey';

/** Past this many, a file's bad and duplicate blocks are not named one by one. */
const MAX_COMPLAINTS = 10;
/** Rubbish can point at one indirect block millions of times. */
const MAX_DESCENTS = 4;

export class Claims implements BlockVisitor {
  readonly walker: BlockWalker;
  /** What its `di_blocks` should be. */
  sectors = 0;
  /** One more than the number of its last block. */
  blocks = 0;
  /** The indirect blocks that point past the end of the file. */
  overhangs: { readonly address: number; readonly offset: number }[] = [];
  private readonly sectorsPerFragment: number;
  private inode = 0;
  /** Its row in the table of directories, or -1. */
  private row = -1;
  private complaints = 0;
  private readonly survey: Survey;

  constructor(private readonly check: Check) {
    this.survey = check.survey;
    this.walker = new BlockWalker(check.volume, this);
    this.sectorsPerFragment = check.fs.fragmentBytes / SECTOR_BYTES;
  }

  get isDamaged(): boolean {
    return this.complaints > 0;
  }

  get isRubbish(): boolean {
    return this.complaints > MAX_COMPLAINTS;
  }

  /** Whether it is a directory that has a block past a hole. */
  get hasGap(): boolean {
    return this.row >= 0 && this.survey.table.blockCounts[this.row] < this.blocks;
  }

  begin(number: number, inode: InodeView): void {
    const hasEntries = inode.type === FileType.directory && inode.size > 0;
    this.row = hasEntries ? this.survey.addDirectory(number, inode.size) : -1;
    this.inode = number;
    this.sectors = this.blocks = this.complaints = 0;
    if (this.overhangs.length > 0) this.overhangs = [];
  }

  visit(address: number, fragments: number, block: number): boolean {
    const { survey } = this;
    this.sectors += fragments * this.sectorsPerFragment;
    if (block !== NOT_DATA) this.blocks = block + 1;
    if (!survey.used.addIfAbsent(address, fragments)) {
      this.visitDuplicate(address, fragments);
      // The later claim may be the true one. What lies under it must not be taken for free space.
      return (survey.duplicates.get(address) ?? 0) <= MAX_DESCENTS;
    }

    survey.usedFragments += fragments;
    if (this.row >= 0) survey.table.addBlock(this.row, block, address);
    return true;
  }

  visitBad(pointer: string, fragments: number): void {
    this.sectors += fragments * this.sectorsPerFragment;
    this.complain('BAD', pointer);
  }

  visitOverhang(address: number, offset: number): void {
    this.overhangs.push({ address, offset });
  }

  private visitDuplicate(first: number, fragments: number): void {
    const { survey } = this;
    for (let address = first; address < first + fragments; address++) {
      if (survey.used.hasAny(address, 1)) {
        survey.duplicates.set(address, (survey.duplicates.get(address) ?? 0) + 1);
        this.complain('DUP', String(address));
      } else {
        survey.setUsed([{ address, fragments: 1 }], true);
      }
    }
  }

  private complain(what: 'BAD' | 'DUP', pointer: string): void {
    if (this.isRubbish) return;
    const { inode, check } = this;
    const kind = what === 'BAD' ? 'bad-block' : 'duplicate-block';
    check.report({ kind, message: `${pointer} ${what} I=${inode}`, inode, address: +pointer });
    this.survey.markDamaged(inode);
    if (++this.complaints > MAX_COMPLAINTS) {
      check.report({ kind, message: `EXCESSIVE ${what} BLKS I=${inode}`, inode });
    }
  }
}
