/** How a directory, or one of its entries, is named in a report. */
import type { Task } from '../../../messages/bus/task';
import { inodeCount } from '../../../ufs/geometry';
import { emptyInode } from '../../../ufs/inode';
import { printable } from '../../../ufs/names';
import type { Check } from '../check';
import type { Problem } from '../findings';
import { State } from '../survey';
import { type Directory, pathOf } from '../survey/directory-tree';
import { describeInode, fileOrDirectory } from '../wording';

export function* describe(
  { fs, volume, survey }: Check,
  heading: string,
  directory: Directory,
  entry?: { readonly name: string; readonly inode: number },
): Task<Omit<Problem, 'kind'>> {
  const inode = entry?.inode ?? directory.inode;
  const path = pathOf(directory, entry?.name);
  const state = survey.stateOf(inode);
  const found = state === State.free ? emptyInode() : yield* volume.readInode(inode);
  const details = inode < inodeCount(fs) ? describeInode(inode, found) : `I=${inode} `;
  const label = state & State.kindMask ? fileOrDirectory(found) : 'NAME';
  return { message: `${heading}  ${details}\n${label}=${printable(path)}`, inode, path };
}
