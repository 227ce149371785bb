/**
 * fsck releases a file that has no name, and so does not ask whether the bitmaps knew of it. But the
 * volume is in use before a background check gets there, and what is marked free is given out again.
 */
import type { Finding } from '../../../boot';
import { testBit } from '../../../ufs/bytes';
import { type CylinderGroup, readGroup } from '../../../ufs/cylinder-group';
import { groupBase, groupOfAddress, groupOfInode } from '../../../ufs/geometry';
import type { ByteSource } from '../../../ufs/medium';
import { VolumeReader } from '../../../ufs/reader';
import { briefBytes } from '../../../ufs/slabs';
import type { Superblock } from '../../../ufs/superblock';
import type { Problem } from '../results';

export function checkOrphans(
  disk: ByteSource,
  fs: Superblock,
  findings: readonly Finding[],
): Problem[] {
  const orphans: number[] = [];
  for (const { kind, inode } of findings) if (kind === 'unreferenced' && inode) orphans.push(inode);
  if (orphans.length === 0) return [];
  const reader = new VolumeReader(disk, fs);
  const groups: (CylinderGroup | undefined)[] = [];
  const group = (number: number): CylinderGroup =>
    (groups[number] ??= readGroup(disk, fs, number, briefBytes));
  const problem = (detail: string): Problem[] => [{ kind: 'used-marked-free', detail }];
  for (const inode of orphans) {
    if (!testBit(group(groupOfInode(fs, inode)).inodeMap, inode % fs.inodesPerGroup)) {
      return problem(`inode ${inode} is in use, without a name, and is marked free`);
    }
    const file = reader.inode(inode);
    const addresses: number[] = [];
    for (const { address } of reader.storedBlocks(file)) addresses.push(address);
    for (const address of file.attributePointers) if (address !== 0) addresses.push(address);
    for (const address of addresses) {
      const number = groupOfAddress(fs, address);
      if (!testBit(group(number).freeMap, address - groupBase(fs, number))) continue;
      return problem(`inode ${inode} has no name, and its fragment ${address} is marked free`);
    }
  }
  return [];
}
