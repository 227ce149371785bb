/** The head of dumpfs's output: the superblock's fields under their BSD names. */
import { CheckHash } from '../check-hash';
import { printable } from '../names';
import { hasFlag, type Superblock, VolumeFlag, volumeId } from '../superblock';
import { type ExtraField, readExtra } from '../superblock-extras';
import { calendarTime } from '../time';

/** A line for UFS1 or UFS2 alone begins with that digit. `{name}` is a field's value. */
// prettier-ignore
const LAYOUT = [
  '  magic\t{magic} (UFS{version})\ttime\t{time}',
  '1 id\t[ {id} ]',
  '2 superblock location\t{sblockloc}\tid\t[ {id} ]',
  '  ncg\t{groupCount}\tsize\t{sizeFragments}\tblocks\t{dataFragments}',
  '  bsize\t{blockBytes}\tshift\t{bshift}\tmask\t{bmask}',
  '  fsize\t{fragmentBytes}\tshift\t{fshift}\tmask\t{fmask}',
  '  frag\t{fragmentsPerBlock}\tshift\t{fragshift}\tfsbtodb\t{fsbtodb}',
  '  minfree\t{minFreePercent}%\toptim\t{optim}\tsymlinklen {maxInlineLinkBytes}',
  '1 maxbpg\t{maxBlocksPerGroup}\tmaxcontig {maxContiguousBlocks}\tcontigsumsize {clusterSummaryLength}',
  '2 maxbsize {maxbsize}\tmaxbpg\t{maxBlocksPerGroup}\tmaxcontig {maxContiguousBlocks}\tcontigsumsize {clusterSummaryLength}',
  '  nbfree\t{freeBlocks}\tndir\t{directories}\tnifree\t{freeInodes}\tnffree\t{freeFragments}',
  '1 cpg\t{cylindersPerGroup}\tbpg\t{bpg}\tfpg\t{fragmentsPerGroup}\tipg\t{inodesPerGroup}',
  '2 bpg\t{bpg}\tfpg\t{fragmentsPerGroup}\tipg\t{inodesPerGroup}\tunrefs\t{unrefs}',
  '1 nindir\t{pointersPerBlock}\tinopb\t{inodesPerBlock}\tnspf\t{old_nspf}\tmaxfilesize\t{maxfilesize}',
  '2 nindir\t{pointersPerBlock}\tinopb\t{inodesPerBlock}\tmaxfilesize\t{maxfilesize}',
  '1 sbsize\t{superblockBytes}\tcgsize\t{groupBytes}\tcgoffset {staggerFragments}\tcgmask\t{cgmask}',
  '1 csaddr\t{summaryAddress}\tcssize\t{summaryBytes}',
  '2 sbsize\t{superblockBytes}\tcgsize\t{groupBytes}\tcsaddr\t{summaryAddress}\tcssize\t{summaryBytes}',
  '1 rotdelay {old_rotdelay}ms\trps\t{old_rps}\ttrackskew {old_trackskew}\tinterleave {old_interleave}',
  '1 nsect\t{old_nsect}\tnpsect\t{old_npsect}\tspc\t{old_spc}',
  '  sblkno\t{backupAddress}\tcblkno\t{mapAddress}\tiblkno\t{inodesAddress}\tdblkno\t{dataAddress}',
  '  cgrotor\t{cgrotor}\tfmod\t{fmod}\tronly\t{ronly}\tclean\t{clean}',
  '  metaspace {metadataFragments}\tavgfpdir {averageFilesPerDirectory}\tavgfilesize {averageFileBytes}',
  '  flags\t{flags}',
  '  {checkHashes}',
  '  fsmnt\t{lastMountedOn}',
  '  volname\t{label}\tswuid\t{swuid}\tprovidersize\t{providersize}',
];

type BitNames = readonly (readonly [bits: number, name: string])[];

const FLAG_NAMES: BitNames = [
  [VolumeFlag.uncleanAtMount, 'unclean'],
  [VolumeFlag.softUpdates | VolumeFlag.journaled, 'soft-updates+journal'],
  [VolumeFlag.softUpdates, 'soft-updates'],
  [VolumeFlag.journaled, 'journal'],
  [VolumeFlag.needsFsck, 'needs-fsck-run'],
  [VolumeFlag.acls, 'acls'],
  [VolumeFlag.multilabel, 'multilabel'],
  [VolumeFlag.gjournal, 'gjournal'],
  [VolumeFlag.flagsUpdated, 'fs_flags-expanded'],
  [VolumeFlag.nfs4Acls, 'nfsv4acls'],
  [VolumeFlag.trim, 'trim'],
  [VolumeFlag.checkHashes, ''],
];

const HASH_NAMES: BitNames = [
  [CheckHash.superblock, 'superblock'],
  [CheckHash.group, 'cylinder-groups'],
  [CheckHash.inode, 'inodes'],
];

export function describeSuperblock(fs: Superblock): string[] {
  const values: Partial<Record<string, unknown>> = { ...fs, ...fs.totals, ...formatted(fs) };
  const valueOf = (_: string, name: string): string =>
    String(name in values ? values[name] : readExtra(fs, name as ExtraField));
  return LAYOUT.filter(([version]) => version === ' ' || Number(version) === fs.version).map(
    (line) => line.slice(2).replace(/\{(\w+)\}/g, valueOf),
  );
}

/** The values that are not shown as the plain number that is stored. */
function formatted(fs: Superblock): Record<string, string | number> {
  const mask = (bits: number | bigint): string =>
    `0x${(Number(bits) >>> 0).toString(16).padStart(8, '0')}`;
  const hashes = `check hashes\t${namesOf(fs.checkHashes, HASH_NAMES)}`;
  return {
    magic: readExtra(fs, 'magic').toString(16),
    time: calendarTime(fs.timeSeconds),
    id: volumeId(fs).join(' '),
    bmask: mask(readExtra(fs, 'bmask')),
    fmask: mask(readExtra(fs, 'fmask')),
    cgmask: mask(fs.staggerMask),
    optim: fs.optimizeForSpace ? 'space' : 'time',
    bpg: Math.floor(fs.fragmentsPerGroup / fs.fragmentsPerBlock),
    clean: Number(fs.clean),
    flags: namesOf(fs.flags, FLAG_NAMES),
    checkHashes: hasFlag(fs, VolumeFlag.checkHashes) ? hashes : '',
    lastMountedOn: printable(fs.lastMountedOn),
    label: printable(fs.label),
  };
}

function namesOf(flags: number, names: BitNames): string {
  if (flags === 0) return 'none';
  let rest = flags;
  let text = '';
  for (const [bits, name] of names) {
    if ((rest & bits) !== bits) continue;
    rest &= ~bits;
    if (name) text += `${name} `;
  }
  return rest === 0 ? text : `${text}unknown-flags (0x${(rest >>> 0).toString(16)})`;
}
