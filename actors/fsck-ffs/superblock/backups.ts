/** Comparing the primary superblock with its backups, in the fields that never change. */
import type { Task } from '../../../messages/bus/task';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { CylinderGroup, GroupField } from '../../../ufs/cylinder-group';
import { groupMapAddress } from '../../../ufs/geometry';
import { INODE_POINTERS } from '../../../ufs/inode';
import { backupOffset, readBackup } from '../../../ufs/placement';
import {
  decodeSuperblock,
  encodeSuperblock,
  hasWideSizes,
  type Superblock,
  VolumeFlag,
} from '../../../ufs/superblock';
import { readExtra, writeExtras } from '../../../ufs/superblock-extras';
import { isPossible, isSameVolume } from '../../../ufs/superblock-search';
import { OLD_FLAGS } from '../../../ufs/systems';
import type { Judge } from '../findings';
import type { ExaminedVolume } from '../reading/volume';
import { wrongFields } from './fields';
import { isVerified } from './hash';

export type Read = (offset: number, length: number) => Task<Uint8Array>;

export const DISAGREEMENT = 'VALUES IN SUPER BLOCK DISAGREE WITH THOSE IN LAST ALTERNATE';

/** What FreeBSD wants the last backup to agree on before it will check a volume. */
// prettier-ignore
const SHAPE = [
  'version', 'backupAddress', 'mapAddress', 'inodesAddress', 'dataAddress', 'groupCount',
  'blockBytes', 'fragmentBytes', 'fragmentsPerBlock', 'superblockBytes', 'summaryBytes',
  'inodesPerGroup', 'fragmentsPerGroup', 'pointersPerBlock', 'inodesPerBlock',
] as const;
const SHAPE_EXTRAS = ['bmask', 'fmask', 'bshift', 'fshift', 'fragshift', 'fsbtodb'] as const;

type ByteRange = readonly [start: number, end: number];

/** What only newfs and growfs write, and they to every copy. */
const FIXED: readonly ByteRange[] = [
  [8, 32], // fs_sblkno to fs_old_cgmask
  [44, 60], // fs_ncg to fs_frag
  [72, 88], // fs_bmask to fs_fshift
  [96, 108], // fs_fragshift to fs_sbsize
  [116, 128], // fs_nindir to fs_old_nspf
  [144, 152], // fs_id
  [156, 164], // fs_cssize, fs_cgsize
  [168, 192], // fs_old_nsect to fs_fpg
  [1316, 1328], // fs_contigsumsize to fs_old_inodefmt
  [1336, 1352], // fs_qbmask, fs_qfmask
  [1356, 1364], // fs_old_postblformat, fs_old_nrpos
  [1372, 1376], // fs_magic
];
const FIXED_WIDE: readonly ByteRange[] = [
  [860, 864], // fs_maxbsize
  [1000, 1008], // fs_sblockloc
  [1080, 1104], // fs_size to fs_csaddr
];
const FIXED_NARROW: readonly ByteRange[] = [
  [36, 44], // fs_old_size, fs_old_dsize
  [152, 156], // fs_old_csaddr
];
/** With more wrong than this, the rest of a primary is not to be believed either. */
const MOST_PATCHED_BYTES = 16;

/** The bytes of `raw` that differ from the backup's, and should not. */
function differences(raw: Uint8Array, backup: Superblock): number[] {
  const offsets: number[] = [];
  for (const [start, end] of [...FIXED, ...(hasWideSizes(backup) ? FIXED_WIDE : FIXED_NARROW)]) {
    for (let at = start; at < end; at++) if (raw[at] !== backup.raw[at]) offsets.push(at);
  }
  // A kernel sets this bit in the primary of an old volume, and nothing clears it.
  if (backup.raw[OLD_FLAGS] & ~raw[OLD_FLAGS] & VolumeFlag.flagsUpdated) offsets.push(OLD_FLAGS);
  return offsets;
}

function agrees(fs: Superblock, backup: Superblock | undefined): boolean {
  return backup !== undefined && differences(fs.raw, backup).length === 0;
}

/** A primary with its fixed fields taken from a backup. Undefined if it is too far gone. */
export function withFixedFields(
  primary: Uint8Array,
  offset: number,
  backup: Superblock,
): Superblock | undefined {
  const wrong = differences(primary, backup);
  if (wrong.length > MOST_PATCHED_BYTES) return undefined;
  const raw = primary.slice();
  for (const at of wrong) raw[at] = backup.raw[at];
  const fs = decodeSuperblock(raw, offset);
  if (!fs) return undefined;
  if (!isPossible(fs)) fs.minFreePercent = backup.minFreePercent;
  if (!isPossible(fs)) return undefined;
  // This renews the check-hash, which the check would otherwise report as well.
  fs.raw.set(encodeSuperblock(fs));
  return fs;
}

/**
 * A primary can be possible and still wrong. Gives the backup that shows it to be, if one does: two
 * that agree outvote it, and a lone one wins if it fits the volume better.
 */
export function* outvote(
  read: Read,
  primary: Superblock,
  known: readonly Superblock[] = [],
): Task<Superblock | undefined> {
  if (isVerified(primary)) return undefined;
  if (agrees(primary, yield* readBackup(read, primary, primary.groupCount - 1))) return undefined;
  const first = [yield* readBackup(read, primary, 0), ...known].find(
    (backup) =>
      backup &&
      backup.offset !== primary.offset &&
      isPossible(backup) &&
      isSameVolume(backup, primary),
  );
  if (!first || agrees(primary, first)) return undefined;
  const last = yield* readBackup(read, first, first.groupCount - 1);
  if (last?.offset !== first.offset && agrees(first, last)) return first;
  return (yield* misfits(read, first)) < (yield* misfits(read, primary)) ? first : undefined;
}

/** In how many ways a superblock differs from what newfs makes, or from the first group's header. */
function* misfits(read: Read, fs: Superblock): Task<number> {
  const header = yield* read(groupMapAddress(fs, 0) * fs.fragmentBytes, SECTOR_BYTES);
  const group = new CylinderGroup(fs, 0, header);
  const metadata = fs.backupAddress + fs.groupCount * (fs.dataAddress - fs.backupAddress);
  const fits = [
    group.isRecognisable,
    group.get(GroupField.end) === group.layout.end,
    group.get(GroupField.fragments) === group.fragments,
    fs.system === 'FreeBSD',
    fs.backupAddress % fs.fragmentsPerBlock === 0 && (yield* readBackup(read, fs, 0)) !== undefined,
    fs.groupBytes % fs.fragmentBytes === 0,
    fs.superblockBytes % SECTOR_BYTES === 0,
    fs.summaryAddress === fs.dataAddress,
    fs.dataFragments === fs.sizeFragments - metadata - fs.summaryBytes / fs.fragmentBytes,
    fs.maxInlineLinkBytes === INODE_POINTERS * fs.pointerBytes,
    Number(readExtra(fs, 'fsbtodb')) === Math.log2(fs.fragmentBytes / SECTOR_BYTES),
  ];
  return fits.filter((fit) => !fit).length + wrongFields(fs).length;
}

/** Once the primary has been settled on, it is the last backup that is wrong if they differ. */
export function* checkLastBackup(volume: ExaminedVolume, judge: Judge): Task {
  const { fs, source } = volume;
  const group = fs.groupCount - 1;
  if (backupOffset(fs, group) < fs.offset + fs.superblockBytes) return;
  const last = yield* readBackup((offset, length) => source.read(offset, length), fs, group);
  const isRight =
    last !== undefined &&
    SHAPE.every((field) => last[field] === fs[field]) &&
    SHAPE_EXTRAS.every((field) => readExtra(last, field) === readExtra(fs, field));
  if (!isRight && judge.mends({ kind: 'bad-backup', message: DISAGREEMENT }))
    yield* writeBackup(volume, group);
}

export function writeBackup(volume: ExaminedVolume, group: number): Task {
  const { fs } = volume;
  const offset = backupOffset(fs, group);
  const copy = { ...fs, raw: fs.raw.slice() };
  writeExtras(copy, { sblockactualloc: offset });
  return volume.write(offset / fs.fragmentBytes, encodeSuperblock(copy));
}
