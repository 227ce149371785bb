import { CylinderGroup } from '../../ufs/cylinder-group';
import { groupMapAddress } from '../../ufs/geometry';
import { type ByteSource, readBytes } from '../../ufs/medium';
import type { Superblock } from '../../ufs/superblock';

export function readGroup(disk: ByteSource, fs: Superblock, number: number): CylinderGroup {
  const offset = groupMapAddress(fs, number) * fs.fragmentBytes;
  return new CylinderGroup(fs, number, readBytes(disk, offset, fs.groupBytes));
}
