/**
 * The superblock fields that nothing here computes with. Other systems rely on them, so newfs
 * fills them in and dumpfs shows them. They live in `Superblock.raw`, under their BSD names.
 */
import { readInt32 } from './bytes';
import type { Superblock } from './superblock';

// prettier-ignore
const FIELDS = {
  old_rotdelay: [64, 4], old_rps: [68, 4], bmask: [72, 4], fmask: [76, 4], bshift: [80, 4],
  fshift: [84, 4], fragshift: [96, 4], fsbtodb: [100, 4], old_nspf: [124, 4],
  old_npsect: [132, 4], old_interleave: [136, 4], old_trackskew: [140, 4], old_nsect: [168, 4],
  old_spc: [172, 4], old_ncyl: [176, 4], fmod: [208, 1], ronly: [210, 1], old_flags: [211, 1],
  swuid: [712, 8], cgrotor: [724, 4], maxbsize: [860, 4], unrefs: [864, 8], providersize: [872, 8],
  sblockactualloc: [992, 8], sblockloc: [1000, 8], maxfilesize: [1328, 8], qbmask: [1336, 8],
  qfmask: [1344, 8], old_postblformat: [1356, 4], magic: [1372, 4], sujfree: [1216, 4],
} as const satisfies Record<string, readonly [offset: number, bytes: 1 | 4 | 8]>;

export type ExtraField = keyof typeof FIELDS;
type RawSuperblock = Pick<Superblock, 'raw' | 'littleEndian'>;

/** A bigint, because `maxfilesize` passes 2^53 with the largest blocks. */
export function readExtra({ raw, littleEndian }: RawSuperblock, field: ExtraField): bigint {
  const [at, width] = FIELDS[field];
  if (width === 1) return BigInt((raw[at] << 24) >> 24);
  if (width === 4) return BigInt(readInt32(raw, at, littleEndian));
  return new DataView(raw.buffer, raw.byteOffset).getBigInt64(at, littleEndian);
}

export function writeExtras(
  { raw, littleEndian }: RawSuperblock,
  values: Partial<Record<ExtraField, number | bigint>>,
): void {
  const view = new DataView(raw.buffer, raw.byteOffset);
  for (const [field, value] of Object.entries(values)) {
    const [at, width] = FIELDS[field as ExtraField];
    if (width === 8) view.setBigInt64(at, BigInt(value), littleEndian);
    else if (width === 4) view.setInt32(at, Number(value), littleEndian);
    else view.setInt8(at, Number(value));
  }
}
