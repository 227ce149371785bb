/** A volume's files as our own reader finds them, in the form in which Linux lists them. */
import { createHash } from 'node:crypto';
import { FileType, fileType } from '../../ufs/inode';
import type { ByteSource } from '../../ufs/medium';
import { type NumberedInode, VolumeReader } from '../../ufs/reader';
import { byPath, type ListedFile, MAX_HASHED_BYTES, rowOf } from './linux';

const PIECE_BYTES = 2 ** 20;

export function listVolume(source: ByteSource): ListedFile[] {
  const reader = new VolumeReader(source);
  return Array.from(reader.walk(), ({ path, inode }) => {
    const { number, mode, links, uid, gid, size, mtime } = inode;
    const fields = [path, number, modeText(mode), links, uid, gid, size, mtime.seconds];
    return rowOf([...fields.map(String), hashOf(reader, inode)]);
  }).sort(byPath);
}

function modeText(mode: number): string {
  const letters = [...'rwxrwxrwx'].map((letter, at) => (mode & (0o400 >> at) ? letter : '-'));
  [...'sst'].forEach((letter, who) => {
    const at = 3 * who + 2;
    if (mode & (0o4000 >> who)) letters[at] = letters[at] === 'x' ? letter : letter.toUpperCase();
  });
  return '?pc?d?b?-?l?s?w?'[mode >> 12] + letters.join('');
}

function hashOf(reader: VolumeReader, file: NumberedInode): string {
  const type = fileType(file.mode);
  if ((type !== FileType.regular && type !== FileType.symlink) || file.size > MAX_HASHED_BYTES) {
    return '-';
  }
  const hash = createHash('sha256');
  for (let at = 0; at < file.size; at += PIECE_BYTES)
    hash.update(reader.read(file, at, PIECE_BYTES));
  return hash.digest('hex');
}
