/**
 * Pass 1: blocks and sizes. Reads every inode, and learns which are in use and which fragments they
 * own. It believes no bitmap.
 */
import type { Task } from '../../../messages/bus/task';
import { DIRECT_POINTERS, FileType, ROOT_INODE } from '../../../ufs/inode';
import type { Check } from '../check';
import { Claims } from './claims';
import { initialisedInodes } from './group-header';
import { isWellFormed, mendInode } from './inode-form';
import { inodeRuns, readInodeRun } from '../reading/inode-runs';
import type { InodeView } from '../reading/inode-view';
import { PlainFiles } from './plain-files';
import { PlainShape } from './plain-shape';
import { GroupInodes, State } from '../survey';

export function* checkBlocksAndSizes(check: Check): Task {
  const { fs, volume, survey } = check;
  const claims = new Claims(check);
  const shape = new PlainShape(fs);
  for (let group = 0; group < fs.groupCount; group++) {
    const count = yield* initialisedInodes(check, group);
    survey.groups.push(new GroupInodes(group * fs.inodesPerGroup, count));
    for (const run of inodeRuns(fs, group, count)) {
      const inode = yield* readInodeRun(volume, run);
      const plainFiles = new PlainFiles(shape, volume, survey, run, inode.raw.bytes);
      const filesBefore = survey.files;
      let number = Math.max(run.first, ROOT_INODE);
      while ((number = yield* plainFiles.enterFrom(number)) < run.first + run.count) {
        inode.moveTo((number - run.first) * fs.inodeBytes);
        yield* checkInode(check, claims, number++, inode);
      }
      yield* volume.source.charge(survey.files - filesBefore, inode.raw.bytes.length);
    }
    check.settings.onProgress?.((group + 1) / fs.groupCount);
  }
}

function* checkInode(check: Check, claims: Claims, number: number, inode: InodeView): Task {
  if (inode.isFree) return;
  if (!isWellFormed(inode) && !(yield* mendInode(check, number, inode))) return;
  check.survey.addFile(number, inode.mode, inode.links);
  claims.begin(number, inode);
  claims.walker.walkDirect(inode);
  if (inode.blocks > DIRECT_POINTERS) yield* claims.walker.walkIndirect(inode);
  if (inode.type === FileType.directory && inode.pointer(0) === 0)
    noteLackOfBody(check, number, inode);
  if (claims.overhangs.length > 0) yield* finishTruncation(check, number, claims);
  if (claims.wasCutShort) return;
  const { sectors } = claims;
  if (sectors !== inode.sectors) yield* correctBlockCount(check, number, inode.sectors, sectors);
  if (endsInHole(inode, claims)) yield* correctSize(check, number, inode.size, claims.blocks);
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

function* finishTruncation(check: Check, inode: number, { overhangs }: Claims): Task {
  const { fs, volume } = check;
  const message = `PARTIALLY TRUNCATED INODE I=${inode}`;
  if (!check.mends({ kind: 'partially-truncated', message, inode })) return;
  for (const { address, offset } of overhangs) {
    const start = address * fs.fragmentBytes + offset;
    yield* volume.edit(start, fs.blockBytes - offset, (bytes) => bytes.fill(0));
  }
}

function* correctBlockCount(check: Check, inode: number, found: number, right: number): Task {
  const message = `INCORRECT BLOCK COUNT I=${inode} (${found} should be ${right})`;
  if (!check.mends({ kind: 'block-count', message, inode })) return;
  yield* check.sink.adjustBlockCount(inode, found, right);
}

/**
 * A file's last block is always allocated. Soft updates roll the size back with a direct pointer,
 * but cannot with one in an indirect block. A hole in a directory is for pass 2.
 */
function endsInHole(inode: InodeView, claims: Claims): boolean {
  const { blocks } = inode;
  if (blocks <= DIRECT_POINTERS || claims.blocks === blocks || claims.isDamaged) return false;
  return inode.type !== FileType.directory && !inode.isSnapshot;
}

function* correctSize(check: Check, inode: number, found: number, blocks: number): Task {
  const size = blocks * check.fs.blockBytes;
  const message = `INODE ${inode}: FILE SIZE ${found} BEYOND END OF ALLOCATED FILE, SIZE SHOULD BE ${size}`;
  if (check.mends({ kind: 'size-past-last-block', message, inode })) {
    yield* check.sink.mendLastBlock(inode, size);
  }
}
