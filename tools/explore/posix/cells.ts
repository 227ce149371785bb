/** A file as POSIX sees it: a size, sectors, names and facts, each of which reaches the disk alone. */
import type { FileHandle } from '../../../messages/files';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { FileType, fileType, isDirectory } from '../../../ufs/inode';
import type { NumberedInode, VolumeReader } from '../../../ufs/reader';
import { type Holding, lastBy } from '../orders/model';

/** A name's file, a size, a sector's bytes, or a fact. Undefined for what is not there. */
export type Value = PosixFile | number | Uint8Array | undefined;

export interface CellVersion<Kind extends Value = Value> extends Holding {
  /** Among the versions of its cell. The first, 0, is on the disk from the start. */
  readonly index: number;
  readonly step: number;
  readonly value: Kind;
  /** The same for versions of one cell that have the same value. */
  readonly look: number;
  /** For the name that a rename removes: the new name, which reaches the disk first. */
  readonly needs?: CellVersion;
}

export interface Cell<Kind extends Value = Value> {
  readonly number: number;
  readonly file: PosixFile;
  readonly versions: CellVersion<Kind>[];
}

/** Which version of each cell a disk has. One that has none has the first. */
export type Landed = readonly (CellVersion | undefined)[];

export function versionIn<Kind extends Value>(landed: Landed, cell: Cell<Kind>): CellVersion<Kind> {
  return cell.versions[landed[cell.number]?.index ?? 0];
}

export function versionAt<Kind extends Value>(step: number, cell: Cell<Kind>): CellVersion<Kind> {
  return cell.versions[lastBy(cell.versions, step)];
}

export const STATUS_FACTS = ['mode', 'uid', 'gid', 'flags'] as const;
export type StatusFact = (typeof STATUS_FACTS)[number];

/** What a file was made with, or had at the start. */
export interface Birth extends Readonly<Record<StatusFact, number>> {
  readonly linkTarget?: string;
  readonly deviceNumber?: number;
}

export interface Original {
  readonly reader: VolumeReader;
  readonly inode: NumberedInode;
}

export class PosixFile {
  /** Each is made when a call first changes it, but a directory has one for every name. */
  readonly names = new Map<string, Cell<PosixFile | undefined>>();
  size: Cell<number> | undefined;
  readonly sectors = new Map<number, Cell<Uint8Array>>();
  readonly status = new Map<StatusFact, Cell<number>>();
  /** By `SPACE:NAME`. */
  readonly attributes = new Map<string, Cell<Uint8Array | undefined>>();
  /** The names that it has been given, oldest first. A root has its mount point, in no directory. */
  readonly places: { step: number; directory: PosixFile | undefined; name: string }[] = [];

  constructor(
    readonly handle: FileHandle,
    readonly birth: Birth,
    /** Undefined for a file that the workload made. */
    readonly original?: Original,
  ) {}

  get isDirectory(): boolean {
    return isDirectory(this.birth);
  }

  get isRegular(): boolean {
    return fileType(this.birth.mode) === FileType.regular;
  }

  get originalSize(): number {
    return this.original?.inode.size ?? 0;
  }

  sizeIn(landed: Landed): number {
    return this.size ? versionIn(landed, this.size).value : this.originalSize;
  }

  originalSector(sector: number): Uint8Array {
    const { original } = this;
    const bytes = new Uint8Array(SECTOR_BYTES);
    if (original)
      bytes.set(original.reader.read(original.inode, sector * SECTOR_BYTES, SECTOR_BYTES));
    return bytes;
  }

  /** The sectors that were not in a hole at the start. */
  *originalSectors(): Generator<number, void> {
    if (!this.original) return;
    const { reader, inode } = this.original;
    const perBlock = reader.fs.blockBytes / SECTOR_BYTES;
    for (const { block } of reader.storedBlocks(inode)) {
      const end = Math.min((block + 1) * perBlock, inode.size / SECTOR_BYTES);
      for (let sector = block * perBlock; sector < end; sector++) yield sector;
    }
  }

  originalAttributes(): Map<string, Uint8Array> {
    const { original } = this;
    const all = original?.inode.attributeBytes ? original.reader.attributes(original.inode) : [];
    return new Map(all.map(({ space, name, value }) => [`${space}:${name}`, value]));
  }

  /** By the latest name that it had been given. */
  pathAt(step: number): string {
    const place = this.places.at(Math.max(lastBy(this.places, step), 0));
    if (!place?.directory) return place?.name ?? 'a file with no name';
    return `${place.directory.pathAt(step).replace(/\/$/, '')}/${place.name}`;
  }
}
