/** Telling that a volume is something other than UFS, and what. */
import type { Task } from '../../../messages/bus/task';
import { roundDown, SECTOR_BYTES } from '../../../ufs/bytes';
import type { BlockSource } from '../reading/disk';

/** Each with the offset of its signature, whose characters are bytes. */
const SIGNATURES: readonly (readonly [name: string, offset: number, signature: string])[] = [
  ['an ext2, ext3 or ext4 file system', 1080, '\x53\xef'],
  ['an XFS file system', 0, 'XFSB'],
  ['a Btrfs file system', 65600, '_BHRfS_M'],
  ['an F2FS file system', 1024, '\x10\x20\xf5\xf2'],
  ['an NTFS file system', 3, 'NTFS    '],
  ['an exFAT file system', 3, 'EXFAT   '],
  ['a FAT file system', 54, 'FAT1'],
  ['a FAT file system', 82, 'FAT32'],
  ['an ISO 9660 file system', 32769, 'CD001'],
  ['an HFS+ file system', 1024, 'H+\x00\x04'],
  ['an APFS container', 32, 'NXSB'],
  ['a SquashFS file system', 0, 'hsqs'],
  ['a ZFS pool', 16404, '\x00\x00\x00\x07version'],
  ['a LUKS volume', 0, 'LUKS\xba\xbe'],
  ['an LVM volume', 512, 'LABELONE'],
  ['Linux swap space', 4086, 'SWAPSPACE2'],
];
const SIGNED_BYTES = 68 * 1024;

export function* foreignFormat(source: BlockSource): Task<string | undefined> {
  const length = Math.min(SIGNED_BYTES, roundDown(source.sizeBytes, SECTOR_BYTES));
  if (length === 0) return undefined;
  const bytes = yield* source.read(0, length);
  return SIGNATURES.find(
    ([, offset, signature]) =>
      String.fromCharCode(...bytes.subarray(offset, offset + signature.length)) === signature,
  )?.[0];
}
