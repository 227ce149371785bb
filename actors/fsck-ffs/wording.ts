/** The phrases that fsck_ffs builds its messages from. People search for these, so they are FreeBSD's. */
import { freeFragmentTotal } from '../../ufs/geometry';
import { type Inode, isDirectory } from '../../ufs/inode';
import type { Superblock } from '../../ufs/superblock';
import { dateParts } from '../../ufs/time';

export const PHASES: Readonly<Record<string, string>> = {
  '1': 'Check Blocks and Sizes',
  '1b': 'Rescan For More DUPS',
  '2': 'Check Pathnames',
  '3': 'Check Connectivity',
  '4': 'Check Reference Counts',
  '5': 'Check Cyl groups',
};

export function fileOrDirectory(inode: Inode): string {
  return isDirectory(inode) ? 'DIR' : 'FILE';
}

export function describeInode(number: number, { uid, mode, size, mtime }: Inode): string {
  const owner = uid === 0 ? 'root' : uid;
  const { day, time, year } = dateParts(mtime.seconds);
  const when = `${day} ${time.slice(0, 5)} ${year}`;
  return `I=${number}  OWNER=${owner} MODE=${mode.toString(8)}\nSIZE=${size} MTIME=${when} `;
}

export function describeFreeSpace(fs: Superblock): string {
  const { freeFragments, freeBlocks } = fs.totals;
  const percent = ((100 * freeFragments) / fs.dataFragments).toFixed(1);
  const parts = `${freeFragments} frags, ${freeBlocks} blocks, ${percent}% fragmentation`;
  return `${freeFragmentTotal(fs)} free (${parts})`;
}

export function describeUse(fs: Superblock, files: number, usedFragments: number): string {
  return `${files} files, ${usedFragments} used, ${describeFreeSpace(fs)}`;
}

/** What -d prints: how the volume is being read. */
export function describeLayout(fs: Superblock): string {
  const order = fs.littleEndian ? 'little-endian' : 'big-endian';
  const sizes = `${fs.blockBytes}-byte blocks, ${fs.fragmentBytes}-byte fragments`;
  const groups = `${fs.groupCount} groups of ${fs.fragmentsPerGroup} fragments and ${fs.inodesPerGroup} inodes`;
  return `UFS${fs.version}, ${order}, laid out as ${fs.system}'s, superblock at ${fs.offset}\n${sizes}, ${groups}`;
}
