/** Numbers whose bits or values have names. */
import { FsckStatus } from '../fsck-ffs';
import { OpenFlag } from '../system-calls';
import { AttributeSpace } from '../../ufs/extended-attributes';
import { FileFlag } from '../../ufs/inode';
import { VolumeFlag } from '../../ufs/superblock';

type Table = Readonly<Record<string, number>>;

/** `A|B`. Bits without a name are shown as a number. */
function bitNames(table: Table, value: number): string {
  const named = Object.entries(table).filter(([, bit]) => value & bit);
  const others = named.reduce((rest, [, bit]) => rest & ~bit, value) >>> 0;
  const names = named.map(([name]) => name);
  return [...names, ...(others === 0 ? [] : [`0x${others.toString(16)}`])].join('|') || 'none';
}

/** A field of a message, in words, if it is one of those that hold flags. */
export function flagsField(type: string, name: string, value: number): string | undefined {
  if (type.endsWith('setVolumeFlags')) return `${name}=${bitNames(VolumeFlag, value)}`;
  if (name === 'space') {
    const space = Object.entries(AttributeSpace).find(([, number]) => number === value);
    return space && `space=${space[0]}`;
  }
  if (name !== 'flags') return undefined;
  if (type !== 'open' && type !== 'fhopen') return `flags=${bitNames(FileFlag, value)}`;
  // Reading alone is the absence of the two bits for writing.
  if (value % 4 !== 0) return bitNames(OpenFlag, value);
  return value === 0 ? 'O_RDONLY' : `O_RDONLY|${bitNames(OpenFlag, value)}`;
}

const STATUS_MEANINGS: Readonly<Record<keyof typeof FsckStatus, string>> = {
  ok: 'passed',
  noSuperblock: 'no superblock',
  needsForeground: 'needs a foreground check',
  noSoftUpdates: 'no soft updates',
  alreadyClean: 'clean',
  failed: 'failed',
  runAgain: 'must be run again',
};

/** "7 (clean)". To `-F`, a status of 0 has a meaning of its own. */
export function statusText(status: number, isProbe = false): string {
  if (isProbe && status === FsckStatus.ok) return `${status} (can wait for the background)`;
  const name = Object.entries(FsckStatus).find(([, number]) => number === status)?.[0];
  return name ? `${status} (${STATUS_MEANINGS[name as keyof typeof FsckStatus]})` : String(status);
}
