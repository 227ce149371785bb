/** What a superblock's check-hash can tell, and put right. */
import type { Task } from '../../../messages/bus/task';
import { isZero } from '../../../ufs/bytes';
import { CheckHash, correctOneBit } from '../../../ufs/check-hash';
import {
  decodeSuperblock,
  recordedOffset,
  SUPERBLOCK_MAX_BYTES,
  SUPERBLOCK_OFFSETS,
  type Superblock,
  superblockHashHolds,
  superblockHashRange,
} from '../../../ufs/superblock';
import type { Problem } from '../findings';
import type { Read } from './backups';

export const HASH_FAILED: Problem = {
  kind: 'superblock-hash',
  message: 'SUPERBLOCK CHECK-HASH FAILED',
};

/** The sizes that newfs gives a superblock. The field that says which may be the damaged one. */
const SIZES = [4096, 2048, 1536, 8192];

export function isVerified(fs: Superblock): boolean {
  return (fs.checkHashes & CheckHash.superblock) !== 0 && superblockHashHolds(fs);
}

/** The primary as it was written, if it has a check-hash and just one of its bits has changed. */
export function* correctedPrimary(read: Read): Task<Superblock | undefined> {
  const [offset] = SUPERBLOCK_OFFSETS;
  const found = yield* read(offset, SUPERBLOCK_MAX_BYTES);
  for (const superblockBytes of SIZES) {
    const range = superblockHashRange({ superblockBytes });
    if (isZero(found, range.field, range.field + 4)) return undefined;
    for (const littleEndian of [true, false]) {
      const bytes = found.slice();
      const fs = correctOneBit(bytes, range, littleEndian) && decodeSuperblock(bytes, offset);
      if (fs && isVerified(fs) && recordedOffset(fs) === offset) return fs;
    }
  }
  return undefined;
}
