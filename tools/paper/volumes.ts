/** The paper's two volumes. It gives their sizes and numbers of files, but not what the files were. */
import { DiskStore } from '../../actors/disk-driver/store';
import { parseNewfsFlags } from '../../ufs/newfs';
import { VolumeBuilder } from '../volumes/builder';
import { fillWithSourceTree } from '../volumes/source-tree';

export interface VolumeSpec {
  readonly name: string;
  readonly sizeBytes: number;
  readonly blockBytes: number;
  readonly fragmentBytes: number;
  /** As fsck counts them: with the directories. */
  readonly files: number;
}

export const VOLUMES = {
  small: {
    name: '0.5 GB',
    sizeBytes: 512 * 2 ** 20,
    blockBytes: 8192,
    fragmentBytes: 1024,
    files: 70_874,
  },
  large: {
    name: '7.7 GB',
    sizeBytes: 7885 * 2 ** 20,
    blockBytes: 16_384,
    fragmentBytes: 2048,
    files: 520_715,
  },
} as const satisfies Record<string, VolumeSpec>;

export type Size = keyof typeof VOLUMES;

/** As df reports it: of the space outside the reserve. */
export const FULLNESS = 0.9;
/** What newfs gave in 2001. */
const FRAGMENTS_PER_INODE = 4;
/** The day of the paper's kernel, 30 December 2001. */
const MADE_SECONDS = 1_009_713_600;

function newfsFlags({ blockBytes, fragmentBytes }: VolumeSpec): string {
  return `-O 1 -b ${blockBytes} -f ${fragmentBytes} -i ${FRAGMENTS_PER_INODE * fragmentBytes}`;
}

/** The volume as newfs leaves it, in the words of `--disk`. It has no soft updates. */
export function emptyVolume(spec: VolumeSpec): string {
  return `new:${spec.sizeBytes}:${newfsFlags(spec)}`;
}

/** A clean UFS1 volume with soft updates. */
export function buildVolume(spec: VolumeSpec): DiskStore {
  const disk = new DiskStore(spec.sizeBytes);
  const { options } = parseNewfsFlags(`${newfsFlags(spec)} -U`.split(' '));
  const builder = new VolumeBuilder(disk, { ...options, timeSeconds: MADE_SECONDS, seed: 1 });
  fillWithSourceTree(builder, { files: spec.files, fullness: FULLNESS, order: 'restored' });
  return disk;
}
