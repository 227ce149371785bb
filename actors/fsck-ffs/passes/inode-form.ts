/** The part of pass 1 that judges an inode by its own bytes. */
import type { Task } from '../../../messages/bus/task';
import { inodeOffset } from '../../../ufs/geometry';
import {
  correctInode,
  FileFlag,
  FileType,
  type Inode,
  inodeHashHolds,
  TYPE_MASK,
} from '../../../ufs/inode';
import type { Check } from '../check';
import type { InodeView } from '../reading/inode-view';
import { salvageInode } from '../repairs/inode-salvage';
import { State } from '../survey';

export function isWellFormed(inode: InodeView): boolean {
  return (
    inode.isCoherent &&
    inode.hasCoherentAttributes &&
    !isOverlongLink(inode) &&
    !isFalseSnapshot(inode) &&
    inodeHashHolds(inode.fs, inode.raw.bytes, inode.at)
  );
}

/** No system makes a target longer than a block, and the kernel will not load one. */
function isOverlongLink({ type, size, fs }: InodeView): boolean {
  return type === FileType.symlink && size > fs.blockBytes;
}

/** A snapshot with a name is as long as its volume. The kernel will not read any other as one. */
function isFalseSnapshot(inode: InodeView): boolean {
  if (!inode.hasSnapshotFlag) return false;
  const { fs, size } = inode;
  return (
    !inode.isSnapshot || (inode.links > 0 && size > 0 && size < fs.sizeFragments * fs.fragmentBytes)
  );
}

/** Brings the view up to date with a repair. */
export function* reload({ volume }: Check, number: number, inode: InodeView): Task {
  inode.raw.bytes.set(yield* volume.readInodeBytes(number), inode.at);
  inode.moveTo(inode.at);
}

/** Deals with an inode that is neither free nor well formed. Says whether it is then a file. */
export function* mendInode(check: Check, number: number, inode: InodeView): Task<boolean> {
  const { fs, volume } = check;
  const subject = { inode: number };
  const hashFailed = {
    kind: 'inode-hash',
    message: `INODE CHECK-HASH FAILED I=${number}`,
    ...subject,
  } as const;

  function* edit(change: (inode: Inode) => unknown): Task {
    yield* volume.editInode(number, change);
    yield* reload(check, number, inode);
  }

  const corrected = inode.raw.bytes.slice(inode.at, inode.at + fs.inodeBytes);
  const isOneBitOut = correctInode(fs, corrected, 0);
  if (isOneBitOut && check.mends(hashFailed)) {
    yield* volume.edit(inodeOffset(fs, number), fs.inodeBytes, (bytes) => bytes.set(corrected));
    yield* reload(check, number, inode);
    if (inode.isFree) return false;
  }
  const salvaged = inode.isCoherent ? undefined : yield* salvageInode(volume, number, inode);
  if (salvaged) {
    const message = `TYPE, SIZE AND POINTERS DISAGREE I=${number}`;
    if (check.mends({ kind: 'misshapen-inode', message, ...subject }))
      yield* edit((file) => Object.assign(file, salvaged));
  }
  if (inode.type === 0) {
    const message = `PARTIALLY ALLOCATED INODE I=${number}`;
    if (check.mends({ kind: 'partial-inode', message, ...subject })) {
      yield* volume.clearInode(number);
    }
    return false;
  }
  // badsect(8) marks a file with this type to keep a bad block out of use.
  if (inode.type === TYPE_MASK && check.settings.isAttended) {
    const message = `BAD BLOCK FILE I=${number}`;
    if (check.mends({ kind: 'bad-block-file', message, ...subject })) {
      yield* edit((file) => (file.mode = FileType.regular | 0o600));
    }
  }
  if (!inode.isCoherent) {
    const message = `UNKNOWN FILE TYPE I=${number}`;
    if (check.mends({ kind: 'unknown-type', message, ...subject })) {
      yield* volume.clearInode(number);
    } else {
      check.survey.setState(number, State.senseless);
    }
    return false;
  }
  if (!isOneBitOut && !inodeHashHolds(fs, inode.raw.bytes, inode.at) && check.mends(hashFailed)) {
    yield* edit(() => undefined);
  }
  if (isOverlongLink(inode)) {
    const message = `SYMBOLIC LINK TOO LONG I=${number}`;
    if (check.mends({ kind: 'overlong-link', message, ...subject })) {
      yield* edit((file) => (file.mode = FileType.regular | 0o600));
    }
  }
  if (isFalseSnapshot(inode)) {
    const message = `SNAPSHOT FLAG ON A FILE THAT IS NOT A SNAPSHOT I=${number}`;
    if (check.mends({ kind: 'false-snapshot', message, ...subject })) {
      yield* edit((file) => (file.flags &= ~FileFlag.SF_SNAPSHOT));
    }
  }
  if (!inode.hasCoherentAttributes) {
    const message = `CORRUPT EXTENDED ATTRIBUTES I=${number}`;
    if (check.mends({ kind: 'bad-attributes', message, ...subject })) {
      yield* edit((file) => Object.assign(file, { attributeBytes: 0, attributePointers: [0, 0] }));
    }
  }
  return true;
}
