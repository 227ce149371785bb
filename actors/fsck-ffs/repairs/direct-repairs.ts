/** The sink of a foreground check: each repair is an edit of the volume's own bytes. */
import type { Task } from '../../../messages/bus/task';
import { sectorsOf } from '../../../ufs/block-map';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { CHUNK_BYTES, removeEntry, retargetEntry } from '../../../ufs/directory';
import { fragmentsFor } from '../../../ufs/geometry';
import { SnapshotMark } from '../../../ufs/inode';
import type { Check, GroupRepair, RepairSink, StrayName } from '../check';
import type { Directory, DirectoryName } from '../survey/directory-tree';
import { freeRecord, placesOf, truncateFile, writePlace } from './file-editing';
import { LostFound } from './lost-found';
import { State, type Survey } from '../survey';

export class DirectRepairs implements RepairSink {
  /** The summary area is written once, when every group has been seen. */
  hasChangedSummary = false;

  /** It remembers what one look saw, so each look has its own. */
  private readonly lostFound = new WeakMap<Survey, LostFound>();

  constructor(private readonly check: Check) {}

  adjustBlockCount(inode: number, _found: number, right: number): Task {
    return this.check.volume.editInode(inode, (file) => (file.sectors = right));
  }

  mendLastBlock(inode: number, size: number): Task {
    return truncateFile(this.check, inode, size / this.check.fs.blockBytes);
  }

  trimAttributes(inode: number, bytes: number): Task {
    const { fs, volume } = this.check;
    return volume.editInode(inode, (file) => {
      file.sectors -= sectorsOf(
        fs,
        fragmentsFor(fs, file.attributeBytes) - fragmentsFor(fs, bytes),
      );
      file.attributeBytes = bytes;
      file.attributePointers.fill(0, Math.ceil(bytes / fs.blockBytes));
    });
  }

  *mendSnapshotMarks(inode: number, blocks: readonly number[]): Task {
    const { volume } = this.check;
    for (const block of blocks) {
      const places = yield* placesOf(volume, inode, block);
      yield* writePlace(volume, inode, places[places.length - 1], SnapshotMark.notUsed, 0);
    }
  }

  setParent({ firstAddress }: Directory, { inode }: Directory): Task {
    const { fs, volume } = this.check;
    return volume.edit(firstAddress * fs.fragmentBytes, CHUNK_BYTES, (chunk) =>
      retargetEntry(fs, chunk, 0, { name: '..', inode, kind: State.directory }),
    );
  }

  removeExtraName({ sector, name }: DirectoryName): Task {
    const { fs, volume } = this.check;
    return volume.edit(sector * SECTOR_BYTES, CHUNK_BYTES, (bytes) =>
      removeEntry(fs, bytes, 0, name),
    );
  }

  removeStrayName({ offset }: StrayName): Task {
    return freeRecord(this.check.volume, offset);
  }

  *canReconnect(): Task<boolean> {
    return true;
  }

  reconnect({ inode }: Directory): Task<boolean> {
    const { check } = this;
    const lostFound = this.lostFound.get(check.survey) ?? new LostFound(check);
    this.lostFound.set(check.survey, lostFound);
    return lostFound.adopt(inode);
  }

  adjustLinkCount(inode: number, delta: number): Task {
    return this.check.volume.editInode(inode, (file) => (file.links += delta));
  }

  release(inode: number): Task {
    return this.check.volume.clearInode(inode);
  }

  *mendGroup({ mended, summary }: GroupRepair): Task {
    const { volume } = this.check;
    this.hasChangedSummary ||= summary !== volume.summary[mended.number];
    volume.summary[mended.number] = summary;
    if (mended.isRecognisable) yield* volume.writeGroup(mended);
  }
}
