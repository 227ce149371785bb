/**
 * The partitions of a whole-disk image, under FreeBSD's names: `p2` in a GPT, `s1` in an MBR (`s5`
 * and up in its extended partition), `a` in a BSD label, and `s1a` in a label inside a slice.
 *
 * A table is input like any other: its counts are bounded and its chains cannot loop. Checksums
 * are not insisted on, since whoever comes here with a damaged disk wants what can be found.
 */
import { isZero, readInt64, readUint16, readUint32, SECTOR_BYTES } from './bytes';
import { type ByteSource, type Medium, readBytes } from './medium';
import { decodeText } from './names';
import { primaryAt, readerOf } from './probe';
import { SUPERBLOCK_OFFSETS } from './superblock';
import { withZerosForLosses } from './unreadable';

export interface Partition {
  readonly name: string;
  /** What a GPT calls it, as in `/dev/gpt/rootfs`; otherwise empty. */
  readonly label: string;
  readonly offset: number;
  /** As the table has it, which is more than a truncated image holds. */
  readonly sizeBytes: number;
  /** Whether the table gives it a type that is meant for UFS. */
  readonly isMarkedUfs: boolean;
}

/** A partition that was asked for is not there, or one has to be asked for. */
export class PartitionError extends Error {}

/** Names the whole of a disk, whatever tables it seems to have. */
const WHOLE_DISK = 'disk';

/** Every partition that starts within the disk, of whatever type. */
export function listPartitions(disk: ByteSource): Partition[] {
  const slices = readSlices(disk);
  const partitions =
    readGpt(disk, slices) ?? (slices.length > 0 ? withLabels(disk, slices) : readLabel(disk));
  return partitions.filter(
    ({ offset, sizeBytes }) => offset >= 0 && offset < disk.sizeBytes && sizeBytes > 0,
  );
}

/** Those that hold a volume, and those that are meant to: fsck may yet find a backup superblock. */
export function ufsPartitions(disk: ByteSource): Partition[] {
  const found = listPartitions(disk).filter(
    (partition) => partition.isMarkedUfs || holdsUfs(sourceWithin(disk, partition)),
  );
  // A slice whose first partition starts where it does shows that partition's superblock.
  const hasParts = ({ name }: Partition): boolean =>
    found.some((other) => /[a-z]$/.test(other.name) && other.name.slice(0, -1) === name);
  return found.filter((partition) => !hasParts(partition));
}

/**
 * The partition with this name or label; with neither, the medium itself, unless it is a disk with
 * UFS partitions. Nothing is guessed, because the caller may be about to write. `diskName` is for
 * the `PartitionError`.
 */
export function selectVolume(disk: Medium, diskName: string, wanted?: string): Medium {
  if (wanted === WHOLE_DISK) return disk;
  if (wanted === undefined) {
    const volumes = ufsPartitions(disk);
    if (volumes.every(({ offset }) => offset === 0)) return disk;
    const itself = volumes[0].offset > 0 && holdsUfs(disk);
    const choices = describe(diskName, volumes) + (itself ? `, ${diskName}@${WHOLE_DISK}` : '');
    throw new PartitionError(`${diskName}: a whole disk; choose a UFS partition: ${choices}`);
  }
  const all = listPartitions(disk);
  const chosen =
    all.find(({ name }) => name === wanted) ?? all.find(({ label }) => label && label === wanted);
  if (chosen) return mediumWithin(disk, chosen);
  const others = all.length > 0 ? `it has ${describe(diskName, all)}` : 'it has no partitions';
  throw new PartitionError(`${diskName}: no partition ${wanted}; ${others}`);
}

/** For a caller that only reads: the name of the disk's UFS partition, if it has just one. */
export function onlyUfsPartition(disk: ByteSource): string | undefined {
  const volumes = ufsPartitions(disk);
  // A partition that is only marked as UFS may be empty, and yields to one that holds a volume.
  const filled = volumes.filter((partition) => holdsUfs(sourceWithin(disk, partition)));
  const candidates = filled.length > 0 ? filled : volumes;
  return candidates.length === 1 && !holdsUfs(disk) ? candidates[0].name : undefined;
}

function describe(diskName: string, partitions: readonly Partition[]): string {
  return partitions
    .map(({ name, label, sizeBytes }) => {
      const power = Math.min(Math.floor(Math.log2(sizeBytes) / 10), 5);
      const size = `${Number((sizeBytes / 1024 ** power).toFixed(1))}${'BKMGTP'[power]}`;
      return `${diskName}@${name} (${size}${label && `, ${label}`})`;
    })
    .join(', ');
}

/** Whether a volume starts here, even one that is damaged, cut short or another system's. */
export function holdsUfs(source: ByteSource): boolean {
  const read = readerOf(withZerosForLosses(source));
  return SUPERBLOCK_OFFSETS.some((offset) => primaryAt(read, offset).next().value !== undefined);
}

function sourceWithin(disk: ByteSource, { offset, sizeBytes }: Partition): ByteSource {
  return {
    sizeBytes: Math.min(sizeBytes, disk.sizeBytes - offset),
    read: (at, into) => disk.read(offset + at, into),
    readAhead: (batches, origin = 0) => disk.readAhead?.(batches, offset + origin),
  };
}

function mediumWithin(disk: Medium, partition: Partition): Medium {
  const source = sourceWithin(disk, partition);
  const write = (at: number, bytes: Uint8Array): void => {
    // What lies beyond is another partition's.
    if (at < 0 || at + bytes.length > source.sizeBytes) {
      throw new RangeError(`a write at byte ${at} is outside partition ${partition.name}`);
    }
    disk.write(partition.offset + at, bytes);
  };
  return { ...source, write };
}

/** Zeros, which no table mistakes for itself, where the range cannot be read. */
function readOrZeros(disk: ByteSource, offset: number, length = SECTOR_BYTES): Uint8Array {
  return readBytes(withZerosForLosses(disk), offset, length);
}

// The master boot record

const MBR = { entries: 446, entryBytes: 16, signature: 510, type: 4, start: 8, sectors: 12 };
const EXTENDED_TYPES = [0x05, 0x0f, 0x85];
const PROTECTIVE_TYPE = 0xee;
/** FreeBSD, OpenBSD and NetBSD. */
const BSD_TYPES = [0xa5, 0xa6, 0xa9];
const MAX_LOGICAL_SLICES = 128;

interface Slice extends Partition {
  readonly type: number;
}

function readSlices(disk: ByteSource): Slice[] {
  const primary = readBootRecord(disk, 0);
  const extended = primary.find(isExtended);
  const slices = primary.filter((slice) => !isExtended(slice));
  // Each link of the chain has a slice, placed from the link, and the next link, placed from the first.
  const links = new Set<number>();
  let number = 5;
  for (let link = extended?.offset; extended && link !== undefined && !links.has(link);) {
    if (links.add(link).size > MAX_LOGICAL_SLICES) break;
    const entries = readBootRecord(disk, link);
    const slice = entries.find((entry) => !isExtended(entry));
    if (slice) slices.push({ ...slice, name: `s${number++}`, offset: link + slice.offset });
    const next = entries.find(isExtended);
    link = next && extended.offset + next.offset;
  }
  return slices;
}

function isExtended({ type }: Slice): boolean {
  return EXTENDED_TYPES.includes(type);
}

function readBootRecord(disk: ByteSource, offset: number): Slice[] {
  const bytes = readOrZeros(disk, offset);
  const entries = [0, 1, 2, 3].map((slot) => bytes.subarray(MBR.entries + slot * MBR.entryBytes));
  // Boot code alone has the signature too, but not an "active" byte in each entry.
  const isTable = entries.every(([active]) => active === 0 || active === 0x80);
  if (!isTable || readUint16(bytes, MBR.signature, true) !== 0xaa55) return [];
  const slices = entries.map((entry, slot) => ({
    name: `s${slot + 1}`,
    label: '',
    offset: readUint32(entry, MBR.start, true) * SECTOR_BYTES,
    sizeBytes: readUint32(entry, MBR.sectors, true) * SECTOR_BYTES,
    type: entry[MBR.type],
    isMarkedUfs: false,
  }));
  // The boot code of a disk that has only a BSD label carries a make-believe slice at sector 0.
  return slices.filter(({ type, offset: start }) => type !== 0 && start > 0);
}

function withLabels(disk: ByteSource, slices: readonly Slice[]): Partition[] {
  return slices.flatMap((slice) => {
    const parts = readLabel(disk, slice);
    const isMarkedUfs = BSD_TYPES.includes(slice.type) && parts.length === 0;
    return [{ ...slice, isMarkedUfs }, ...parts];
  });
}

// The GUID partition table

const GPT = { entriesSector: 72, entryCount: 80, entryBytes: 84 };
const GPT_ENTRY = { first: 32, last: 40, label: 56, end: 128 };
const MAX_GPT_BYTES = 2 ** 20;
/** freebsd-ufs, netbsd-ffs and apple-ufs, by the first 32 bits of their GUIDs. */
const GPT_UFS_TYPES = [0x516e7cb6, 0x49f48d5a, 0x55465300];

function readGpt(disk: ByteSource, slices: readonly Slice[]): Partition[] | undefined {
  const isProtected = slices.some(({ type }) => type === PROTECTIVE_TYPE);
  if (slices.length > 0 && !isProtected) return undefined;
  for (const sectorBytes of [SECTOR_BYTES, 4096]) {
    // The backup counts only behind a protective MBR: a reused disk often keeps a stale one.
    const places = isProtected ? [sectorBytes, disk.sizeBytes - sectorBytes] : [sectorBytes];
    for (const offset of places) {
      const partitions = readGptAt(disk, offset, sectorBytes);
      if (partitions?.length) return partitions;
    }
  }
  return undefined;
}

function readGptAt(disk: ByteSource, offset: number, sectorBytes: number): Partition[] | undefined {
  const header = readOrZeros(disk, offset);
  const count = readUint32(header, GPT.entryCount, true);
  const entryBytes = readUint32(header, GPT.entryBytes, true);
  if (decodeText(header, 0, 8) !== 'EFI PART') return undefined;
  if (entryBytes < GPT_ENTRY.end || count * entryBytes > MAX_GPT_BYTES) return undefined;
  const tableOffset = readInt64(header, GPT.entriesSector, true) * sectorBytes;
  const table = readOrZeros(disk, tableOffset, count * entryBytes);
  const partitions: Partition[] = [];
  for (let slot = 0; slot < count; slot++) {
    const entry = table.subarray(slot * entryBytes);
    if (isZero(entry, 0, 16)) continue;
    const first = readInt64(entry, GPT_ENTRY.first, true);
    const label = entry.subarray(GPT_ENTRY.label, GPT_ENTRY.end);
    partitions.push({
      name: `p${slot + 1}`,
      label: new TextDecoder('utf-16le').decode(label).split('\0')[0],
      offset: first * sectorBytes,
      sizeBytes: (readInt64(entry, GPT_ENTRY.last, true) - first + 1) * sectorBytes,
      isMarkedUfs: GPT_UFS_TYPES.includes(readUint32(entry, 0, true)),
    });
  }
  return partitions;
}

// The BSD label (`struct disklabel`)

const LABEL_MAGIC = 0x82564557;
/** In the second sector on PCs, and early in the first on several other machines. */
const LABEL_OFFSETS = [512, 64, 128, 0];
const LABEL = { sectorBytes: 40, secondMagic: 132, count: 138, entries: 148, entryBytes: 16 };
const LABEL_ENTRY = { sectors: 0, start: 4, type: 12 };
const MAX_LABEL_ENTRIES = 22;
/** `c` covers the whole slice or disk. */
const RAW_ENTRY = 2;
const FS_BSDFFS = 7;

function readLabel(disk: ByteSource, slice?: Slice): Partition[] {
  for (const offset of LABEL_OFFSETS) {
    const bytes = readOrZeros(disk, (slice?.offset ?? 0) + offset);
    const littleEndian = [true, false].find((order) =>
      [0, LABEL.secondMagic].every((at) => readUint32(bytes, at, order) === LABEL_MAGIC),
    );
    if (littleEndian !== undefined) return decodeLabel(bytes, littleEndian, slice);
  }
  return [];
}

function decodeLabel(bytes: Uint8Array, littleEndian: boolean, slice?: Slice): Partition[] {
  const sectorBytes = readUint32(bytes, LABEL.sectorBytes, littleEndian) || SECTOR_BYTES;
  const count = Math.min(readUint16(bytes, LABEL.count, littleEndian), MAX_LABEL_ENTRIES);
  const entries = Array.from({ length: count }, (_, slot) => {
    const entry = bytes.subarray(LABEL.entries + slot * LABEL.entryBytes);
    return {
      name: `${slice?.name ?? ''}${String.fromCharCode(0x61 + slot)}`,
      label: '',
      offset: readUint32(entry, LABEL_ENTRY.start, littleEndian) * sectorBytes,
      sizeBytes: readUint32(entry, LABEL_ENTRY.sectors, littleEndian) * sectorBytes,
      isMarkedUfs: entry[LABEL_ENTRY.type] === FS_BSDFFS,
      isUsed: entry[LABEL_ENTRY.type] !== 0 && slot !== RAW_ENTRY,
    };
  });
  // Offsets count from wherever `c` says that the slice starts, which differs between systems.
  // OpenBSD's `c` is instead the whole disk, and so larger than the slice.
  const raw = entries.at(RAW_ENTRY);
  const isAbsolute = !raw || (slice && raw.offset === 0 && raw.sizeBytes > slice.sizeBytes);
  const shift = isAbsolute ? 0 : (slice?.offset ?? 0) - raw.offset;
  return entries
    .filter(({ isUsed }) => isUsed)
    .map((entry) => ({ ...entry, offset: entry.offset + shift }));
}
