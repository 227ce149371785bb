/** The part of pass 1 that reads a file's extended attributes. FreeBSD's kernel hangs on bad ones. */
import type { Task } from '../../../messages/bus/task';
import { attributeExtents } from '../../../ufs/block-map';
import { concatBytes } from '../../../ufs/bytes';
import { decodeAttributes, soundAttributeBytes } from '../../../ufs/extended-attributes';
import { isDataExtent } from '../../../ufs/geometry';
import { decodeInode } from '../../../ufs/inode';
import type { Check } from '../check';
import type { Problem } from '../findings';
import type { InodeView } from '../reading/inode-view';
import { reload } from './inode-form';

/** The records before the first unsound one are kept. */
export function* checkAttributes(check: Check, inode: number, view: InodeView): Task {
  const { fs, volume } = check;
  if (!view.hasCoherentAttributes) return;
  const parts: Uint8Array[] = [];
  for (const { address, fragments } of attributeExtents(
    fs,
    decodeInode(fs, view.raw.bytes, view.at),
  )) {
    if (!isDataExtent(fs, address, fragments)) return;
    parts.push(yield* volume.read(address, fragments));
  }
  const area = concatBytes(parts).subarray(0, view.attributeBytes);
  const sound = soundAttributeBytes(fs, area);
  if (sound === area.length) return;
  const problem: Problem = decodeAttributes(fs, area)
    ? { kind: 'torn-attributes', message: `EXTENDED ATTRIBUTES END EARLY I=${inode}`, inode }
    : { kind: 'bad-attributes', message: `CORRUPT EXTENDED ATTRIBUTES I=${inode}`, inode };
  if (!check.mends(problem)) return;
  yield* check.sink.trimAttributes(inode, sound);
  yield* reload(check, inode, view);
}
