/**
 * The end of pass 1: files whose size or block count does not fit their blocks. These wait until
 * every claim is known, because an indirect block that is to be trimmed may be another file's data.
 */
import type { Task } from '../../../messages/bus/task';
import { DIRECT_POINTERS, FileType } from '../../../ufs/inode';
import type { Check } from '../check';
import type { InodeView } from '../reading/inode-view';
import { State } from '../survey';
import type { Claims } from './claims';

export interface Misfit extends Pick<Claims, 'overhangs' | 'sectors' | 'blocks'> {
  readonly inode: number;
  readonly foundSectors: number;
  readonly foundSize: number;
  readonly endsInHole: boolean;
}

export function noteMisfit(
  misfits: Misfit[],
  inode: number,
  view: InodeView,
  claims: Claims,
): void {
  const { overhangs, sectors, blocks } = claims;
  const endsInHole = lacksLastBlock(view, blocks);
  if (overhangs.length === 0 && sectors === view.sectors && !endsInHole) return;
  misfits.push({
    inode,
    overhangs,
    sectors,
    blocks,
    endsInHole,
    foundSectors: view.sectors,
    foundSize: view.size,
  });
}

/**
 * A file's last block is always allocated. Soft updates roll the size back with a direct pointer,
 * but cannot with one in an indirect block. A hole in a directory is for pass 2.
 */
function lacksLastBlock(inode: InodeView, blocks: number): boolean {
  if (inode.blocks <= DIRECT_POINTERS || inode.blocks === blocks) return false;
  return inode.type !== FileType.directory && !inode.isSnapshot;
}

export function* mendSizes(check: Check, misfits: readonly Misfit[]): Task {
  for (const misfit of misfits) {
    const isDamaged = (check.survey.stateOf(misfit.inode) & State.damaged) !== 0;
    if (misfit.overhangs.length > 0 && !isDamaged) yield* finishTruncation(check, misfit);
    if (misfit.sectors !== misfit.foundSectors) yield* correctBlockCount(check, misfit);
    if (misfit.endsInHole && !isDamaged) yield* correctSize(check, misfit);
  }
}

function* finishTruncation(check: Check, { inode, overhangs }: Misfit): Task {
  const { fs, volume } = check;
  const message = `PARTIALLY TRUNCATED INODE I=${inode}`;
  if (!check.mends({ kind: 'partially-truncated', message, inode })) return;
  for (const { address, offset } of overhangs) {
    const start = address * fs.fragmentBytes + offset;
    yield* volume.edit(start, fs.blockBytes - offset, (bytes) => bytes.fill(0));
  }
}

function* correctBlockCount(check: Check, { inode, foundSectors, sectors }: Misfit): Task {
  const message = `INCORRECT BLOCK COUNT I=${inode} (${foundSectors} should be ${sectors})`;
  if (!check.mends({ kind: 'block-count', message, inode })) return;
  yield* check.sink.adjustBlockCount(inode, foundSectors, sectors);
}

function* correctSize(check: Check, { inode, foundSize, blocks }: Misfit): Task {
  const size = blocks * check.fs.blockBytes;
  const message = `INODE ${inode}: FILE SIZE ${foundSize} BEYOND END OF ALLOCATED FILE, SIZE SHOULD BE ${size}`;
  if (check.mends({ kind: 'size-past-last-block', message, inode })) {
    yield* check.sink.mendLastBlock(inode, size);
  }
}
