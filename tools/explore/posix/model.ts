/**
 * The `posix` model: the weakest behaviour that a portable program must survive.
 *
 * Each name, size, sector and fact may have any value that it has had since it was last saved. A
 * file's fsync saves its data, size and facts, and a directory's saves its names. The only other
 * order is within a rename, whose old name goes only once the new one is there.
 */
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { addTags, type Disk, lastBy, type Model } from '../orders/model';
import { type Cell, type CellVersion, type PosixFile, versionAt, versionIn } from './cells';
import type { CallStep, CallTimeline, Demand } from './timeline';

export class PosixModel implements Model<CellVersion, Demand> {
  readonly cellCount: number;
  readonly steps: readonly CallStep[];
  readonly end = Infinity;
  private readonly cells: readonly Cell[];

  constructor(private readonly timeline: CallTimeline) {
    this.cells = timeline.cells;
    this.cellCount = timeline.cells.length;
    this.steps = timeline.steps;
  }

  writes(disk: Disk<CellVersion>, cell: number, step: number): CellVersion[] {
    const { versions } = this.cells[cell];
    const later = versions.slice(indexOn(disk, cell) + 1, lastBy(versions, step) + 1);
    const unsafe = later.findIndex(({ needs }) => needs && !has(disk, needs));
    return unsafe < 0 ? later : later.slice(0, unsafe);
  }

  isCurrent(disk: Disk<CellVersion>, cell: number, step: number): boolean {
    const next = this.cells[cell].versions.at(indexOn(disk, cell) + 1);
    return !next || next.step > step;
  }

  land(disk: Disk<CellVersion>, cell: number, step: number): Iterable<CellVersion> {
    return this.meet(disk, [versionAt(step, this.cells[cell])]);
  }

  isMet(disk: Disk<CellVersion>, demand: Demand): boolean {
    return demand.every((version) => has(disk, version));
  }

  *meet(disk: Disk<CellVersion>, demand: Demand): Generator<CellVersion, void> {
    const wanted = [...demand];
    for (let version = wanted.at(-1); version; version = wanted.at(-1)) {
      const { cell, index } = version;
      const passed = this.cells[cell].versions.slice(indexOn(disk, cell) + 1, index + 1);
      const first = passed.flatMap(({ needs }) => (needs && !has(disk, needs) ? needs : []));
      if (first.length > 0) wanted.push(...first);
      else if (wanted.pop() && passed.length > 0) yield version;
    }
  }

  /** A cell is a sector at most. */
  tears(): CellVersion[] {
    return [];
  }

  /** Of what can be reached from a root, and is not past the end of its file. */
  signature({ held }: Disk<CellVersion>): number {
    let sum = 0;
    const add = (cell: Cell): void => void (sum = addTags(sum, held[cell.number]?.look ?? 0));
    const reached = new Set<PosixFile>(this.timeline.roots.values());
    for (const file of reached) {
      for (const cell of file.names.values()) {
        add(cell);
        const named = versionIn(held, cell).value;
        if (named) reached.add(named);
      }
      if (file.size) add(file.size);
      const size = file.sizeIn(held);
      for (const [sector, cell] of file.sectors) if (sector * SECTOR_BYTES < size) add(cell);
      file.status.forEach(add);
      file.attributes.forEach(add);
    }
    return sum;
  }
}

function indexOn(disk: Disk<CellVersion>, cell: number): number {
  return disk.held[cell]?.index ?? 0;
}

function has(disk: Disk<CellVersion>, { cell, index }: CellVersion): boolean {
  return indexOn(disk, cell) >= index;
}
