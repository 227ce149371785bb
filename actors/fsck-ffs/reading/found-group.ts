/**
 * A cylinder group as a check finds it. Nobody changes one, so what is learnt about it can be kept.
 * Crash states share most of their pages, and a group in a shared page is the same object in each check.
 */
import { CylinderGroup } from '../../../ufs/cylinder-group';
import { cloneSuperblock, type Superblock } from '../../../ufs/superblock';

export class FoundGroup extends CylinderGroup {
  /** What pass 5 last found that it should be, which may be this group itself. */
  expected: CylinderGroup | undefined = undefined;
  private hasRightHash: boolean | undefined = undefined;

  override get hashHolds(): boolean {
    return (this.hasRightHash ??= super.hashHolds);
  }
}

const BY_PAGE = new WeakMap<Uint8Array, FoundGroup>();

/** The group that begins at the start of a page that never changes, and ends within it. */
export function groupInPage(fs: Superblock, number: number, page: Uint8Array): FoundGroup {
  const known = BY_PAGE.get(page);
  if (known?.number === number && hasSameGroups(known.fs, fs)) return known;
  const group = new FoundGroup(cloneSuperblock(fs), number, page.subarray(0, fs.groupBytes));
  BY_PAGE.set(page, group);
  return group;
}

/** Whether two superblocks agree on all that decides what a group must hold. */
function hasSameGroups(a: Superblock, b: Superblock): boolean {
  return (
    a.version === b.version &&
    a.littleEndian === b.littleEndian &&
    a.system === b.system &&
    a.checkHashes === b.checkHashes &&
    a.groupCount === b.groupCount &&
    a.groupBytes === b.groupBytes &&
    a.sizeFragments === b.sizeFragments &&
    a.fragmentsPerGroup === b.fragmentsPerGroup &&
    a.fragmentsPerBlock === b.fragmentsPerBlock &&
    a.inodesPerGroup === b.inodesPerGroup &&
    a.cylindersPerGroup === b.cylindersPerGroup &&
    a.rotationalPositions === b.rotationalPositions &&
    a.clusterSummaryLength === b.clusterSummaryLength
  );
}
