/** The sink of a foreground check: each repair is an edit of the volume's own bytes. */
import type { Task } from '../../../messages/bus/task';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { CHUNK_BYTES, removeEntry, retargetEntry } from '../../../ufs/directory';
import type { Check, GroupRepair, RepairSink } from '../check';
import type { Directory, DirectoryName } from '../survey/directory-tree';
import { truncateFile } from './file-editing';
import { State } from '../survey';

export class DirectRepairs implements RepairSink {
  /** The summary area is written once, when every group has been seen. */
  hasChangedSummary = false;

  constructor(private readonly check: Check) {}

  adjustBlockCount(inode: number, _found: number, right: number): Task {
    return this.check.volume.editInode(inode, (file) => (file.sectors = right));
  }

  mendLastBlock(inode: number, size: number): Task {
    return truncateFile(this.check, inode, size / this.check.fs.blockBytes);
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
