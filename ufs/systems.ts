/**
 * The systems that share UFS's magic numbers, and the marks that tell their superblocks apart. They
 * agree on the geometry, and each has put its own meaning on some of the other fields.
 */
import { readInt32, readInt64, readUint32 } from './bytes';

/**
 * `FreeBSD` also stands for any volume that is the same as FreeBSD's in all that matters: NetBSD's
 * with no log or quotas, for one. `4.4BSD` is the layout from before UFS2, which DragonFly keeps.
 */
export type UfsSystem =
  'FreeBSD' | 'NetBSD' | 'OpenBSD' | '4.4BSD' | '4.3BSD' | 'Apple' | 'Solaris';

export const UFS1_MAGIC = 0x011954;
export const UFS2_MAGIC = 0x19540119;
/** NetBSD's UFS2 with extended attributes. */
export const UFS2EA_MAGIC = 0x19012038;
/** Solaris's UFS of a terabyte or more. */
const SOLARIS_LARGE_MAGIC = 0xdecade;
export const MAGIC_OFFSET = 1372; // fs_magic

/** Apple's label is the last kilobyte before a UFS1 superblock. */
export const APPLE_LABEL_OFFSET = 7168;
const APPLE_LABEL_MAGIC = 0x4c41424c; // "LABL"

/** NetBSD's meanings for two bits of `fs_flags` that FreeBSD uses for ACLs and check-hashes. */
export const NetBsdFlag = { log: 0x100, quotas: 0x200 } as const; // FS_DOWAPBL, FS_DOQUOTA2

const BLOCK_BYTES = 48; // fs_bsize
const FRAGMENT_BYTES = 52; // fs_fsize
export const OLD_FLAGS = 211; // fs_old_flags
const INODE_FORMAT = 1324; // fs_old_inodefmt
const NETBSD = {
  logVersion: 864, // fs_journal_version
  logLocation: 865, // fs_journal_location
  logInode: 896, // fs_journallocs[3]
  quotaMagic: 904, // fs_quota_magic
  quotaInodes: [912, 920], // fs_quotafile
} as const;
const NetBsdLogLocation = { endOfPartition: 1, inFile: 2 } as const;
const NETBSD_QUOTA_MAGIC = 0xb746915e;
/** OpenBSD has its flags a word early, and the time of the last check where the others have theirs. */
export const OPENBSD = { flags: 1308, checkTime: 1312 } as const;
const OPENBSD_FIRST_YEAR_SECONDS = Date.UTC(1996, 0) / 1000;
/** Solaris has these two masks a word later than the BSDs. */
const SOLARIS = { blockMask: 1340, fragmentMask: 1348 } as const;

export function versionOfMagic(magic: number): 1 | 2 | undefined {
  if (magic === UFS2_MAGIC || magic === UFS2EA_MAGIC) return 2;
  return magic === UFS1_MAGIC || magic === SOLARIS_LARGE_MAGIC ? 1 : undefined;
}

/** Before UFS2 the flags were one byte. Its top bit says that the newer fields are in use. */
export function hasNewerFields(superblock: Uint8Array): boolean {
  return (superblock[OLD_FLAGS] & 0x80) !== 0; // FS_FLAGS_UPDATED
}

export function isAppleLabel(bytes: Uint8Array): boolean {
  return readInt32(bytes, 0, false) === APPLE_LABEL_MAGIC;
}

/** As far as a superblock's own bytes tell. Apple's is known by its label. */
export function systemOf(superblock: Uint8Array, littleEndian: boolean): UfsSystem {
  const int32 = (at: number): number => readInt32(superblock, at, littleEndian);
  const magic = int32(MAGIC_OFFSET);
  if (magic === SOLARIS_LARGE_MAGIC || hasSolarisMasks(superblock, littleEndian)) return 'Solaris';
  if (magic === UFS1_MAGIC && int32(INODE_FORMAT) < 2) return '4.3BSD';
  if (isTime(int32(OPENBSD.checkTime))) return 'OpenBSD';
  if (!hasNewerFields(superblock)) return magic === UFS1_MAGIC ? '4.4BSD' : 'OpenBSD';
  const isNetBsd =
    magic === UFS2EA_MAGIC || hasNetBsdLog(superblock) || hasNetBsdQuotas(superblock, littleEndian);
  return isNetBsd ? 'NetBSD' : 'FreeBSD';
}

/** The files that a NetBSD superblock names, and no directory does. */
export function netBsdInodes(superblock: Uint8Array, littleEndian: boolean): number[] {
  const places: number[] = [];
  if (superblock[NETBSD.logLocation] === NetBsdLogLocation.inFile) places.push(NETBSD.logInode);
  if (hasNetBsdQuotas(superblock, littleEndian)) places.push(...NETBSD.quotaInodes);
  return places.map((at) => readInt64(superblock, at, littleEndian)).filter((inode) => inode > 0);
}

function hasNetBsdLog(superblock: Uint8Array): boolean {
  const locations: number[] = Object.values(NetBsdLogLocation);
  return superblock[NETBSD.logVersion] === 1 && locations.includes(superblock[NETBSD.logLocation]);
}

function hasNetBsdQuotas(superblock: Uint8Array, littleEndian: boolean): boolean {
  return readUint32(superblock, NETBSD.quotaMagic, littleEndian) === NETBSD_QUOTA_MAGIC;
}

function hasSolarisMasks(superblock: Uint8Array, littleEndian: boolean): boolean {
  const isMaskOf = (mask: number, size: number): boolean =>
    readInt64(superblock, mask, littleEndian) === readInt32(superblock, size, littleEndian) - 1;
  return isMaskOf(SOLARIS.blockMask, BLOCK_BYTES) && isMaskOf(SOLARIS.fragmentMask, FRAGMENT_BYTES);
}

/** Flags with one stray high bit are large too, but a time has several such bits. */
function isTime(word: number): boolean {
  const highBits = word >>> 12;
  return word >= OPENBSD_FIRST_YEAR_SECONDS && (highBits & (highBits - 1)) !== 0;
}
