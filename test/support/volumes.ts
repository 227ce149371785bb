/** What tests of every layer ask of a volume's bytes. */
import { createHash } from 'node:crypto';
import { checkVolume } from '../../actors/fsck-ffs/check-volume';
import { type ByteSource, type Medium, readBytes } from '../../ufs/medium';

export const MEBIBYTE = 2 ** 20;

/** The words of a line of flags. */
export function words(line: string): string[] {
  return line.split(' ').filter(Boolean);
}

export function digest(source: ByteSource): string {
  return createHash('sha1')
    .update(readBytes(source, 0, source.sizeBytes))
    .digest('hex');
}

/** Any write to it fails the test. */
export function readOnly(source: ByteSource): Medium {
  return {
    sizeBytes: source.sizeBytes,
    read: (offset, into) => source.read(offset, into),
    write: (offset) => {
      throw new Error(`wrote at ${offset}`);
    },
  };
}

/** What an offline check finds, in fsck's words: all of it, or that of one severity. */
export function findingsOf(disk: ByteSource, severity?: string): string[] {
  const { findings } = checkVolume(disk);
  return findings
    .filter((one) => (severity ?? one.severity) === one.severity)
    .map((one) => one.message);
}
