/** Writes a disk out as a sparse file, in a time that follows what it holds and not its size. */
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { DiskStore } from '../../actors/disk-driver/store';
import { nonZeroRuns } from '../../ufs/bytes';
import type { ByteSource } from '../../ufs/medium';
import { ImageFile } from './image-file';
import { type OutputFile, replaceFile } from './output-file';

const CHUNK_BYTES = 2 ** 20;
/** Reading through this many bytes of holes takes longer than starting a program. */
const MANY_HOLE_BYTES = 2 ** 26;

export function saveImage(path: string, disk: ByteSource): void {
  replaceFile(path, (file) => {
    copy(disk, file);
    file.resize(disk.sizeBytes);
  });
}

function copy(source: ByteSource, file: OutputFile): void {
  if (source instanceof DiskStore) {
    if (source.base) copy(source.base, file);
    for (const { offset, bytes } of source.writtenPages()) file.write(bytes, offset);
  } else if (source instanceof ImageFile && source.unpacked) {
    copy(source.unpacked, file);
  } else if (!(source instanceof ImageFile && copiedAroundHoles(source, file))) {
    copyByScanning(source, file);
  }
}

/** Node.js cannot ask where a file's holes are. The host's `cp` can, where there is one. */
function copiedAroundHoles({ path }: ImageFile, file: OutputFile): boolean {
  const status = statSync(path, { throwIfNoEntry: false });
  if (!status || status.size - status.blocks * 512 < MANY_HOLE_BYTES) return false;
  return spawnSync('cp', ['--', path, file.draftPath], { stdio: 'ignore' }).status === 0;
}

function copyByScanning(source: ByteSource, file: OutputFile): void {
  const buffer = new Uint8Array(CHUNK_BYTES);
  for (let offset = 0; offset < source.sizeBytes; offset += CHUNK_BYTES) {
    const chunk = buffer.subarray(0, source.sizeBytes - offset);
    source.read(offset, chunk);
    for (const [start, run] of nonZeroRuns(chunk)) file.write(run, offset + start);
  }
}
