/** Reading from a disk that has bad sectors. */
import { SECTOR_BYTES } from './bytes';
import type { ByteSource } from './medium';

/** Whether a read failed because the disk did: the host's disk, or a simulated one. */
export function isUnreadable(error: unknown): boolean {
  return (error as { code?: unknown } | undefined)?.code === 'EIO';
}

/**
 * Reads all that can be read of a range, and leaves zeros for the rest. Returns the sectors that
 * failed, in order. A sector is tried twice at most, since a failing disk is slow to refuse.
 */
export function readAround(source: ByteSource, offset: number, into: Uint8Array): number[] {
  if (tryToRead(source, offset, into)) return [];
  const failed: number[] = [];
  for (let done = 0; done < into.length;) {
    const sector = Math.floor((offset + done) / SECTOR_BYTES);
    const piece = into.subarray(done, (sector + 1) * SECTOR_BYTES - offset);
    if (!tryToRead(source, offset + done, piece)) {
      piece.fill(0);
      failed.push(sector);
    }
    done += piece.length;
  }
  return failed;
}

/** A view of `source` that is `sizeBytes` long. What is unreadable, or past its end, is zeros. */
export function withZerosForLosses(source: ByteSource, sizeBytes = source.sizeBytes): ByteSource {
  return {
    sizeBytes,
    read(offset, into) {
      const present = offset < 0 ? 0 : Math.max(source.sizeBytes - offset, 0);
      if (present > 0) readAround(source, offset, into.subarray(0, present));
      into.fill(0, present);
    },
  };
}

function tryToRead(source: ByteSource, offset: number, into: Uint8Array): boolean {
  try {
    source.read(offset, into);
    return true;
  } catch (error) {
    if (isUnreadable(error)) return false;
    throw error;
  }
}
