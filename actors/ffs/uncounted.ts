/**
 * The groups that have not been used since a crash. What the summary says of them may be stale, but
 * the mount does not wait to find out: each is counted when it is first needed.
 */
import type { Counts, Superblock } from '../../ufs/superblock';

export class UncountedGroups {
  /** How much of the volume's free space is only what the summary says of these groups. */
  freeFragments = 0;
  private readonly numbers = new Set<number>();

  constructor(
    private readonly fs: Superblock,
    private readonly groups: readonly Counts[],
  ) {}

  get size(): number {
    return this.numbers.size;
  }

  /** It may be looped over while groups are being counted. */
  get all(): Iterable<number> {
    return this.numbers;
  }

  has(group: number): boolean {
    return this.numbers.has(group);
  }

  markAll(): void {
    this.clear();
    for (const group of this.groups.keys()) {
      this.numbers.add(group);
      this.freeFragments += this.freeIn(group);
    }
  }

  /** Call it before the group's counts are replaced. */
  delete(group: number): void {
    if (this.numbers.delete(group)) this.freeFragments -= this.freeIn(group);
  }

  clear(): void {
    this.numbers.clear();
    this.freeFragments = 0;
  }

  private freeIn(group: number): number {
    const { freeBlocks, freeFragments } = this.groups[group];
    return freeBlocks * this.fs.fragmentsPerBlock + freeFragments;
  }
}
