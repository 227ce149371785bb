/**
 * Pass 1: blocks and sizes. Reads every inode, and learns which are in use and which fragments they
 * own. It believes no bitmap.
 */
import type { Task } from '../../../messages/bus/task';
import { testBit } from '../../../ufs/bytes';
import { DIRECT_POINTERS, FileType, ROOT_INODE } from '../../../ufs/inode';
import type { Check } from '../check';
import { checkAttributes } from './attributes';
import { Tally } from './brake';
import { Claims } from './claims';
import { initialisedInodes } from './group-header';
import { isWellFormed, mendInode } from './inode-form';
import { inodeRuns, inodesToRead, runReader } from '../reading/inode-runs';
import type { InodeView } from '../reading/inode-view';
import { PlainFiles } from '../plain/files';
import { noteMisfit, type Misfit } from './sizes';
import { GroupInodes, State } from '../survey';

/** Gives the files whose size or block count does not fit their blocks, for `mendSizes`. */
export function* checkBlocksAndSizes(check: Check): Task<Misfit[]> {
  const { fs, volume, survey } = check;
  const claims = new Claims(check);
  const misfits: Misfit[] = [];
  const tally = new Tally(check, 'inodes');
  for (let group = 0; group < fs.groupCount; group++) {
    const header = yield* volume.findGroup(group);
    const count = yield* initialisedInodes(check, header);
    const toRead = inodesToRead(volume, group, count);
    survey.groups.push(new GroupInodes(group * fs.inodesPerGroup, count, toRead));
    const runs = inodeRuns(fs, group, toRead);
    const readRun = runReader(volume, runs);
    for (const run of runs) {
      const inode = yield* readRun(run);
      const plainFiles = new PlainFiles(volume, survey, run, inode.raw.bytes);
      const filesBefore = survey.files;
      let number = Math.max(run.first, ROOT_INODE);
      for (; (number = yield* plainFiles.enterFrom(number)) < run.first + run.count; number++) {
        inode.moveTo((number - run.first) * fs.inodeBytes);
        if (inode.isFree || (yield* checkInode(check, claims, misfits, number, inode))) continue;
        // Rubbish that no bitmap calls a file is no sign of misreading.
        const isMarked = testBit(header.inodeMap, number % fs.inodesPerGroup);
        if (isMarked || !header.isRecognisable) tally.addWrong(number);
      }
      yield* volume.source.charge(survey.files - filesBefore, inode.raw.bytes.length);
    }
    check.settings.onProgress?.((group + 1) / fs.groupCount);
  }
  tally.judge(
    survey.files + tally.count((inode) => (survey.stateOf(inode) & State.kindMask) === 0),
  );
  return misfits;
}

/** Says whether the inode made sense as it was found. */
function* checkInode(
  check: Check,
  claims: Claims,
  misfits: Misfit[],
  number: number,
  inode: InodeView,
): Task<boolean> {
  const { isCoherent } = inode;
  if (!isWellFormed(inode) && !(yield* mendInode(check, number, inode))) return false;
  if (inode.attributeBytes !== 0) yield* checkAttributes(check, number, inode);
  check.survey.addFile(number, inode.mode, inode.links);
  claims.begin(number, inode);
  claims.walker.walkDirect(inode);
  if (inode.blocks > DIRECT_POINTERS) yield* claims.walker.walkIndirect(inode);
  if (inode.type === FileType.directory && inode.pointer(0) === 0)
    noteLackOfBody(check, number, inode);
  if (claims.hasGap) check.survey.damagedFiles.add(number);
  if (!claims.isRubbish) noteMisfit(misfits, number, inode, claims);
  return isCoherent && !claims.isDamaged;
}

function noteLackOfBody(check: Check, number: number, inode: InodeView): void {
  if (inode.size === 0) {
    check.survey.setState(number, check.survey.stateOf(number) | State.emptied);
  } else {
    const message = `DIRECTORY I=${number}: CONTAINS EMPTY BLOCKS`;
    check.report({ kind: 'bodiless-directory', message, inode: number });
    check.survey.markDamaged(number);
  }
}
