/** The one thing that pass 1 needs from a cylinder group: how many of its inodes are initialised. */
import type { Task } from '../../../messages/bus/task';
import { CylinderGroup, GroupField } from '../../../ufs/cylinder-group';
import type { Check } from '../check';
import { inodeRuns, readInodeRun } from '../reading/inode-runs';

/** A group that cannot be recognised is made anew, for pass 5 to fill in. */
export function* initialisedInodes(check: Check, number: number): Task<number> {
  const { fs, volume } = check;
  const found = yield* volume.readGroup(number);
  if (found.isRecognisable) return found.initialisedInodes;

  const count = fs.version === 1 ? fs.inodesPerGroup : yield* estimateInodes(check, found);
  const message = `CYLINDER GROUP ${number}: BAD MAGIC NUMBER`;
  check.rebuiltGroups.add(number);
  if (check.mends({ kind: 'bad-group', message, group: number })) {
    const group = CylinderGroup.blank(fs, number);
    if (fs.version === 2) group.set(GroupField.initialisedInodes, count);
    yield* volume.writeGroup(group);
  }
  return count;
}

/**
 * Past the initialised inodes lies whatever the disk held before, which may be the inodes of an
 * earlier volume. So the header's count is kept if it looks whole. Otherwise the inodes end where
 * a block is mostly rubbish.
 */
function* estimateInodes({ fs, volume }: Check, found: CylinderGroup): Task<number> {
  const recorded = found.initialisedInodes;
  const looksWhole =
    found.get(GroupField.inodes) === fs.inodesPerGroup && recorded % fs.inodesPerBlock === 0;
  if (looksWhole && recorded > 0 && recorded <= fs.inodesPerGroup) return recorded;

  let count = 0;
  for (const run of inodeRuns(fs, found.number, fs.inodesPerGroup, fs.inodesPerBlock)) {
    const inode = yield* readInodeRun(volume, run);
    let rubbish = 0;
    for (let index = 0; index < run.count; index++) {
      inode.moveTo(index * fs.inodeBytes);
      if (!inode.isFree && !inode.isCoherent) rubbish++;
    }
    if (count > 0 && rubbish > run.count / 2) break;
    count += run.count;
  }
  return count;
}
