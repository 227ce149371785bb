/** Turns a run's file calls into steps: the versions that cells took, and what each fsync saved. */
import type { FileCall } from '../../../boot';
import { Random } from '../../../messages/bus/random';
import type { Place } from '../../../messages/ffs';
import type { FileHandle } from '../../../messages/files';
import { roundUp, sameBytes, SECTOR_BYTES } from '../../../ufs/bytes';
import {
  FileType,
  fileType,
  PERMISSION_BITS,
  ROOT_INODE,
  WHITEOUT_INODE,
} from '../../../ufs/inode';
import type { ByteSource } from '../../../ufs/medium';
import { VolumeReader } from '../../../ufs/reader';
import { type Step, tagFrom } from '../orders/model';
import type { RecordedCall } from '../recording';
import { type Cell, type CellVersion, PosixFile, STATUS_FACTS, type Value } from './cells';

/** These versions, or later ones, must be on the disk. */
export type Demand = readonly CellVersion[];

export interface CallStep extends Step<Demand> {
  /** The first step stands for the start, and has none. */
  readonly call?: RecordedCall;
}

type Call<Name extends FileCall['name']> = Extract<FileCall, { name: Name }>;

/** A long write raises the size a page at a time. */
const PAGE_BYTES = 4096;
/** An older version with the same value only makes some states appear twice. */
const VERSIONS_COMPARED = 64;
const ZEROS = new Uint8Array(SECTOR_BYTES);

export class CallTimeline {
  readonly cells: Cell[] = [];
  readonly steps: CallStep[] = [{ moment: 0, changed: [] }];
  /** By device. */
  readonly roots = new Map<string, PosixFile>();
  private readonly files = new Map<string, PosixFile>();
  private readonly blockBytes = new Map<string, number>();
  private readonly random = new Random(3);
  /** By file: the cells that have changed since its last fsync. */
  private readonly unsaved = new Map<PosixFile, Set<Cell>>();
  /** By the call in hand. */
  private readonly changed = new Set<number>();

  /** Throws `DamageError` or `NotUfsError` if a volume that was mounted cannot be read. */
  constructor(calls: readonly RecordedCall[]) {
    const succeeded = calls.filter(({ call, ended }) => !call.error && ended < Infinity);
    // Another process can use a new file before the call that made it has returned.
    for (const { call } of succeeded) if (call.name === 'create') this.noteBirth(call);
    for (const recorded of succeeded.sort((a, b) => a.ended - b.ended)) {
      this.noteChange(recorded);
      const [changed, demand] = [[...this.changed], this.demandOf(recorded)];
      this.changed.clear();
      if (changed.length === 0 && demand.length === 0) continue;
      const step = { moment: recorded.ended, changed, call: recorded };
      this.steps.push(demand.length > 0 ? { ...step, demand } : step);
    }
  }

  fileOf({ device, inode, generation }: FileHandle): PosixFile | undefined {
    return this.files.get(`${device} ${inode} ${generation}`);
  }

  private add(file: PosixFile): PosixFile {
    const { device, inode, generation } = file.handle;
    this.files.set(`${device} ${inode} ${generation}`, file);
    return file;
  }

  private noteBirth({ message, reply }: Call<'create'>): void {
    if (reply) this.add(new PosixFile(reply.file, { ...message, flags: 0 }));
  }

  private noteChange({ call, disk }: RecordedCall): void {
    const { name, message, reply } = call;
    if (name === 'mount' && disk) this.mount(message.device, message.mountPoint, disk);
    else if (name === 'create') this.setName(message, reply?.file);
    else if (name === 'link') this.setName(message, message.file);
    else if (name === 'remove') this.setName(message, undefined);
    else if (name === 'rename') {
      this.setName(message.source, undefined, this.setName(message.target, message.file));
    }
    const file = 'file' in message ? this.fileOf(message.file) : undefined;
    if (!file) return;
    if (name === 'truncate') this.truncate(file, message.size);
    else if (name === 'setStatus') this.setStatus(file, call);
    else if (name === 'writeAttribute') this.setAttribute(file, call);
    else if (name === 'write' && reply) {
      this.write(file, reply.end - reply.written, message.data.subarray(0, reply.written));
    }
  }

  private demandOf({ call: { name, message }, began }: RecordedCall): Demand {
    let saved: (PosixFile | undefined)[] = [];
    if (name === 'fsync') saved = [this.fileOf(message.file)];
    else if (name === 'sync' || name === 'unmount') {
      saved = [...this.unsaved.keys()].filter(({ handle }) => handle.device === message.device);
    }
    const demand: CellVersion[] = [];
    for (const cells of saved.flatMap((file) => (file && this.unsaved.get(file)) ?? [])) {
      for (const cell of cells) {
        const version = cell.versions.findLast(({ step }) => this.steps[step].moment < began);
        if (version && version.index > 0) demand.push(version);
        if (version === cell.versions.at(-1)) cells.delete(cell);
      }
    }
    return demand;
  }

  private mount(device: string, mountPoint: string, disk: ByteSource): void {
    if (this.roots.has(device)) return;
    const reader = new VolumeReader(disk);
    const root = this.adopt(device, reader, ROOT_INODE);
    root.places.push({ step: 0, directory: undefined, name: mountPoint });
    this.roots.set(device, root);
    this.blockBytes.set(device, reader.fs.blockBytes);
  }

  /** Takes in a file that is on the disk, and all that is below it. */
  private adopt(device: string, reader: VolumeReader, number: number): PosixFile {
    const inode = reader.inode(number);
    const handle = { device, inode: number, generation: inode.generation };
    const known = this.fileOf(handle);
    if (known) return known;
    const isLink = fileType(inode.mode) === FileType.symlink;
    const linkTarget = isLink ? reader.linkTarget(inode) : undefined;
    const birth = { ...inode, linkTarget, deviceNumber: inode.pointers[0] };
    const file = this.add(new PosixFile(handle, birth, { reader, inode }));
    for (const { name, inode: child } of file.isDirectory ? reader.entries(inode) : []) {
      if (name === '.' || name === '..' || child === WHITEOUT_INODE) continue;
      const named = this.adopt(device, reader, child);
      named.places.push({ step: 0, directory: file, name });
      file.names.set(name, this.newCell<PosixFile | undefined>(file, named));
    }
    return file;
  }

  private setName(
    place: Place,
    to: FileHandle | undefined,
    needs?: CellVersion,
  ): CellVersion | undefined {
    const [directory, file] = [this.fileOf(place.directory), to && this.fileOf(to)];
    if (!directory) return undefined;
    file?.places.push({ step: this.steps.length, directory, name: place.name });
    const cell = this.cellIn(directory, directory.names, place.name, () => undefined);
    return this.set(cell, file, needs);
  }

  private write(file: PosixFile, offset: number, data: Uint8Array): void {
    const end = offset + data.length;
    if (data.length === 0) return;
    for (let sector = Math.floor(offset / SECTOR_BYTES); sector * SECTOR_BYTES < end; sector++) {
      const start = sector * SECTOR_BYTES - offset;
      this.changeSector(file, sector, (bytes) => {
        bytes.set(data.subarray(Math.max(start, 0), start + SECTOR_BYTES), Math.max(-start, 0));
      });
    }
    this.grow(file, offset, end);
  }

  private truncate(file: PosixFile, size: number): void {
    const cell = this.sizeOf(file);
    this.grow(file, size, size);
    if (size >= latest(cell)) return;
    for (const sector of new Set([...file.originalSectors(), ...file.sectors.keys()])) {
      const kept = Math.max(size - sector * SECTOR_BYTES, 0);
      if (kept < SECTOR_BYTES) this.changeSector(file, sector, (bytes) => bytes.fill(0, kept));
    }
    this.set(cell, size);
  }

  /** Before a file grows past its last block, that block is filled out. */
  private grow(file: PosixFile, offset: number, end: number): void {
    const cell = this.sizeOf(file);
    const filled = roundUp(latest(cell), this.blockBytes.get(file.handle.device) ?? PAGE_BYTES);
    if (filled < offset) this.set(cell, filled);
    const start = Math.max(offset, latest(cell));
    for (let size = roundUp(start, PAGE_BYTES); size < end; size += PAGE_BYTES)
      this.set(cell, size);
    if (end > latest(cell)) this.set(cell, end);
  }

  private sizeOf(file: PosixFile): Cell<number> {
    return (file.size ??= this.newCell(file, file.originalSize));
  }

  private changeSector(file: PosixFile, sector: number, change: (bytes: Uint8Array) => void): void {
    const original = (): Uint8Array => (file.original ? file.originalSector(sector) : ZEROS);
    const cell = this.cellIn(file, file.sectors, sector, original);
    const bytes = latest(cell).slice();
    change(bytes);
    this.set(cell, sameBytes(bytes, ZEROS) ? ZEROS : bytes);
  }

  private setStatus(file: PosixFile, { message: { changes } }: Call<'setStatus'>): void {
    for (const fact of STATUS_FACTS) {
      const given = changes[fact];
      if (given === undefined) continue;
      const value = fact === 'mode' ? fileType(file.birth.mode) | (given & PERMISSION_BITS) : given;
      this.set(
        this.cellIn(file, file.status, fact, () => file.birth[fact]),
        value,
      );
    }
  }

  private setAttribute(file: PosixFile, { message }: Call<'writeAttribute'>): void {
    const key = `${message.space}:${message.name}`;
    const cell = this.cellIn(file, file.attributes, key, () => file.originalAttributes().get(key));
    this.set(cell, message.value);
  }

  private cellIn<Key, Kind extends Value>(
    file: PosixFile,
    table: Map<Key, Cell<Kind>>,
    key: Key,
    original: () => NoInfer<Kind>,
  ): Cell<Kind> {
    const cell = table.get(key) ?? this.newCell(file, original());
    table.set(key, cell);
    return cell;
  }

  private newCell<Kind extends Value>(file: PosixFile, value: Kind): Cell<Kind> {
    const number = this.cells.length;
    const first = { cell: number, index: 0, step: 0, value, tag: 0, look: 0 };
    const cell = { number, file, versions: [first] };
    this.cells.push(cell);
    return cell;
  }

  private set<Kind extends Value>(cell: Cell<Kind>, value: Kind, needs?: CellVersion): CellVersion {
    const { number, versions, file } = cell;
    const alike = versions
      .slice(-VERSIONS_COMPARED)
      .findLast((version) => isSame(version.value, value));
    if (alike === versions.at(-1) && alike) return alike;
    const tag = tagFrom(this.random);
    const [index, step, look] = [versions.length, this.steps.length, alike?.look ?? tag];
    versions.push({ cell: number, index, step, value, tag, look, needs });
    this.changed.add(number);
    this.unsaved.set(file, (this.unsaved.get(file) ?? new Set<Cell>()).add(cell));
    return versions[index];
  }
}

function latest<Kind extends Value>({ versions }: Cell<Kind>): Kind {
  return versions[versions.length - 1].value;
}

export function isSame(a: Value, b: Value): boolean {
  return a === b || (ArrayBuffer.isView(a) && ArrayBuffer.isView(b) && sameBytes(a, b));
}
