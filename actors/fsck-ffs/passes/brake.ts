/**
 * The brake, for layouts that nobody foresaw. Damage seldom reaches nearly every inode, directory
 * or name, but reading a volume by the wrong rules does, and "mending" that would destroy it.
 */
import { ROOT_INODE } from '../../../ufs/inode';
import type { Check } from '../check';

const NEARLY_ALL = 0.8;
/** With fewer wrong than this, one bad sector could account for them all. */
const FEWEST = { inodes: 8, directories: 2, names: 8 } as const;

export class Tally {
  private readonly wrong: number[] = [];

  constructor(
    private readonly check: Check,
    private readonly things: keyof typeof FEWEST,
  ) {}

  /** `inode` is the one that is wrong, or the directory that holds the wrong name. */
  addWrong(inode: number): void {
    this.wrong.push(inode);
  }

  count(isCounted: (inode: number) => boolean): number {
    return this.wrong.filter(isCounted).length;
  }

  /**
   * A crash without soft updates can spoil all that was new, however much that is. It spares the
   * root, and leaves the volume marked unclean.
   */
  judge(total: number): void {
    const { check, things, wrong } = this;
    if (wrong.length < Math.max(FEWEST[things], NEARLY_ALL * total)) return;
    if (check.fs.clean || (things !== 'names' && wrong.includes(ROOT_INODE))) {
      check.settings.onMisread?.(`${wrong.length} of ${total} ${things} look wrong`);
    }
  }
}
