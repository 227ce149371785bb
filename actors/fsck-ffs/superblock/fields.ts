/** The superblock's fields that no pass relies on, and that other systems do. */
import { isZero, SECTOR_BYTES } from '../../../ufs/bytes';
import { MAX_CLUSTER_SUMMARY } from '../../../ufs/cylinder-group';
import { maxFileBlocks } from '../../../ufs/block-map';
import { hasWideSizes, type Superblock, superblockHashHolds } from '../../../ufs/superblock';
import { type ExtraField, readExtra, writeExtras } from '../../../ufs/superblock-extras';
import type { Judge, Problem } from '../findings';
import { HASH_FAILED } from './hash';

/** The rest of `fs_cstotal`, which nothing uses and FreeBSD's check wants zero. */
const SPARE_TOTALS = [1040, 1072] as const;
const SPARES_WRONG: Problem = {
  kind: 'superblock-counts',
  message: 'SUMMARY BLK COUNT(S) WRONG IN SUPERBLK',
};

/** A field, its usual value, and whether another value is one that some system writes. */
type Expectation = [field: ExtraField, usual: number | bigint, allows?: (found: bigint) => boolean];

/** Says whether the superblock must be written again. */
export function checkSuperblock(fs: Superblock, judge: Judge): boolean {
  let isChanged = !superblockHashHolds(fs) && judge.mends(HASH_FAILED);
  const mends = (what: string): boolean => {
    const answer = judge.mends({ kind: 'superblock-field', message: `${what} IN SUPERBLOCK` });
    isChanged ||= answer;
    return answer;
  };
  if (![0, 1].includes(fs.optimizeForSpace) && mends('UNDEFINED OPTIMIZATION'))
    fs.optimizeForSpace = 0;
  for (const [field, usual] of wrongFields(fs)) {
    if (mends(`IMPOSSIBLE fs_${field}=${readExtra(fs, field)}`))
      writeExtras(fs, { [field]: usual });
  }
  if (hasWideSizes(fs) && !isZero(fs.raw, ...SPARE_TOTALS) && judge.mends(SPARES_WRONG)) {
    // The clones of a superblock share its bytes.
    Object.assign(fs, { raw: fs.raw.slice().fill(0, ...SPARE_TOTALS) });
    isChanged = true;
  }
  return isChanged;
}

export function wrongFields(fs: Superblock): Expectation[] {
  return expectations(fs).filter(([field, usual, allows]) => {
    const found = readExtra(fs, field);
    return found !== BigInt(usual) && !allows?.(found);
  });
}

function expectations(fs: Superblock): Expectation[] {
  const { blockBytes, fragmentBytes } = fs;
  const sectorShift = Math.log2(fragmentBytes / SECTOR_BYTES);
  const derived: Expectation[] = [
    ['bmask', -blockBytes],
    ['fmask', -fragmentBytes],
    ['qbmask', blockBytes - 1],
    ['qfmask', fragmentBytes - 1],
    ['bshift', Math.log2(blockBytes)],
    ['fshift', Math.log2(fragmentBytes)],
    ['fragshift', Math.log2(fs.fragmentsPerBlock)],
    // NetBSD and OpenBSD count in the disk's own sectors, which may be larger.
    ['fsbtodb', sectorShift, (shift) => shift >= 0 && shift < sectorShift],
  ];
  if (fs.system !== 'FreeBSD' && fs.system !== 'NetBSD') return derived;
  const largestFile = BigInt(maxFileBlocks(fs)) * BigInt(blockBytes) - 1n;
  const mostExtent = MAX_CLUSTER_SUMMARY * blockBytes;
  return [
    ...derived,
    // Some kernels write back a lower limit of their own.
    [
      'maxfilesize',
      largestFile,
      (size) => size < largestFile && isPowerOfTwo(size + 1n) && size >= 2 ** 31 - 1,
    ],
    [
      'maxbsize',
      blockBytes,
      (size) => isPowerOfTwo(size) && size > blockBytes && size <= mostExtent,
    ],
  ];
}

function isPowerOfTwo(value: bigint): boolean {
  return value > 0n && (value & (value - 1n)) === 0n;
}
