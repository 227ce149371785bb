/** dumpfs: a volume's superblock and cylinder groups as text, laid out as FreeBSD lays it out. */
import { sectorsOf } from '../block-map';
import { readUint16, roundUp, testBit } from '../bytes';
import { type CylinderGroup, GroupField, readGroup } from '../cylinder-group';
import { describeSuperblock } from './dumpfs-superblock';
import { type ParsedFlags, parseFlags, ToolError, type ToolOutput } from '../flags';
import { groupBase, groupMapAddress } from '../geometry';
import { type ByteSource, readBytes } from '../medium';
import { printable } from '../names';
import {
  geometryFlaw,
  primaryAt,
  readerOf,
  superblockForTool,
  UFS1_PRIMARY_OFFSET,
} from '../probe';
import {
  decodeSummary,
  hasFlag,
  type Superblock,
  superblockHashHolds,
  VolumeFlag,
  volumeId,
} from '../superblock';
import { readExtra } from '../superblock-extras';
import { calendarTime } from '../time';

export interface DumpfsOptions {
  /** What to print in place of everything. */
  show?: 'superblock' | 'id' | 'command' | 'freeRanges' | 'freeFragments';
}

const RANGES_PER_LINE = 6;
const SUMMARIES_PER_LINE = 4;
const CLUSTERS_PER_LINE = 8;

/** Throws `ToolError`. */
export function parseDumpfsFlags(args: readonly string[]): ParsedFlags<DumpfsOptions> {
  const { options, operands } = parseFlags<DumpfsOptions>(args, {
    '-f': { show: 'freeRanges' },
    '-l': { show: 'id' },
    '-m': { show: 'command' },
    '-s': { show: 'superblock' },
  });
  const letters = args.filter((word) => !operands.includes(word)).join('');
  const given = letters.replaceAll('-', '');
  if (given === 'ff') return { options: { show: 'freeFragments' }, operands };
  if (given.length > 1) throw new ToolError('give only one of -f, -ff, -l, -m and -s');
  return { options, operands };
}

/** Prints all that can be read, and then throws `ToolError` if some of it was damaged. */
export function dumpfs(
  source: ByteSource,
  name: string,
  { show }: DumpfsOptions,
  out: ToolOutput,
): void {
  const fs = appleSuperblock(source) ?? superblockForTool(source, name, 1);
  const damaged = superblockHashHolds(fs) ? [] : ['the superblock'];
  const print = (lines: Iterable<string>): void => {
    for (const line of lines) out.print(line);
  };
  if (show === 'id') print([`/dev/ufsid/${volumeId(fs).join('')}`]);
  if (show === 'command') print(newfsCommand(fs, printable(name)));
  if (show === undefined || show === 'superblock') print(describeSuperblock(fs));
  if (show === undefined) print(describeSummary(fs, source));

  const showsGroups = show === undefined || show === 'freeRanges' || show === 'freeFragments';
  for (let number = 0; showsGroups && number < fs.groupCount; number++) {
    const group = readGroup(source, fs, number);
    if (!group.isRecognisable || !group.hashHolds) damaged.push(`cg ${number}`);
    if (!group.isRecognisable) continue;
    print(show ? freeSpace(group, show === 'freeFragments') : describeGroup(group));
  }
  if (damaged.length > 0) {
    const more = damaged.length > 1 ? ` and ${damaged.length - 1} more` : '';
    throw new ToolError(`${name}: damage in ${damaged[0]}${more}; run fsck_ffs`);
  }
}

function newfsCommand(fs: Superblock, name: string): string[] {
  const when = (feature: keyof typeof VolumeFlag, flag: string): string =>
    hasFlag(fs, VolumeFlag[feature]) ? flag : '';
  const groupBytes = Math.floor(fs.fragmentsPerGroup / fs.fragmentsPerBlock) * fs.blockBytes;
  const bytesPerInode = roundUp(Math.floor(groupBytes / fs.inodesPerGroup), fs.fragmentBytes);
  const words = [
    fs.label && `-L ${printable(fs.label)}`,
    `-O ${fs.version}`,
    when('softUpdates', '-U'),
    `-a ${fs.maxContiguousBlocks} -b ${fs.blockBytes} -d ${readExtra(fs, 'maxbsize').toString()}`,
    `-e ${fs.maxBlocksPerGroup} -f ${fs.fragmentBytes} -g ${fs.averageFileBytes}`,
    `-h ${fs.averageFilesPerDirectory} -i ${bytesPerInode}`,
    when('journaled', '-j'),
    when('gjournal', '-J'),
    `-k ${fs.metadataFragments}`,
    when('multilabel', '-l'),
    `-m ${fs.minFreePercent} -o ${fs.optimizeForSpace ? 'space' : 'time'}`,
    `-s ${sectorsOf(fs, fs.sizeFragments)}`,
    when('trim', '-t'),
    fs.littleEndian ? '' : '--byte-order big',
  ];
  return [
    `# newfs command for ${name} (${name})`,
    `newfs ${words.filter(Boolean).join(' ')} ${name} `,
  ];
}

function* describeSummary(fs: Superblock, source: ByteSource): Generator<string, void> {
  const bytes = readBytes(source, fs.summaryAddress * fs.fragmentBytes, fs.summaryBytes);
  const groups = decodeSummary(fs, bytes).map(
    (each) => `(${each.freeBlocks},${each.directories},${each.freeInodes},${each.freeFragments}) `,
  );
  yield* ['', 'cs[].cs_(nbfree,ndir,nifree,nffree):'];
  for (const row of rowsOf(groups, SUMMARIES_PER_LINE)) yield `\t${row.join('')}`;
  const lastFragments = fs.sizeFragments % fs.fragmentsPerGroup;
  if (lastFragments === 0) return;
  if (fs.version === 1) {
    const cylinders = Math.ceil((lastFragments * fs.cylindersPerGroup) / fs.fragmentsPerGroup);
    yield `cylinders in last group ${cylinders}`;
  }
  yield* [`blocks in last group ${Math.floor(lastFragments / fs.fragmentsPerBlock)}`, ''];
}

function* describeGroup(group: CylinderGroup): Generator<string, void> {
  const { fs, counts } = group;
  const field = (name: keyof typeof GroupField): number => group.get(GroupField[name]);
  const short = (name: keyof typeof GroupField): number =>
    readUint16(group.bytes, GroupField[name], fs.littleEndian);
  const place = (groupMapAddress(fs, group.number) * fs.fragmentBytes).toString(16);
  yield* ['', `cg ${group.number}:`];
  yield `magic\t${field('magic').toString(16)}\ttell\t${place}\ttime\t${calendarTime(group.time)}`;
  const sizes =
    fs.version === 1
      ? `ncyl\t${short('oldCylinders')}\tniblk\t${short('oldInodes')}\tndblk\t${field('fragments')}`
      : `ndblk\t${field('fragments')}\tniblk\t${field('inodes')}` +
        `\tinitiblk ${field('initialisedInodes')}\tunrefs ${field('unreferenced')}`;
  yield `cgx\t${field('number')}\t${sizes}`;
  yield (
    `nbfree\t${counts.freeBlocks}\tndir\t${counts.directories}` +
    `\tnifree\t${counts.freeInodes}\tnffree\t${counts.freeFragments}`
  );
  yield `rotor\t${field('blockRotor')}\tirotor\t${field('inodeRotor')}\tfrotor\t${field('fragmentRotor')}`;

  const runs = lengthsBelow(fs.fragmentsPerBlock).map((length) => group.runsOf(length));
  yield ['frsum', ...runs].join('\t');
  yield `sum of frsum: ${runs.reduce((sum, count, index) => sum + count * (index + 1), 0)}`;
  if (fs.clusterSummaryLength > 0) yield* describeClusters(group);
  yield* describeBitmap('inodes used:', group.inodeMap, fs.inodesPerGroup);
  yield* describeBitmap('blks free:', group.freeMap, fs.fragmentsPerGroup);
}

function* describeClusters(group: CylinderGroup): Generator<string, void> {
  const { fs, layout } = group;
  const count = (blocks: number): number => group.get(layout.clusterSummary + 4 * blocks);
  for (const row of rowsOf(lengthsBelow(fs.clusterSummaryLength), CLUSTERS_PER_LINE)) {
    yield [`clusters ${row[0]}-${row[row.length - 1]}:`, ...row.map(count)].join('\t');
  }
  yield `clusters size ${fs.clusterSummaryLength} and over: ${count(fs.clusterSummaryLength)}`;
  const map = group.bytes.subarray(layout.clusterMap);
  yield* describeBitmap('clusters free:', map, group.wholeBlocks);
}

function describeBitmap(title: string, map: Uint8Array, bits: number): string[] {
  const ranges = Array.from(setRuns(map, bits), ([first, last]) => range(first, last));
  const rows = rowsOf(ranges, RANGES_PER_LINE).map((row) => row.join(', '));
  return `${title}\t${rows.join(',\n\t')}`.split('\n');
}

function* freeSpace(group: CylinderGroup, oneByOne: boolean): Generator<string, void> {
  const base = groupBase(group.fs, group.number);
  for (const [first, last] of setRuns(group.freeMap, group.fragments)) {
    if (!oneByOne) yield range(base + first, base + last);
    else for (let fragment = first; fragment <= last; fragment++) yield `${base + fragment}`;
  }
}

function* setRuns(map: Uint8Array, bits: number): Generator<[first: number, last: number], void> {
  for (let bit = 0; bit < bits; bit++) {
    const first = bit;
    // Most of a map is whole bytes of one kind, and a large volume has billions of bits.
    while (bit < bits && testBit(map, bit)) bit += bit % 8 === 0 && map[bit / 8] === 0xff ? 8 : 1;
    if (bit > first) yield [first, Math.min(bit, bits) - 1];
    else if (bit % 8 === 0 && map[bit / 8] === 0) bit += 7;
  }
}

function range(first: number, last: number): string {
  return first === last ? `${first}` : `${first}-${last}`;
}

function lengthsBelow(limit: number): number[] {
  return Array.from({ length: limit - 1 }, (_, index) => index + 1);
}

function rowsOf<Item>(items: readonly Item[], perRow: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / perRow) }, (_, row) =>
    items.slice(row * perRow, (row + 1) * perRow),
  );
}

/** Apple's volumes differ only in their directories, which dumpfs does not read. */
function appleSuperblock(source: ByteSource): Superblock | undefined {
  if (source.sizeBytes < 2 * UFS1_PRIMARY_OFFSET) return undefined;
  const fs = primaryAt(readerOf(source), UFS1_PRIMARY_OFFSET).next().value;
  return fs?.system === 'Apple' && !geometryFlaw(fs, source.sizeBytes) ? fs : undefined;
}
