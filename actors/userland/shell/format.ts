/** How the commands show types, modes, dates, sizes and tables. Dates are in UTC. */
import { MICROS_PER_SECOND } from '../../../messages/bus/scheduler';
import { FileType, fileType, ModeBit } from '../../../ufs/inode';
import { printable } from '../../../ufs/names';
import { dateParts } from '../../../ufs/time';

interface HasMode {
  readonly mode: number;
}

/** Each type's letter and mark in ls, and its name in stat. */
const TYPES = new Map<number, readonly [letter: string, mark: string, name: string]>([
  [FileType.regular, ['-', '', 'Regular File']],
  [FileType.directory, ['d', '/', 'Directory']],
  [FileType.symlink, ['l', '@', 'Symbolic Link']],
  [FileType.fifo, ['p', '|', 'Fifo File']],
  [FileType.socket, ['s', '=', 'Socket']],
  [FileType.characterDevice, ['c', '', 'Character Device']],
  [FileType.blockDevice, ['b', '', 'Block Device']],
]);

export function typeLetter({ mode }: HasMode): string {
  return TYPES.get(fileType(mode))?.[0] ?? '?';
}

export function typeMark({ mode }: HasMode): string {
  if (fileType(mode) === FileType.regular && (mode & 0o111) !== 0) return '*';
  return TYPES.get(fileType(mode))?.[1] ?? '';
}

export function typeName({ mode }: HasMode): string {
  return TYPES.get(fileType(mode))?.[2] ?? 'Unknown';
}

/** `drwxr-xr-x` */
export function modeText({ mode }: HasMode): string {
  const triple = (shift: number, special: number, letter: string): string => {
    const bits = mode >> shift;
    const search = mode & special ? letter.toUpperCase() + letter : '-x';
    return (bits & 4 ? 'r' : '-') + (bits & 2 ? 'w' : '-') + search[bits & 1];
  };
  const permissions = [
    triple(6, ModeBit.setUid, 's'),
    triple(3, ModeBit.setGid, 's'),
    triple(0, ModeBit.sticky, 't'),
  ];
  return typeLetter({ mode }) + permissions.join('');
}

/** `Feb  3 04:05:06 2002` */
export function dateText(seconds: number): string {
  const { day, time, year } = dateParts(seconds);
  return `${day} ${time} ${year}`;
}

export function secondsText(micros: number): string {
  return (micros / MICROS_PER_SECOND).toFixed(2);
}

/** Lines up cells. `alignment` has a letter for each column: `l` for left or `r` for right. */
export function tabulate(rows: readonly (readonly string[])[], alignment: string): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = Array.from(alignment, (_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column].length), 0),
  );
  const pad = (cell: string, column: number): string => {
    if (alignment[column] === 'r') return cell.padStart(widths[column]);
    return column === widths.length - 1 ? cell : cell.padEnd(widths[column]);
  };
  return cells.map((row) => row.map(pad).join(' '));
}

/** FreeBSD's `makedev`, for numbers that fit in 32 bits. */
export function deviceNumberOf(major: number, minor: number): number {
  return (((major & 0xff) << 8) | (minor & 0xffff00ff)) >>> 0;
}

export function majorAndMinor(deviceNumber: number): [major: number, minor: number] {
  return [(deviceNumber >>> 8) & 0xff, (deviceNumber & 0xffff00ff) >>> 0];
}
