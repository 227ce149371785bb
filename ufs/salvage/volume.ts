/**
 * A volume that may be unclean, damaged, cut short or on a failing disk, opened to get files out.
 *
 * `VolumeReader` stops at the first damage. The code in this folder goes on: it gives all that can
 * be read, and complains of the rest. It believes no bitmap, count or summary.
 */
import { SECTOR_BYTES } from '../bytes';
import type { ByteSource } from '../medium';
import type { Superblock } from '../superblock';
import { readAround } from '../unreadable';

/** Hears what is wrong with one file, in words that can follow the file's path. */
export type Complain = (problem: string) => void;

/** Bytes that could not be had. */
export interface Loss {
  readonly offset: number;
  readonly length: number;
  readonly cause: string;
}

export interface MetadataBlock {
  /** Zeros where there are losses. */
  readonly bytes: Uint8Array;
  readonly losses: readonly Loss[];
}

const REMEMBERED_BLOCKS = 16;

export class DamagedVolume {
  /** As the superblock has it, which is more than a truncated image holds. */
  readonly sizeBytes: number;
  private readonly remembered = new Map<number, MetadataBlock>();

  constructor(
    private readonly source: ByteSource,
    readonly fs: Superblock,
  ) {
    this.sizeBytes = fs.sizeFragments * fs.fragmentBytes;
  }

  /** The losses come in order, with offsets that count from the start of `into`. */
  read(position: number, into: Uint8Array): Loss[] {
    const present = Math.min(Math.max(this.source.sizeBytes - position, 0), into.length);
    const sectors = present > 0 ? readAround(this.source, position, into.subarray(0, present)) : [];
    const losses = sectors.map((sector): Loss => {
      const offset = sector * SECTOR_BYTES - position;
      return { offset, length: Math.min(SECTOR_BYTES, present - offset), cause: 'a read error' };
    });
    if (present < into.length) {
      into.fill(0, present);
      losses.push({
        offset: present,
        length: into.length - present,
        cause: 'the end of the image',
      });
    }
    return losses;
  }

  /** A block of pointers, or a group's header. */
  metadataBlock(
    address: number,
    bytes: Uint8Array = new Uint8Array(this.fs.blockBytes),
  ): MetadataBlock {
    return { bytes, losses: this.read(address * this.fs.fragmentBytes, bytes) };
  }

  /** Good only until the next call. New arrays would live long enough to pile up as old garbage. */
  inodeBlock(address: number): MetadataBlock {
    const { remembered } = this;
    let block = remembered.get(address);
    if (block) return block;
    let spare: Uint8Array | undefined;
    if (remembered.size === REMEMBERED_BLOCKS) {
      const [[oldest, { bytes }]] = remembered;
      remembered.delete(oldest);
      spare = bytes;
    }
    remembered.set(address, (block = this.metadataBlock(address, spare)));
    return block;
  }
}

export function lossAt({ losses }: MetadataBlock, at: number, length: number): Loss | undefined {
  return losses.find((loss) => loss.offset < at + length && at < loss.offset + loss.length);
}
