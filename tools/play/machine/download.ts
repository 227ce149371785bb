/** A disk as a raw image. Most of one is zeros, which all share one piece of memory. */
import { imageName } from '../../../boot/config/device-names';
import { isZero } from '../../../ufs/bytes';
import type { ByteSource } from '../../../ufs/medium';
import type { Replies } from '../protocol';

const CHUNK_BYTES = 2 ** 20;

export function downloadOf(device: string, disk: ByteSource): Replies['download'] {
  const buffer = new Uint8Array(CHUNK_BYTES);
  const zeros = new Blob([buffer]);
  const parts: Blob[] = [];
  for (let offset = 0; offset < disk.sizeBytes; offset += CHUNK_BYTES) {
    const chunk = buffer.subarray(0, disk.sizeBytes - offset);
    disk.read(offset, chunk);
    parts.push(isZero(chunk) ? zeros.slice(0, chunk.length) : new Blob([chunk]));
  }
  return { name: imageName(device), file: new Blob(parts, { type: 'application/octet-stream' }) };
}
