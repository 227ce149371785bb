/** Files as a disk has them, whatever is in the cache. Reading them does not disturb the run. */
import type { ByteSource } from '../../../ufs/medium';
import { decodeText } from '../../../ufs/names';
import { findSuperblock, NotUfsError } from '../../../ufs/probe';
import { DamageError, type NumberedInode, VolumeReader } from '../../../ufs/reader';

export const ROOT_DEVICE = '/dev/ada0p2';
/** Enough to tell one version of a file from another. */
const TEXT_BYTES = 64;

/** The start of a file. */
export function textOnDisk(disk: ByteSource | undefined, path: string): string | undefined {
  return withFile(disk, path, (file, reader) => decodeText(reader.read(file, 0, TEXT_BYTES)));
}

export function firstAddressOnDisk(disk: ByteSource | undefined, path: string): number | undefined {
  return withFile(disk, path, (file) => file.pointers[0]);
}

/** A student may do anything to a machine, so a file that cannot be read counts as missing. */
function withFile<Result>(
  disk: ByteSource | undefined,
  path: string,
  use: (file: NumberedInode, reader: VolumeReader) => Result,
): Result | undefined {
  try {
    const reader = disk && new VolumeReader(disk, findSuperblock(disk));
    const file = reader?.lookup(path);
    return reader && file && use(file, reader);
  } catch (error) {
    if (error instanceof DamageError || error instanceof NotUfsError) return undefined;
    throw error;
  }
}
