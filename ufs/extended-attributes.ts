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

/** Gives undefined if the area is damaged. */
export function decodeAttributes(
  fs: Superblock,
  area: Uint8Array,
): ExtendedAttribute[] | undefined {
  const attributes: ExtendedAttribute[] = [];
  for (let at = 0; at + HEADER_BYTES <= area.length;) {
    const length = readUint32(area, at, fs.littleEndian);
    if (length === 0) break;
    const nameEnd = at + HEADER_BYTES + area[at + 6];
    const valueStart = at + roundUp(nameEnd - at, 8);
    const valueEnd = at + length - area[at + 5];
    if (at + length > area.length || valueEnd < valueStart) return undefined;
    attributes.push({
      space: area[at + 4],
      name: decodeText(area, at + HEADER_BYTES, nameEnd),
      value: area.slice(valueStart, valueEnd),
    });
    at += length;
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
