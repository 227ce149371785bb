/** dump's first passes: which inodes are in use, and which of them go on the tape. */
import type { Task } from '../../../../messages/bus/task';
import { RECORD_BYTES, RECORDS_PER_HEADER } from '../../../../ufs/dump-format';
import { SECTOR_BYTES } from '../../../../ufs/bytes';
import { FileFlag, isDirectory, isSnapshot, ROOT_INODE } from '../../../../ufs/inode';
import { DamageError, type NumberedInode, type VolumeReader } from '../../../../ufs/reader';
import { isComponent } from '../../libc/paths';
import type { StagedDevice } from '../../shell/staged-device';

/** A volume that does not change: a snapshot, or a device that nobody writes. */
export interface StillVolume {
  readonly device: StagedDevice;
  readonly reader: VolumeReader;
}

export interface Selection {
  /** Files that have not changed since then are left out. */
  readonly since: number;
  /** Whether to leave out what has the nodump flag, and all that is below it. */
  readonly honoursNodump: boolean;
}

interface Reached {
  readonly inode: NumberedInode;
  readonly parent: Reached | undefined;
  readonly isExcluded: boolean;
}

/**
 * It follows names from the root, so what a crash has orphaned is not dumped. Each file that is
 * dumped brings the directories above it, since restore finds files by their names.
 */
export class Survey {
  readonly used = new Set([ROOT_INODE]);
  readonly directories = new Set([ROOT_INODE]);
  readonly files = new Set<number>();
  /** About how many records the files will take. */
  records = 0;

  constructor(
    private readonly volume: StillVolume,
    private readonly selection: Selection,
  ) {}

  *run(): Task {
    const { device, reader } = this.volume;
    const root = yield* device.run(() => reader.inode(ROOT_INODE));
    this.count(root);
    const waiting: Reached[] = [{ inode: root, parent: undefined, isExcluded: false }];
    for (let parent = waiting.pop(); parent; parent = waiting.pop()) {
      const directory = parent.inode;
      for (const entry of yield* device.run(() => reader.entries(directory))) {
        if (!isComponent(entry.name) || entry.inode < ROOT_INODE) continue;
        const inode = yield* device.run(() => reader.inode(entry.inode));
        if (inode.mode === 0)
          throw new DamageError(`inode ${inode.number} is free, but has a name`);
        const isFlagged = this.selection.honoursNodump && (inode.flags & FileFlag.UF_NODUMP) !== 0;
        const reached = { inode, parent, isExcluded: parent.isExcluded || isFlagged };
        if (isDirectory(inode) && !this.used.has(inode.number)) waiting.push(reached);
        this.used.add(inode.number);
        if (!reached.isExcluded && this.hasChanged(inode)) this.include(reached);
      }
    }
  }

  private hasChanged({ mtime, ctime }: NumberedInode): boolean {
    const { since } = this.selection;
    return since === 0 || mtime.seconds >= since || ctime.seconds >= since;
  }

  private include(file: Reached): void {
    for (let link: Reached | undefined = file; link; link = link.parent) {
      const { inode } = link;
      const chosen = isDirectory(inode) ? this.directories : this.files;
      if (!chosen.has(inode.number)) this.count(inode);
      else if (link !== file) return;
      chosen.add(inode.number);
    }
  }

  private count(inode: NumberedInode): void {
    const size = isSnapshot(inode) ? 0 : inode.size;
    const held = inode.inlineTarget ? size : Math.min(size, inode.sectors * SECTOR_BYTES);
    const headers = Math.max(Math.ceil(size / RECORD_BYTES / RECORDS_PER_HEADER), 1);
    this.records += headers + Math.ceil(held / RECORD_BYTES);
  }
}
