/** Small volumes for the tests of the format, and ways to alter them by hand. */
import { DiskStore } from '../../actors/disk-driver/store';
import { dumpfs, parseDumpfsFlags } from '../../ufs/utilities/dumpfs';
import type { ToolOutput } from '../../ufs/flags';
import { inodeOffset } from '../../ufs/geometry';
import { decodeInode, encodeInode, type Inode } from '../../ufs/inode';
import { type ByteSource, type Medium, readBytes } from '../../ufs/medium';
import { newfs, parseNewfsFlags } from '../../ufs/newfs';
import { findSuperblock } from '../../ufs/probe';
import { encodeSuperblock, type Superblock } from '../../ufs/superblock';
import { MEBIBYTE, words } from '../support/volumes';

/** Both formats in both byte orders, as newfs flags. */
export const FORMATS = ['-O2', '-O1', '-O2 --byte-order big', '-O1 --byte-order big'];

export function newVolume(flags = '', sizeBytes = 8 * MEBIBYTE): DiskStore {
  const store = new DiskStore(sizeBytes);
  newfs(store, parseNewfsFlags(words(`-R ${flags}`)).options);
  return store;
}

export function changeSuperblock(medium: Medium, changes: Partial<Superblock>): Medium {
  const fs = findSuperblock(medium);
  medium.write(fs.offset, encodeSuperblock({ ...fs, ...changes }));
  return medium;
}

export function changeInode(medium: Medium, number: number, changes: Partial<Inode>): void {
  const fs = findSuperblock(medium);
  const bytes = readBytes(medium, inodeOffset(fs, number), fs.inodeBytes);
  encodeInode(fs, bytes, 0, { ...decodeInode(fs, bytes, 0), ...changes });
  medium.write(inodeOffset(fs, number), bytes);
}

export class Transcript implements ToolOutput {
  readonly printed: string[] = [];
  readonly warned: string[] = [];

  print(line: string): void {
    this.printed.push(line);
  }

  warn(line: string): void {
    this.warned.push(line);
  }
}

export function dumpLines(medium: Medium, flags = '', out = new Transcript()): string[] {
  dumpfs(medium, 'disk', parseDumpfsFlags(words(flags)).options, out);
  return out.printed;
}

/** What `action` throws, so that a test can look at more than its message. */
export function failureOf(action: () => unknown): { message: string; status?: number } {
  try {
    action();
  } catch (error) {
    return { ...(error as object), message: (error as Error).message };
  }
  throw new Error('it did not fail');
}

/** A disk on which any read that touches one of these sectors fails. */
export function withBadSectors(source: ByteSource, sectors: readonly number[]): ByteSource {
  return {
    sizeBytes: source.sizeBytes,
    read(offset, into) {
      const isHit = (sector: number) =>
        sector * 512 < offset + into.length && (sector + 1) * 512 > offset;
      if (sectors.some(isHit)) throw Object.assign(new Error('i/o error'), { code: 'EIO' });
      source.read(offset, into);
    },
  };
}
