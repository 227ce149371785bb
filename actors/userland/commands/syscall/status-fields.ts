/** What `stat PATH FIELD,...` and `pathconf PATH NAME` can be asked for. */
import type { FileStatus } from '../../../../messages/files';
import { MAX_NAME_BYTES } from '../../../../ufs/directory';
import { FileFlag, FileType, fileType, MAX_LINKS, PERMISSION_BITS } from '../../../../ufs/inode';
import { lookUp } from '../../shell/arguments';
import { majorAndMinor } from '../../shell/format';

export const PATH_LIMITS = {
  _PC_LINK_MAX: MAX_LINKS,
  _PC_NAME_MAX: MAX_NAME_BYTES,
  _PC_PATH_MAX: 1024,
  _PC_SYMLINK_MAX: 1024,
};

const TYPE_NAMES = new Map<number, string>([
  [FileType.regular, 'regular'],
  [FileType.directory, 'dir'],
  [FileType.symlink, 'symlink'],
  [FileType.fifo, 'fifo'],
  [FileType.socket, 'socket'],
  [FileType.characterDevice, 'char'],
  [FileType.blockDevice, 'block'],
]);
/** pjdfstest's order, which is not that of the bits. */
// prettier-ignore
const FLAG_ORDER = [
  'UF_NODUMP', 'UF_IMMUTABLE', 'UF_APPEND', 'UF_NOUNLINK', 'UF_OPAQUE',
  'SF_ARCHIVED', 'SF_IMMUTABLE', 'SF_APPEND', 'SF_NOUNLINK', 'SF_SNAPSHOT',
] as const;

export function statusFields(status: FileStatus, names: string): string {
  const [major, minor] = majorAndMinor(status.deviceNumber);
  const fields: Record<string, number | string | undefined> = {
    ...{ uid: status.uid, gid: status.gid, size: status.size, major, minor },
    type: TYPE_NAMES.get(fileType(status.mode)),
    mode: `0${(status.mode & PERMISSION_BITS).toString(8)}`,
    inode: status.file.inode,
    nlink: status.links,
    blocks: status.sectors,
    flags: FLAG_ORDER.filter((name) => status.flags & FileFlag[name]).join(',') || 'none',
  };
  for (const time of ['atime', 'mtime', 'ctime', 'birthtime'] as const) {
    fields[time] = status[time].seconds;
    fields[`${time}_ns`] = status[time].nanoseconds;
  }
  return pickFields(fields, names);
}

export function pickFields(
  fields: Readonly<Record<string, number | string | undefined>>,
  names: string,
): string {
  return names
    .split(',')
    .map((name) => lookUp(fields, name) ?? 'unknown')
    .join(',');
}
