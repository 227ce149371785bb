/**
 * Makes disks that hold a given tree of files. It keeps one machine, and changes the tree on it
 * into the next that is asked for, since one crash state is much like the last.
 */
import { boot, InputError, type System, type Task } from '../../../boot';
import { isSystemError } from '../../../messages/errors';
import type { FfsProtocol, Place } from '../../../messages/ffs';
import type { FileHandle } from '../../../messages/files';
import { concatBytes, isZero, SECTOR_BYTES } from '../../../ufs/bytes';
import { PERMISSION_BITS } from '../../../ufs/inode';
import type { MachineOptions } from '../options';
import { runsOf } from '../platters';
import type { Disks } from '../recording';
import { type Cell, type Landed, type PosixFile, type Value, versionIn } from './cells';

/** A file on the builder's machine. */
interface Copy {
  readonly file: PosixFile;
  readonly handle: FileHandle;
  readonly entries: Map<string, Copy>;
  links: number;
  size: number;
  /** The cells whose value here is not their first. */
  readonly values: Map<Cell, Value>;
}

export class TreeBuilder {
  private readonly system: System;
  private readonly roots: Copy[];
  /** A directory is not listed. One that a crash leaves with two names gets a copy for each. */
  private readonly copies = new Map<PosixFile, Copy>();

  constructor(machine: MachineOptions, start: Disks, roots: Iterable<PosixFile>) {
    const { fstab, fstabName, rc } = machine;
    this.system = boot({ fstab, fstabName, rc, disks: { ...machine.disks, ...start } });
    this.system.waitForChecks();
    const mounted = this.system.run((sys) => sys.getfsstat({}));
    const writable = mounted.filter(({ options }) => options.readOnly !== true);
    this.roots = [...roots]
      .filter(({ handle }) => writable.some(({ device }) => device === handle.device))
      .map((root) => this.adopt(root));
  }

  build(landed: Landed): Disks {
    const { roots, copies, system } = this;
    try {
      system.run(function* (_, kernel) {
        const ffs = kernel.connect('ffs');
        const rebuilding = new Rebuilding(ffs, copies, landed);
        for (const root of roots) yield* rebuilding.prune(root);
        for (const root of roots) yield* rebuilding.update(root, []);
        for (const { handle } of roots) yield* ffs.sync({ device: handle.device });
      });
    } catch (error) {
      if (!isSystemError(error, 'ENOSPC')) throw error;
      throw new InputError('the files that a crash could leave do not fit: use a larger disk');
    }
    return system.forkDisks();
  }

  private adopt(file: PosixFile): Copy {
    const copy = this.copies.get(file) ?? copyOf(file, file.handle);
    if (!file.isDirectory) this.copies.set(file, copy);
    copy.links++;
    for (const [name, { versions }] of file.names) {
      if (versions[0].value) copy.entries.set(name, this.adopt(versions[0].value));
    }
    return copy;
  }
}

function copyOf(file: PosixFile, handle: FileHandle): Copy {
  return { file, handle, entries: new Map(), links: 0, size: file.originalSize, values: new Map() };
}

class Rebuilding {
  constructor(
    private readonly ffs: FfsProtocol,
    private readonly copies: Map<PosixFile, Copy>,
    private readonly landed: Landed,
  ) {}

  /** Removes the names that are not wanted, or with `all` every one. */
  *prune(directory: Copy, all = false): Task {
    for (const [name, copy] of directory.entries) {
      const cell = directory.file.names.get(name);
      const goes = all || (cell && versionIn(this.landed, cell).value) !== copy.file;
      if (copy.entries.size > 0) yield* this.prune(copy, goes);
      if (!goes) continue;
      yield* this.ffs.remove({ directory: directory.handle, name, file: copy.handle });
      directory.entries.delete(name);
      if (--copy.links === 0) this.copies.delete(copy.file);
    }
  }

  /** `above` are the directories that lead to it. A name that would close a loop is left out. */
  *update(copy: Copy, above: readonly PosixFile[]): Task {
    const { file } = copy;
    if (file.size) yield* this.updateContents(copy);
    if (file.status.size + file.attributes.size > 0) yield* this.updateFacts(copy);
    const way = file.names.size > 0 ? [...above, file] : above;
    for (const [name, cell] of file.names) {
      const named = versionIn(this.landed, cell).value;
      if (!named || way.includes(named)) continue;
      const child =
        copy.entries.get(name) ?? (yield* this.name({ directory: copy.handle, name }, named));
      copy.entries.set(name, child);
      yield* this.update(child, way);
    }
  }

  private *name(place: Place, file: PosixFile): Task<Copy> {
    let copy = this.copies.get(file);
    if (copy) yield* this.ffs.link({ ...place, file: copy.handle, asRoot: true });
    else copy = yield* this.create(place, file);
    if (!file.isDirectory) this.copies.set(file, copy);
    copy.links++;
    return copy;
  }

  /** Makes a file as it first was. */
  private *create(place: Place, file: PosixFile): Task<Copy> {
    const { ffs } = this;
    const { mode, uid, gid, flags, linkTarget, deviceNumber } = file.birth;
    const birth = { mode, uid, gid, linkTarget, deviceNumber, asRoot: true };
    const copy = copyOf(file, (yield* ffs.create({ ...place, ...birth })).file);
    if (flags !== 0) yield* ffs.setStatus({ file: copy.handle, changes: { flags }, asRoot: true });
    for (const [key, value] of file.originalAttributes())
      yield* this.setAttribute(copy, key, value);
    if (file.isRegular && copy.size > 0) {
      yield* ffs.truncate({ file: copy.handle, size: copy.size, asRoot: true });
      yield* this.store(copy, [...file.originalSectors()], (sector) => file.originalSector(sector));
    }
    return copy;
  }

  private *updateContents(copy: Copy): Task {
    const { file, handle, size: oldSize } = copy;
    const size = (copy.size = file.sizeIn(this.landed));
    const bytesOf = (sector: number): Uint8Array => {
      const cell = file.sectors.get(sector);
      return cell ? versionIn(this.landed, cell).value : file.originalSector(sector);
    };
    const stale = new Set<number>();
    for (const [sector, cell] of file.sectors) if (this.take(copy, cell)) stale.add(sector);
    if (size !== oldSize) yield* this.ffs.truncate({ file: handle, size, asRoot: true });
    for (const sector of size > oldSize
      ? [...file.sectors.keys(), ...file.originalSectors()]
      : []) {
      if ((sector + 1) * SECTOR_BYTES > oldSize && !isZero(bytesOf(sector))) stale.add(sector);
    }
    if (stale.size > 0) yield* this.store(copy, [...stale], bytesOf);
  }

  /** Writes those of the sectors that lie within the file's size. */
  private *store(
    { handle: file, size }: Copy,
    sectors: readonly number[],
    bytesOf: (sector: number) => Uint8Array,
  ): Task {
    const within = sectors.filter((sector) => sector * SECTOR_BYTES < size).sort((a, b) => a - b);
    for (const [first, last] of runsOf(within)) {
      const offset = first * SECTOR_BYTES;
      const parts = Array.from({ length: last - first + 1 }, (_, at) => bytesOf(first + at));
      for (
        let data = concatBytes(parts).subarray(0, size - offset), at = offset;
        data.length > 0;
      ) {
        const { written } = yield* this.ffs.write({ file, offset: at, data, asRoot: true });
        [data, at] = [data.subarray(written), at + written];
      }
    }
  }

  private *updateFacts(copy: Copy): Task {
    for (const [fact, cell] of copy.file.status) {
      if (!this.take(copy, cell)) continue;
      const { value } = versionIn(this.landed, cell);
      const changes = { [fact]: fact === 'mode' ? value & PERMISSION_BITS : value };
      yield* this.ffs.setStatus({ file: copy.handle, changes, asRoot: true });
    }
    for (const [key, cell] of copy.file.attributes) {
      if (!this.take(copy, cell)) continue;
      yield* this.setAttribute(copy, key, versionIn(this.landed, cell).value);
    }
  }

  private setAttribute({ handle: file }: Copy, key: string, value: Uint8Array | undefined): Task {
    const colon = key.indexOf(':');
    const [space, name] = [Number(key.slice(0, colon)), key.slice(colon + 1)];
    return this.ffs.writeAttribute({ file, space, name, value, asRoot: true });
  }

  /** Notes that a copy is getting the wanted value of a cell. Returns whether it had another. */
  private take({ values }: Copy, cell: Cell): boolean {
    const { value } = versionIn(this.landed, cell);
    if (value === (values.has(cell) ? values.get(cell) : cell.versions[0].value)) return false;
    values.set(cell, value);
    return true;
  }
}
