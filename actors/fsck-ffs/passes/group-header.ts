/**
 * The one thing that pass 1 needs from a cylinder group: how many of its inodes are initialised.
 * Too low a count hides files. Past the true one lies whatever the disk held before, which may be
 * the inodes of an earlier volume.
 */
import type { Task } from '../../../messages/bus/task';
import { lengthWithoutZeros, roundDown, roundUp, testBit } from '../../../ufs/bytes';
import { CylinderGroup, GroupField } from '../../../ufs/cylinder-group';
import type { Check } from '../check';
import { inodeRuns, readInodeRun } from '../reading/inode-runs';
import { isWellFormed } from './inode-form';

/** A group that cannot be recognised is made anew, for pass 5 to fill in. */
export function* initialisedInodes(check: Check, found: CylinderGroup): Task<number> {
  const { fs, volume } = check;
  const { number } = found;
  const count = fs.version === 1 ? fs.inodesPerGroup : yield* trueCount(check, found);
  if (found.isRecognisable) {
    const recorded = found.initialisedInodes;
    const message = `CYLINDER GROUP ${number}: ${recorded} INODES INITIALISED, SHOULD BE ${count}`;
    if (count !== recorded && check.mends({ kind: 'initialised-inodes', message, group: number })) {
      yield* volume.editGroup(number, (group) => group.set(GroupField.initialisedInodes, count));
    }
    return count;
  }

  const message = `CYLINDER GROUP ${number}: BAD MAGIC NUMBER`;
  check.rebuiltGroups.add(number);
  if (check.mends({ kind: 'bad-group', message, group: number })) {
    const group = CylinderGroup.blank(fs, number);
    if (fs.version === 2) group.set(GroupField.initialisedInodes, count);
    yield* volume.writeGroup(group);
  }
  return count;
}

function* trueCount(check: Check, found: CylinderGroup): Task<number> {
  const { fs } = check;
  if (!found.hashHolds) {
    const corrected = new CylinderGroup(fs, found.number, found.bytes.slice());
    if (corrected.correct() && corrected.isRecognisable) return corrected.initialisedInodes;
  }
  const recorded = found.initialisedInodes;
  const looksWhole = found.get(GroupField.inodes) === fs.inodesPerGroup;
  const isPossible = recorded > 0 && recorded <= fs.inodesPerGroup;
  if (!looksWhole && !found.hasConsistentInodeMap) return yield* countUpToRubbish(check, found);

  const marked = roundUp(8 * lengthWithoutZeros(found.inodeMap), fs.inodesPerBlock);
  if (recorded === 0 && marked === 0 && found.isRecognisable) return 0;
  if (!isPossible) {
    const least = Math.min(Math.max(marked, 2 * fs.inodesPerBlock), fs.inodesPerGroup);
    return found.hasConsistentInodeMap ? least : yield* countUpToRubbish(check, found);
  }
  const believed = roundDown(recorded, fs.inodesPerBlock);
  return marked > believed && (yield* hasFilesPast(check, found, believed, marked))
    ? marked
    : Math.max(believed, fs.inodesPerBlock);
}

/** A crash can tear a group, and leave an inode marked whose block was never initialised. */
function* hasFilesPast(
  { fs, volume }: Check,
  group: CylinderGroup,
  start: number,
  end: number,
): Task<boolean> {
  if (!group.hasConsistentInodeMap) return false;
  for (const run of inodeRuns(fs, group.number, end, fs.inodesPerBlock).slice(
    start / fs.inodesPerBlock,
  )) {
    const inode = yield* readInodeRun(volume, run);
    for (let index = 0; index < run.count; index++) {
      inode.moveTo(index * fs.inodeBytes);
      const isMarked = testBit(group.inodeMap, (run.first + index) % fs.inodesPerGroup);
      if (isMarked && isWellFormed(inode)) return true;
    }
  }
  return false;
}

/** With no header to go by, the inodes end where a block is mostly rubbish. */
function* countUpToRubbish({ fs, volume }: Check, found: CylinderGroup): Task<number> {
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
