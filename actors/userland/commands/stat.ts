/** stat, with BSD's format language: `%z` is the size, `%Sp` the mode as text, and so on. */
import type { FileStatus } from '../../../messages/files';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { FileType, fileType } from '../../../ufs/inode';
import { printable } from '../../../ufs/names';
import { lookUp, UsageError } from '../shell/arguments';
import type { Command } from '../shell/command';
import { dateText, majorAndMinor, modeText, typeMark, typeName } from '../shell/format';
import { accountName, flagNames } from '../shell/modes';

interface Subject extends FileStatus {
  readonly path: string;
  readonly target: string;
  readonly blockBytes: number;
}

/** `part` is H, M or L for the high, middle or low part. A field has a number, a text or both. */
type Field = (subject: Subject, part: string, asText: boolean) => number | string;

const time =
  (name: 'atime' | 'mtime' | 'ctime' | 'birthtime'): Field =>
  (subject, _, asText) =>
    asText ? dateText(subject[name].seconds) : subject[name].seconds;

const FIELDS: Record<string, Field> = {
  d: ({ file }) => file.device,
  i: ({ file }) => file.inode,
  v: ({ file }) => file.generation,
  l: ({ links }) => links,
  z: ({ size }) => size,
  b: ({ sectors }) => sectors,
  k: ({ blockBytes }) => blockBytes,
  u: ({ uid }, _, asText) => (asText ? accountName('user', uid) : uid),
  g: ({ gid }, _, asText) => (asText ? accountName('group', gid) : gid),
  f: ({ flags }, _, asText) => (asText ? flagNames(flags) : flags),
  r: ({ deviceNumber }, part) =>
    part === '' ? deviceNumber : majorAndMinor(deviceNumber)[Number(part !== 'H')],
  p({ mode }, part, asText) {
    if (!asText) return { H: mode >> 12, M: (mode >> 9) & 7, L: mode & 0o777 }[part] ?? mode;
    const start = { H: 1, M: 4, L: 7 }[part];
    return modeText({ mode }).slice(start, start && start + 3);
  },
  ...{ a: time('atime'), m: time('mtime'), c: time('ctime'), B: time('birthtime') },
  N: ({ path }) => path,
  T: (subject, part) => (part === 'H' ? typeName(subject) : typeMark(subject)),
  Y: ({ target }, _, asText) => (asText && target !== '' ? ` -> ${target}` : target),
};

const LITERALS: Record<string, string> = { '%n': '\n', '%t': '\t', '%%': '%' };
const DIRECTIVE = /%([-#0]*)(\d{0,3})([DOUXS]?)([HML]?)([^]?)/g;
const RADIX: Record<string, number> = { D: 10, U: 10, O: 8, X: 16 };

const FORMATS: Record<string, string> = {
  usual: '%d %i %Sp %l %Su %Sg %r %z "%Sa" "%Sm" "%Sc" "%SB" %k %b %#Xf %N',
  r: '%d %i %#p %l %u %g %r %z %a %m %c %B %k %b %f %N',
  s:
    'st_dev=%d st_ino=%i st_mode=%#p st_nlink=%l st_uid=%u st_gid=%g st_rdev=%r st_size=%z ' +
    'st_atime=%a st_mtime=%m st_ctime=%c st_birthtime=%B st_blksize=%k st_blocks=%b st_flags=%f',
  x:
    '  File: "%N"%SY%n  Size: %-11z  Blocks: %-8b FileType: %HT%n' +
    '  Mode: (%Mp%03Lp/%Sp)  Uid: (%5u/%8Su)  Gid: (%5g/%8Sg)%n' +
    'Device: %d   Inode: %i    Links: %l   Flags: %Sf%n' +
    'Access: %Sa%nModify: %Sm%nChange: %Sc%n Birth: %SB',
};

function expand(format: string, subject: Subject): string {
  return format.replace(DIRECTIVE, (whole, ...parts: string[]) => {
    if (whole in LITERALS) return LITERALS[whole];
    const [flags, width, style, part, letter] = parts;
    const value = lookUp(FIELDS, letter)?.(subject, part, style === 'S');
    if (value === undefined) throw new UsageError(`${whole}: bad format`);
    const radix = RADIX[style] ?? (letter === 'p' ? 8 : 10);
    const prefix = flags.includes('#') && value !== 0 ? { 8: '0', 16: '0x' }[radix] : undefined;
    const text =
      typeof value === 'string' ? printable(value) : (prefix ?? '') + value.toString(radix);
    if (flags.includes('-')) return text.padEnd(Number(width));
    return text.padStart(Number(width), flags.includes('0') ? '0' : ' ');
  });
}

export const stat: Command = {
  usage: '[-Ln] [-f FORMAT | -r | -s | -x] FILE ...',
  summary:
    'Shows inodes: -x at length, -L through symbolic links. In a format: %N name, %z size,\n' +
    '%b sectors, %i inode, %l links, %p mode, %u %g owner, %a %m %c %B times; %Sp and so on as text.',
  run(call) {
    const { sys } = call;
    const options = call.options('Lnrsxf:', 1);
    const format = options.value('f') ?? FORMATS[options.last('rsx') ?? 'usual'];
    return call.forEach(options.operands, function* (path) {
      const status = yield* sys[options.has('L') ? 'stat' : 'lstat']({ path });
      const isLink = fileType(status.mode) === FileType.symlink;
      const target = isLink ? yield* sys.readlink({ path }) : '';
      const volume = (yield* sys.getfsstat({})).find(({ device }) => device === status.file.device);
      const text = expand(format, {
        ...status,
        path,
        target,
        blockBytes: volume?.blockBytes ?? SECTOR_BYTES,
      });
      yield* call.write(options.has('n') ? text : `${text}\n`);
    });
  },
};
