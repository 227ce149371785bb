/** The access control lists that FreeBSD keeps in a file's extended attributes. */
import { readInt32, write16 } from './bytes';
import { AttributeSpace, type ExtendedAttribute } from './extended-attributes';
import type { Superblock } from './superblock';

const NFS4 = 'nfs4.acl';
const POSIX_ACCESS = 'posix1e.acl_access';

/** `struct oldacl` is a count and then entries: a tag (4 bytes), an id (4), and permissions (2). */
const FIRST_ENTRY = 4;
const ENTRY_BYTES = 12;
const PERMISSIONS = 8;
const Tag = { owner: 0x1, group: 0x4, mask: 0x10, other: 0x20 } as const;

export function isAccessAcl({ space, name }: ExtendedAttribute): boolean {
  return space === AttributeSpace.system && (name === NFS4 || name === POSIX_ACCESS);
}

/**
 * A file's attributes after a chmod. As on FreeBSD, its NFSv4 ACL goes, which leaves the mode to
 * decide. In a POSIX.1e ACL the entries that mirror the mode change, and the mask limits the rest.
 */
export function afterChmod(
  fs: Superblock,
  attributes: readonly ExtendedAttribute[],
  mode: number,
): ExtendedAttribute[] {
  return attributes.flatMap((attribute) => {
    if (!isAccessAcl(attribute)) return [attribute];
    return attribute.name === NFS4
      ? []
      : [{ ...attribute, value: mirroring(fs, attribute.value, mode) }];
  });
}

function mirroring({ littleEndian }: Superblock, acl: Uint8Array, mode: number): Uint8Array {
  const changed = acl.slice();
  const count = acl.length < FIRST_ENTRY ? 0 : readInt32(acl, 0, littleEndian);
  const end = Math.min(FIRST_ENTRY + count * ENTRY_BYTES, acl.length);
  const entries = new Map<number, number>();
  for (let at = FIRST_ENTRY; at + ENTRY_BYTES <= end; at += ENTRY_BYTES) {
    entries.set(readInt32(acl, at, littleEndian), at);
  }
  const classes = [Tag.other, entries.has(Tag.mask) ? Tag.mask : Tag.group, Tag.owner];
  for (const [place, tag] of classes.entries()) {
    const at = entries.get(tag);
    if (at !== undefined)
      write16(changed, at + PERMISSIONS, (mode >> (3 * place)) & 7, littleEndian);
  }
  return changed;
}
