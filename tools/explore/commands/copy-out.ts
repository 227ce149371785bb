/**
 * Copies a directory of a crash state to the host. It reads the disks directly, since to boot a
 * machine for each state would take longer than most checks do.
 */
import { hostFiles } from '../../../boot/host/files';
import { runWithoutSleeping, type Task } from '../../../messages/bus/task';
import { FileType, fileType, isDirectory, WHITEOUT_INODE } from '../../../ufs/inode';
import type { ByteSource } from '../../../ufs/medium';
import { DamageError, type NumberedInode, VolumeReader } from '../../../ufs/reader';

/** Until it is whole and has its own mode, a directory is private. */
const PRIVATE_DIRECTORY = 0o700;

const host = hostFiles();

/**
 * `target` must not exist. FIFOs, sockets and devices are left out. Throws `DamageError` or
 * `NotUfsError` for the disks, and `SystemError` for the host.
 */
export function copyOut(disk: ByteSource, path: string, target: string): void {
  const reader = new VolumeReader(disk);
  const top = reader.lookup(path);
  if (!top) throw new DamageError(`${path} is missing`);
  runWithoutSleeping(new VolumeCopy(reader).copy(top, target, []));
}

class VolumeCopy {
  /** Where the first name of each file was copied to. */
  private readonly copies = new Map<number, string>();

  constructor(private readonly reader: VolumeReader) {}

  /** A directory that a crash has left with two names is copied twice, but never into itself. */
  *copy(file: NumberedInode, target: string, above: readonly number[]): Task {
    if (above.includes(file.number)) return;
    if (!isDirectory(file)) {
      yield* this.copyFile(file, target);
      return;
    }
    yield* host.makeDirectory(target, PRIVATE_DIRECTORY);
    for (const { name, inode } of this.reader.entries(file)) {
      if (name === '.' || name === '..' || inode === WHITEOUT_INODE) continue;
      yield* this.copy(this.reader.inode(inode), `${target}/${name}`, [...above, file.number]);
    }
    yield* host.setStatus(target, file);
  }

  private *copyFile(file: NumberedInode, target: string): Task {
    const { reader } = this;
    const earlier = this.copies.get(file.number);
    if (earlier !== undefined) {
      yield* host.makeLink(target, earlier);
    } else if (fileType(file.mode) === FileType.symlink) {
      yield* host.makeSymlink(target, reader.linkTarget(file));
      yield* host.setStatus(target, file);
      this.copies.set(file.number, target);
    } else if (fileType(file.mode) === FileType.regular) {
      const { blockBytes } = reader.fs;
      yield* host.writeAtOnce(target, file, (put) => {
        for (const { block } of reader.storedBlocks(file)) {
          put(block * blockBytes, reader.read(file, block * blockBytes, blockBytes));
        }
        return file.size;
      });
      this.copies.set(file.number, target);
    }
  }
}
