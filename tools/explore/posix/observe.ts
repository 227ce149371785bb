/** Reads from a crashed disk which version of each name, size, sector and fact it has. */
import { SECTOR_BYTES, sameRange } from '../../../ufs/bytes';
import { type NumberedInode, VolumeReader } from '../../../ufs/reader';
import { Disk, lastBy } from '../orders/model';
import type { Disks } from '../recording';
import type { Cell, CellVersion, Landed, PosixFile, Value } from './cells';
import { PosixModel } from './model';
import { type CallTimeline, isSame } from './timeline';

/** The same, with all that had been saved by a step. That shows only in files that have no name. */
export function withSaved(
  timeline: CallTimeline,
  landed: Landed,
  step: number,
): (CellVersion | undefined)[] {
  const model = new PosixModel(timeline);
  const disk = new Disk(timeline.cells.map((_, cell) => landed.at(cell)));
  for (const { demand = [] } of timeline.steps.slice(0, step + 1))
    disk.putAll(model.meet(disk, demand));
  return disk.held;
}

/** What cannot be seen is taken to be as it was last saved. Throws `DamageError`. */
export function observe(timeline: CallTimeline, disks: Disks, step: number): Landed {
  const landed = withSaved(timeline, [], step);

  function see<Kind extends Value>(cell: Cell<Kind>, matches: (value: Kind) => boolean): void {
    const made = cell.versions.slice(0, lastBy(cell.versions, step) + 1);
    landed[cell.number] = made.findLast(({ value }) => matches(value)) ?? landed[cell.number];
  }

  function seeFile(file: PosixFile, reader: VolumeReader, inode: NumberedInode): void {
    if (file.size) see(file.size, (size) => size === inode.size);
    for (const [sector, cell] of file.sectors) {
      const bytes = reader.read(inode, sector * SECTOR_BYTES, SECTOR_BYTES);
      if (bytes.length > 0) see(cell, (value) => sameRange(value, 0, bytes, 0, bytes.length));
    }
    for (const [fact, cell] of file.status) see(cell, (value) => value === inode[fact]);
    for (const [key, cell] of file.attributes) {
      const all = inode.attributeBytes > 0 ? reader.attributes(inode) : [];
      const found = all.find(({ space, name }) => `${space}:${name}` === key)?.value;
      see(cell, (value) => isSame(value, found));
    }
  }

  for (const [device, root] of timeline.roots) {
    const reader = new VolumeReader(disks[device]);
    const reached = new Set([root]);
    for (const file of reached) {
      const inode = reader.inode(file.handle.inode);
      seeFile(file, reader, inode);
      const entries = file.isDirectory ? reader.entries(inode) : [];
      const numbers = new Map(entries.map(({ name, inode: number }) => [name, number]));
      for (const [name, cell] of file.names) {
        const number = numbers.get(name);
        const generation = number === undefined ? 0 : reader.inode(number).generation;
        const named = timeline.fileOf({ device, inode: number ?? 0, generation });
        see(cell, (value) => value === named);
        if (named) reached.add(named);
      }
    }
  }
  return landed;
}
