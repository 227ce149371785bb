/** What the tests of fsck_ffs share. */
import { checkVolume, type VolumeReport } from '../../../actors/fsck-ffs/check-volume';
import type { ByteSource, Medium } from '../../../ufs/medium';
import { has, imageFileOf, referenceFsck } from '../../support/outside';

export function readOnly(source: ByteSource): Medium {
  return {
    sizeBytes: source.sizeBytes,
    read: (offset, into) => source.read(offset, into),
    write: (offset) => {
      throw new Error(`wrote at ${offset}`);
    },
  };
}

/** Clean to us, and to FreeBSD's fsck_ffs if there is one and it can read the volume. */
export function expectClean(source: ByteSource): VolumeReport {
  const report = checkVolume(source);
  expect(report.findings).toEqual([]);
  expect(report.markedClean).toBe(true);
  if (has('referenceFsck') && report.superblock?.littleEndian) {
    expect(referenceFsck(imageFileOf(source)).complaints).toEqual([]);
  }
  return report;
}
