/** newfs as a command: the volume, and FreeBSD's account of it. */
import { sectorsOf } from '../block-map';
import type { ToolOutput } from '../flags';
import { backupSuperblockAddress } from '../geometry';
import type { Medium } from '../medium';
import { printable } from '../names';
import { newfs, type NewfsOptions } from '.';
import { hasFlag, type Superblock, VolumeFlag } from '../superblock';

const LINE_COLUMNS = 80;

/** Throws `ToolError`, before anything is written. */
export function runNewfs(
  medium: Medium,
  name: string,
  options: NewfsOptions,
  out: ToolOutput,
): Superblock {
  const fs = newfs(medium, options, (line) => out.warn(line));
  for (const line of describeNewVolume(fs, name)) out.print(line);
  return fs;
}

export function* describeNewVolume(fs: Superblock, name: string): Generator<string, void> {
  const megabytes = (fragments: number, decimals: number): string =>
    `${fixed((fragments * fs.fragmentBytes) / 2 ** 20, decimals)}MB`;
  const size = `${megabytes(fs.sizeFragments, 1)} (${sectorsOf(fs, fs.sizeFragments)} sectors)`;
  yield `${printable(name)}: ${size} block size ${fs.blockBytes}, fragment size ${fs.fragmentBytes}`;
  const blocks = Math.floor(fs.fragmentsPerGroup / fs.fragmentsPerBlock);
  const group = `${megabytes(fs.fragmentsPerGroup, 2)}, ${blocks} blks, ${fs.inodesPerGroup} inodes`;
  yield `\tusing ${fs.groupCount} cylinder groups of ${group}.`;
  if (hasFlag(fs, VolumeFlag.softUpdates)) yield '\twith soft updates';

  yield 'super-block backups (for fsck_ffs -b #) at:';
  let line = '';
  for (let number = 0; number < fs.groupCount; number++) {
    const sector = sectorsOf(fs, backupSuperblockAddress(fs, number));
    const word = ` ${sector}${number < fs.groupCount - 1 ? ',' : ''}`;
    if (line.length + word.length >= LINE_COLUMNS) {
      yield line;
      line = '';
    }
    line += word;
  }
  yield line;
}

/** As C prints it: an exact half goes to the even digit, where `toFixed` would go up. */
function fixed(value: number, decimals: number): string {
  const scaled = value * 10 ** decimals;
  return (scaled % 2 === 0.5 ? Math.floor(scaled) / 10 ** decimals : value).toFixed(decimals);
}
