/**
 * Choosing the shape of a new volume, so that it comes out as FreeBSD 12.1's would.
 *
 * A cylinder group is as large as it can be while its maps fit one block and the volume keeps about
 * four groups; it then shrinks until the last group, which takes the remainder, can hold its inodes.
 */
import { roundUp, SECTOR_BYTES } from '../bytes';
import { ToolError } from '../flags';
import { MAX_BLOCK_BYTES, MIN_BLOCK_BYTES, type NewfsOptions } from './flags';
import { SUPERBLOCK_MAX_BYTES } from '../superblock';

const DEFAULT_FRAGMENT_BYTES = 4096;
const DEFAULT_BLOCK_BYTES = 32768;
const MAX_FRAGMENTS_PER_BLOCK = 8;
const MAX_TRANSFER_BYTES = 128 * 1024;
const MAX_CLUSTER_SUMMARY = 16;
const WANTED_GROUPS = 4;
const UFS1_MAX_INODES_PER_GROUP = 0x7fff;
const UFS1_MAX_FRAGMENTS = 2 ** 31 - 1;
/** What FreeBSD allows for a group's header when it sizes the maps; a little more than it takes. */
const GROUP_HEADER_ALLOWANCE = { 1: 186, 2: 180 } as const;

/** Receives a line for each request that had to be adjusted. */
export type Note = (line: string) => void;

/** Everything that is settled before the size of a group is. Names are those of `Superblock`. */
interface Frame {
  readonly version: 1 | 2;
  readonly offset: number;
  readonly blockBytes: number;
  readonly fragmentBytes: number;
  readonly fragmentsPerBlock: number;
  readonly inodesPerBlock: number;
  readonly sizeFragments: number;
  readonly backupAddress: number;
  readonly mapAddress: number;
  readonly inodesAddress: number;
  readonly maxContiguousBlocks: number;
  readonly clusterSummaryLength: number;
  readonly maxExtentBytes: number;
}

interface Group {
  readonly fragmentsPerGroup: number;
  readonly inodesPerGroup: number;
}

export interface Geometry extends Frame, Group {
  readonly groupBytes: number;
  readonly dataAddress: number;
}

/** The sizes before they are made to agree. FreeBSD derives its other defaults from these. */
interface AskedSizes {
  readonly blockBytes: number;
  readonly fragmentBytes: number;
}

export function chooseGeometry(volumeBytes: number, options: NewfsOptions, note: Note): Geometry {
  const fragmentBytes =
    options.fragmentBytes ?? Math.max(DEFAULT_FRAGMENT_BYTES, options.sectorBytes ?? 0);
  const blockBytes =
    options.blockBytes ?? Math.min(DEFAULT_BLOCK_BYTES, MAX_FRAGMENTS_PER_BLOCK * fragmentBytes);
  const frame = chooseFrame(volumeBytes, { blockBytes, fragmentBytes }, options, note);
  const sizer = chooseDensity(frame, fragmentBytes, options.bytesPerInode, note);
  const largest = sizer.largest(options.maxFragmentsPerGroup ?? Infinity);
  const group = sizer.withViableRemainder(largest);
  if (group !== largest) {
    const change = `from ${largest.fragmentsPerGroup} to ${group.fragmentsPerGroup}`;
    note(`Reduced frags per cylinder group ${change} to enlarge last cyl group`);
  }
  return {
    ...frame,
    ...group,
    groupBytes: roundUp(sizer.mapBytes(group), frame.fragmentBytes),
    dataAddress: sizer.metadataEnd(group),
  };
}

function chooseFrame(
  volumeBytes: number,
  asked: AskedSizes,
  options: NewfsOptions,
  note: Note,
): Frame {
  const { version = 2, sectorBytes = SECTOR_BYTES } = options;
  const { blockBytes, fragmentBytes } = reconcileSizes(asked, sectorBytes, note);
  const sizeFragments = Math.floor(volumeBytes / fragmentBytes);
  if (version === 1 && sizeFragments > UFS1_MAX_FRAGMENTS) {
    throw new ToolError(`UFS1 cannot address ${sizeFragments} fragments: use -O 2`);
  }
  const wholeBlocks = (bytes: number): number => roundUp(bytes, blockBytes) / fragmentBytes;
  const offset = version === 1 ? 8192 : 65536;
  const backupAddress = wholeBlocks(offset + SUPERBLOCK_MAX_BYTES);
  const mapAddress = backupAddress + wholeBlocks(SUPERBLOCK_MAX_BYTES);

  const extent = options.maxExtentBytes ?? asked.blockBytes;
  const maxExtentBytes = extent >= asked.blockBytes && isPowerOfTwo(extent) ? extent : blockBytes;
  const maxContiguousBlocks = Math.max(
    options.maxContiguousBlocks ?? MAX_TRANSFER_BYTES / asked.blockBytes,
    Math.floor(maxExtentBytes / blockBytes),
  );
  return {
    version,
    offset,
    blockBytes,
    fragmentBytes,
    fragmentsPerBlock: blockBytes / fragmentBytes,
    inodesPerBlock: blockBytes / (version === 1 ? 128 : 256),
    sizeFragments,
    backupAddress,
    mapAddress,
    inodesAddress: mapAddress + wholeBlocks(blockBytes),
    maxContiguousBlocks,
    clusterSummaryLength:
      maxContiguousBlocks > 1 ? Math.min(maxContiguousBlocks, MAX_CLUSTER_SUMMARY) : 0,
    maxExtentBytes,
  };
}

function reconcileSizes(asked: AskedSizes, sectorBytes: number, note: Note): AskedSizes {
  if (!isPowerOfTwo(asked.blockBytes) && isPowerOfTwo(asked.fragmentBytes)) {
    throw new ToolError(`block size must be a power of 2, not ${asked.blockBytes}`, 16);
  }
  if (!isPowerOfTwo(asked.fragmentBytes)) {
    throw new ToolError(`fragment size must be a power of 2, not ${asked.fragmentBytes}`, 17);
  }
  const blockBytes = Math.min(
    Math.max(asked.blockBytes, asked.fragmentBytes, sectorBytes, MIN_BLOCK_BYTES),
    MAX_BLOCK_BYTES,
  );
  const fragmentBytes = Math.min(
    Math.max(asked.fragmentBytes, sectorBytes, blockBytes / MAX_FRAGMENTS_PER_BLOCK),
    blockBytes,
  );
  const report = (what: string, from: number, to: number): void => {
    if (to !== from) note(`${to > from ? 'in' : 'de'}creasing ${what} size from ${from} to ${to}`);
  };
  report('block', asked.blockBytes, blockBytes);
  report('fragment', asked.fragmentBytes, fragmentBytes);
  return { blockBytes, fragmentBytes };
}

/** Inode numbers have 32 bits, which bounds the density one way; the maps' room bounds the other. */
function chooseDensity(
  frame: Frame,
  askedFragmentBytes: number,
  bytesPerInode: number | undefined,
  note: Note,
): GroupSizer {
  const { fragmentBytes, sizeFragments } = frame;
  const fewest = 1 + Math.floor(sizeFragments / (2 ** 32 - frame.inodesPerBlock));
  const wantedBytes = bytesPerInode ?? Math.max(2, fewest) * askedFragmentBytes;
  const wanted = Math.max(Math.floor(wantedBytes / fragmentBytes), fewest);
  for (let fragmentsPerInode = wanted; fragmentsPerInode >= fewest; fragmentsPerInode--) {
    const sizer = new GroupSizer(frame, fragmentsPerInode);
    if (sizer.mapBytes(sizer.smallest()) >= frame.blockBytes) continue;
    const change = `from ${wantedBytes} to ${fragmentsPerInode * fragmentBytes}`;
    if (fragmentsPerInode < wanted) note(`density reduced ${change}`);
    else if (bytesPerInode && bytesPerInode < fewest * fragmentBytes) {
      note(`density increased ${change}`);
    }
    return sizer;
  }
  throw new ToolError('Block size too small for a file system of this size');
}

/** The groups that are possible at one density of inodes. */
class GroupSizer {
  constructor(
    private readonly frame: Frame,
    private readonly fragmentsPerInode: number,
  ) {}

  /** Enough data for one block of inodes, and no less than the group's own metadata. */
  smallest(): Group {
    const { inodesPerBlock, sizeFragments, inodesAddress, fragmentsPerBlock } = this.frame;
    const data = Math.min(this.fragmentsPerInode * inodesPerBlock, sizeFragments);
    const first = this.sized(Math.max(data, inodesAddress + fragmentsPerBlock));
    return this.sized(Math.max(data, this.metadataEnd(first)));
  }

  largest(maxFragments: number): Group {
    const { blockBytes, sizeFragments, version } = this.frame;
    const maxInodes = version === 1 ? UFS1_MAX_INODES_PER_GROUP : Infinity;
    const isFinal = (group: Group): boolean =>
      group.fragmentsPerGroup >= maxFragments ||
      group.fragmentsPerGroup * WANTED_GROUPS > sizeFragments ||
      this.mapBytes(group) === blockBytes;

    let group = this.smallest();
    while (!isFinal(group)) {
      const next = this.resized(group, 1);
      // The step that reaches the caller's limit brings no more inodes.
      const capped = next.fragmentsPerGroup >= maxFragments;
      const grown = capped ? { ...next, inodesPerGroup: group.inodesPerGroup } : next;
      if (grown.inodesPerGroup > maxInodes) break;
      if (this.mapBytes(grown) > blockBytes) break;
      group = grown;
    }
    return group;
  }

  withViableRemainder(largest: Group): Group {
    const { sizeFragments } = this.frame;
    for (let group = largest; ; group = this.resized(group, -1)) {
      const needed = this.metadataEnd(group);
      if (sizeFragments < needed) {
        throw new ToolError(`Filesystem size ${sizeFragments} < minimum size of ${needed}`, 28);
      }
      if (group.fragmentsPerGroup < needed) {
        throw new ToolError('the cylinder groups are too small for their inodes', 28);
      }
      const remainder = sizeFragments % group.fragmentsPerGroup;
      if (remainder === 0 || remainder >= needed) return group;
    }
  }

  metadataEnd({ inodesPerGroup }: Group): number {
    const { inodesAddress, inodesPerBlock, fragmentsPerBlock } = this.frame;
    return inodesAddress + (inodesPerGroup / inodesPerBlock) * fragmentsPerBlock;
  }

  mapBytes({ fragmentsPerGroup, inodesPerGroup }: Group): number {
    const { version, clusterSummaryLength, fragmentsPerBlock } = this.frame;
    const bitmap = (bits: number): number => Math.ceil(Math.floor(bits) / 8);
    const clusters = 4 * clusterSummaryLength + bitmap(fragmentsPerGroup / fragmentsPerBlock);
    const maps = bitmap(inodesPerGroup) + bitmap(fragmentsPerGroup);
    return GROUP_HEADER_ALLOWANCE[version] + maps + (clusterSummaryLength > 0 ? clusters : 0);
  }

  private sized(fragmentsPerGroup: number): Group {
    const inodes = fragmentsPerGroup / this.fragmentsPerInode;
    return { fragmentsPerGroup, inodesPerGroup: roundUp(inodes, this.frame.inodesPerBlock) };
  }

  private resized(group: Group, byBlocks: number): Group {
    return this.sized(group.fragmentsPerGroup + byBlocks * this.frame.fragmentsPerBlock);
  }
}

function isPowerOfTwo(value: number): boolean {
  return value >= 1 && 2 ** Math.round(Math.log2(value)) === value;
}
