/** Whole disks with partition tables, written from the formats' own descriptions. */
import { DiskStore } from '../../actors/disk-driver/store';
import { MEBIBYTE } from '../support/volumes';
import { newVolume } from './volumes';

export const DISK_BYTES = 32 * MEBIBYTE;
/** Sectors in a megabyte. */
export const M = 2048;
export const GptType = {
  ufs: 'b67c6e51cf6ed6118ff800022d09712b',
  swap: 'b57c6e51cf6ed6118ff800022d09712b',
  linux: 'af3dc60f838472478e793d69d8477de4',
};

export type Entry<Type> = readonly [type: Type, start: number, sectors: number, label?: string];

export class Disk extends DiskStore {
  constructor() {
    super(DISK_BYTES);
  }

  /** A 4 MB volume, with a label to know it by. */
  volume(sector: number, label: string): this {
    for (const { offset, bytes } of newVolume(`-L ${label}`, 4 * MEBIBYTE).writtenPages()) {
      this.write(sector * 512 + offset, bytes);
    }
    return this;
  }

  bootRecord(sector: number, entries: readonly Entry<number>[]): this {
    const bytes = Buffer.alloc(512);
    entries.forEach(([type, start, sectors], slot) => {
      bytes[450 + 16 * slot] = type;
      bytes.writeUInt32LE(start, 454 + 16 * slot);
      bytes.writeUInt32LE(sectors, 458 + 16 * slot);
    });
    bytes.writeUInt16LE(0xaa55, 510);
    this.write(sector * 512, bytes);
    return this;
  }

  label(sector: number, entries: readonly Entry<number>[], littleEndian = true): this {
    const bytes = new Uint8Array(512);
    const view = new DataView(bytes.buffer);
    for (const at of [0, 132]) view.setUint32(at, 0x82564557, littleEndian);
    view.setUint32(40, 512, littleEndian);
    view.setUint16(138, entries.length, littleEndian);
    entries.forEach(([type, start, sectors], slot) => {
      view.setUint32(148 + 16 * slot, sectors, littleEndian);
      view.setUint32(152 + 16 * slot, start, littleEndian);
      bytes[160 + 16 * slot] = type;
    });
    this.write((sector + 1) * 512, bytes);
    return this;
  }

  gpt(entries: readonly Entry<string>[], sectorBytes = 512): this {
    const table = Buffer.alloc(128 * 128);
    entries.forEach(([type, start, sectors, label = ''], slot) => {
      table.write(type, 128 * slot, 'hex');
      table.writeUInt32LE(start, 128 * slot + 32);
      table.writeUInt32LE(start + sectors - 1, 128 * slot + 40);
      table.write(label, 128 * slot + 56, 'utf16le');
    });
    const last = DISK_BYTES / sectorBytes - 1;
    this.gptCopy(table, 1, 2, sectorBytes);
    this.gptCopy(table, last, last - table.length / sectorBytes, sectorBytes);
    return this.bootRecord(0, [[0xee, 1, last]]);
  }

  private gptCopy(table: Buffer, sector: number, tableSector: number, sectorBytes: number): void {
    const header = Buffer.alloc(92);
    header.write('EFI PART');
    const fields = { 8: 0x10000, 12: 92, 24: sector, 72: tableSector, 80: 128, 84: 128 };
    for (const [at, value] of Object.entries(fields)) header.writeUInt32LE(value, Number(at));
    this.write(sector * sectorBytes, header);
    this.write(tableSector * sectorBytes, table);
  }
}

/** As FreeBSD's installer lays a disk out, with a second volume in a partition of the wrong type. */
export function gptDisk(): Disk {
  return new Disk()
    .gpt([
      [GptType.swap, M, M],
      [GptType.ufs, 2 * M, 4 * M, 'rootfs'],
      [GptType.linux, 6 * M, 4 * M],
    ])
    .volume(2 * M, 'two')
    .volume(6 * M, 'three');
}
