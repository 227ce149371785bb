/** tunefs: the settings in a superblock that may change after newfs, with FreeBSD's words. */
import { roundDown } from '../bytes';
import {
  choiceFlag,
  type FlagTable,
  numberFlag,
  type ParsedFlags,
  parseFlags,
  ToolError,
  type ToolOutput,
  withStatus,
} from '../flags';
import { backupSuperblockAddress, inodeBlockAddress, inodeOffsetInBlock } from '../geometry';
import { encodeInode } from '../inode';
import { type Medium, readBytes } from '../medium';
import { printable } from '../names';
import { writeSuperblockCopy } from '../newfs';
import { TUNING_FLAGS, type TuningOptions } from '../newfs/flags';
import { DEFAULT_MIN_FREE_PERCENT } from '../newfs/superblock';
import { isInPlace, MISPLACED } from '../placement';
import { readerOf, superblockForTool, unsupportedFeature } from '../probe';
import { DamageError, VolumeReader } from '../reader';
import { hasFlag, type Superblock, superblockHashHolds, VolumeFlag } from '../superblock';
import { writeExtras } from '../superblock-extras';

export const TunefsStatus = { usage: 2, badValue: 10, badVolume: 11 } as const;

/** The features that are a bit of `fs_flags`, with what tunefs calls each. */
const SWITCHES = {
  acls: 'POSIX.1e ACLs',
  journaled: 'soft updates journaling',
  multilabel: 'multilabel',
  nfs4Acls: 'NFSv4 ACLs',
  softUpdates: 'soft updates',
  trim: 'issue TRIM to the disk',
} as const;
type Switch = keyof typeof SWITCHES;

const NUMBERS = {
  maxBlocksPerGroup: 'maximum blocks per file in a cylinder group',
  averageFileBytes: 'average file size',
  metadataFragments: 'space to hold for metadata blocks',
  minFreePercent: 'minimum percentage of free space',
  optimizeForSpace: 'optimization preference',
  averageFilesPerDirectory: 'expected number of files per directory',
} as const;
type NumberSetting = keyof typeof NUMBERS;

export interface TunefsOptions extends TuningOptions, Partial<Record<Switch, boolean>> {
  /** Show the settings, and change none. */
  print?: boolean;
  /** Write the backup superblocks too. */
  allCopies?: boolean;
}

function switchFlag(feature: Switch): (text: string) => TunefsOptions {
  return (text) => ({
    [feature]: choiceFlag(text, SWITCHES[feature], { enable: true, disable: false }),
  });
}

const VALUE_FLAGS: Record<string, (text: string) => TunefsOptions> = {
  ...TUNING_FLAGS,
  '-N': switchFlag('nfs4Acls'),
  '-a': switchFlag('acls'),
  '-f': (text) => ({ averageFileBytes: numberFlag(text, NUMBERS.averageFileBytes) }),
  '-j': switchFlag('journaled'),
  '-l': switchFlag('multilabel'),
  '-n': switchFlag('softUpdates'),
  '-s': (text) => ({
    averageFilesPerDirectory: numberFlag(text, NUMBERS.averageFilesPerDirectory),
  }),
  '-t': switchFlag('trim'),
};

/** Throws `ToolError`, also if there is nothing to do. */
export function parseTunefsFlags(args: readonly string[]): ParsedFlags<TunefsOptions> {
  const table: Record<string, FlagTable<TunefsOptions>[string]> = {
    '-A': { allCopies: true },
    '-p': { print: true },
  };
  for (const [flag, read] of Object.entries(VALUE_FLAGS)) {
    table[flag] = (text) => withStatus(TunefsStatus.badValue, () => read(text));
  }
  const parsed = parseFlags(args, table, TunefsStatus.usage);
  if (Object.keys(parsed.options).length > 0) return parsed;
  throw new ToolError('nothing to do: give a setting, or -p to see them', TunefsStatus.usage);
}

/** Throws `ToolError`, before anything is written. */
export function tunefs(
  medium: Medium,
  name: string,
  options: TunefsOptions,
  out: ToolOutput,
): void {
  const fs = superblockForTool(medium, name, TunefsStatus.badVolume);
  if (options.print) {
    for (const line of settings(fs)) out.print(`tunefs: ${line}`);
    return;
  }
  const refusal = reasonToRefuse(medium, fs, options);
  if (refusal !== undefined) throw new ToolError(`${name}: ${refusal}`, TunefsStatus.badVolume);

  const hadJournal = hasFlag(fs, VolumeFlag.journaled);
  const notes = applyOptions(fs, options);
  if (hadJournal && !hasFlag(fs, VolumeFlag.journaled)) notes.push(releaseJournal(medium, fs));
  for (let group = 0; options.allCopies && group < fs.groupCount; group++) {
    writeSuperblockCopy(medium, fs, backupSuperblockAddress(fs, group) * fs.fragmentBytes);
  }
  writeSuperblockCopy(medium, fs, fs.offset);
  for (const note of notes) out.warn(`tunefs: ${note}`);
}

function reasonToRefuse(
  medium: Medium,
  fs: Superblock,
  options: TunefsOptions,
): string | undefined {
  const feature = unsupportedFeature(fs);
  if (feature !== undefined) return `cannot write to a volume with ${feature}`;
  if (!isInPlace(readerOf(medium), fs).next().value) return `${MISPLACED}; run fsck_ffs`;
  if (fs.system === 'NetBSD' && (options.nfs4Acls ?? options.metadataFragments) !== undefined) {
    return '-N and -k set fields in which this NetBSD volume describes its log';
  }
  // Writing would give the damage a good hash.
  if (!superblockHashHolds(fs)) return 'superblock check-hash failed; run fsck_ffs';
  if (options.journaled && !hasFlag(fs, VolumeFlag.journaled)) return 'a journal cannot be made';
  return undefined;
}

/** Changes the superblock in memory, and says what became of each request. */
function applyOptions(fs: Superblock, options: TunefsOptions): string[] {
  const notes: string[] = [];
  fs.label = options.label ?? fs.label;
  for (const feature of Object.keys(SWITCHES) as Switch[]) {
    const isOn = options[feature];
    if (isOn !== undefined) notes.push(`${SWITCHES[feature]} ${setSwitch(fs, feature, isOn)}`);
  }
  for (const setting of Object.keys(NUMBERS) as NumberSetting[]) {
    const value = options[setting];
    if (value === undefined) continue;
    notes.push(...setNumber(fs, setting, Number(value)).map((n) => `${NUMBERS[setting]} ${n}`));
  }
  const affectsAdvice = (options.minFreePercent ?? options.optimizeForSpace) !== undefined;
  return affectsAdvice ? [...notes, ...advice(fs)] : notes;
}

function setSwitch(fs: Superblock, feature: Switch, isOn: boolean): string {
  if (hasFlag(fs, VolumeFlag[feature]) === isOn) return `remains unchanged as ${state(isOn)}`;
  const rival = feature === 'acls' ? 'nfs4Acls' : feature === 'nfs4Acls' ? 'acls' : undefined;
  if (isOn && rival && hasFlag(fs, VolumeFlag[rival])) {
    return `and ${SWITCHES[rival]} are mutually exclusive`;
  }
  // The flag promises fsck that a crash left nothing worse than lost space.
  if (isOn && feature === 'softUpdates' && !fs.clean) return 'cannot be enabled until fsck is run';
  fs.flags ^= VolumeFlag[feature];
  if (feature === 'journaled') return 'cleared but soft updates still set.';
  return isOn ? 'set' : 'cleared';
}

function setNumber(fs: Superblock, setting: NumberSetting, asked: number): string[] {
  const before = shown(fs, setting);
  if (fs[setting] === asked) return [`remains unchanged as ${before}`];
  const notes: string[] = [];
  fs[setting] = asked;
  if (setting === 'metadataFragments') {
    const most = fs.fragmentsPerGroup / 2;
    if (asked > most) notes.push('cannot exceed half the file system space');
    fs[setting] = roundDown(Math.min(asked, most), fs.fragmentsPerBlock);
  }
  return [...notes, `changes from ${before} to ${shown(fs, setting)}`];
}

function shown(fs: Superblock, setting: NumberSetting): string {
  if (setting === 'optimizeForSpace') return fs.optimizeForSpace ? 'space' : 'time';
  return `${fs[setting]}${setting === 'minFreePercent' ? '%' : ''}`;
}

function state(isOn: boolean): string {
  return isOn ? 'enabled' : 'disabled';
}

function advice(fs: Superblock): string[] {
  const isTight = fs.minFreePercent < DEFAULT_MIN_FREE_PERCENT;
  if (isTight === Boolean(fs.optimizeForSpace)) return [];
  const better = isTight ? 'space with minfree <' : 'time with minfree >=';
  return [`should optimize for ${better} ${DEFAULT_MIN_FREE_PERCENT}%`];
}

/** The journal's file is immutable until its flags are cleared. */
function releaseJournal(medium: Medium, fs: Superblock): string {
  writeExtras(fs, { sujfree: 0 });
  try {
    const journal = new VolumeReader(medium).lookup('/.sujournal');
    if (!journal) return 'Journal file does not exist';
    const offset = inodeBlockAddress(fs, journal.number) * fs.fragmentBytes;
    const block = readBytes(medium, offset, fs.blockBytes);
    encodeInode(fs, block, inodeOffsetInBlock(fs, journal.number), { ...journal, flags: 0 });
    medium.write(offset, block);
    return 'remove .sujournal to reclaim space';
  } catch (error) {
    if (!(error instanceof DamageError)) throw error;
    return `Failed to get journal inode: ${printable(error.message)}`;
  }
}

function settings(fs: Superblock): string[] {
  const row = (title: string, value: string): string => `${title.padEnd(50)} ${value}`;
  const flag = (feature: keyof typeof VolumeFlag): string =>
    state(hasFlag(fs, VolumeFlag[feature]));
  return [
    row('POSIX.1e ACLs: (-a)', flag('acls')),
    row('NFSv4 ACLs: (-N)', flag('nfs4Acls')),
    row('MAC multilabel: (-l)', flag('multilabel')),
    row('soft updates: (-n)', flag('softUpdates')),
    row('soft update journaling: (-j)', flag('journaled')),
    row('gjournal: (-J)', flag('gjournal')),
    row('trim: (-t)', flag('trim')),
    row(`${NUMBERS.maxBlocksPerGroup}: (-e)`, shown(fs, 'maxBlocksPerGroup')),
    row(`${NUMBERS.averageFileBytes}: (-f)`, shown(fs, 'averageFileBytes')),
    row('average number of files in a directory: (-s)', shown(fs, 'averageFilesPerDirectory')),
    row(`${NUMBERS.minFreePercent}: (-m)`, shown(fs, 'minFreePercent')),
    row(`${NUMBERS.metadataFragments}: (-k)`, shown(fs, 'metadataFragments')),
    row(`${NUMBERS.optimizeForSpace}: (-o)`, shown(fs, 'optimizeForSpace')),
    ...advice(fs),
    row('volume label: (-L)', printable(fs.label)),
  ];
}
