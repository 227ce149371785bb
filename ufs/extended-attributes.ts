/**
 * The extended-attribute area of a UFS2 inode (`struct extattr`): a row of records, each with its
 * length (4 bytes), name space (1), padding after the value (1), name length (1) and name. The
 * value starts at the next multiple of eight, and the record ends at one.
 */
import { concatBytes, readUint32, roundUp, write32 } from './bytes';
import { decodeText, encodeText } from './names';
import type { Superblock } from './superblock';

export const AttributeSpace = { user: 1, system: 2 } as const;

export interface ExtendedAttribute {
  readonly space: number;
  readonly name: string;
  readonly value: Uint8Array;
}

const HEADER_BYTES = 7;

/** The length of the record at `at`; 0 if it is unsound. */
function soundLength(fs: Superblock, area: Uint8Array, at: number): number {
  if (at + HEADER_BYTES > area.length) return 0;
  const length = readUint32(area, at, fs.littleEndian);
  const least = roundUp(HEADER_BYTES + area[at + 6], 8) + area[at + 5];
  return length >= least && at + length <= area.length ? length : 0;
}

/** How much of an area comes before its first unsound record. */
export function soundAttributeBytes(fs: Superblock, area: Uint8Array): number {
  let at = 0;
  while (soundLength(fs, area, at) > 0) at += soundLength(fs, area, at);
  return at;
}

/** Gives undefined if the area is damaged. A record of length 0, which a crash can leave, ends it. */
export function decodeAttributes(
  fs: Superblock,
  area: Uint8Array,
): ExtendedAttribute[] | undefined {
  const end = soundAttributeBytes(fs, area);
  if (end + HEADER_BYTES <= area.length && readUint32(area, end, fs.littleEndian) !== 0)
    return undefined;
  const attributes: ExtendedAttribute[] = [];
  for (let at = 0; at < end; at += soundLength(fs, area, at)) {
    const nameEnd = at + HEADER_BYTES + area[at + 6];
    attributes.push({
      space: area[at + 4],
      name: decodeText(area, at + HEADER_BYTES, nameEnd),
      value: area.slice(
        at + roundUp(nameEnd - at, 8),
        at + soundLength(fs, area, at) - area[at + 5],
      ),
    });
  }
  return attributes;
}

export function encodeAttributes(
  fs: Superblock,
  attributes: readonly ExtendedAttribute[],
): Uint8Array {
  return concatBytes(
    attributes.map(({ space, name, value }) => {
      const nameBytes = encodeText(name);
      const valueStart = roundUp(HEADER_BYTES + nameBytes.length, 8);
      const record = new Uint8Array(valueStart + roundUp(value.length, 8));
      write32(record, 0, record.length, fs.littleEndian);
      record.set([space, record.length - valueStart - value.length, nameBytes.length], 4);
      record.set(nameBytes, HEADER_BYTES);
      record.set(value, valueStart);
      return record;
    }),
  );
}
