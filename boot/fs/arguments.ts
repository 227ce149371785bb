/// <reference types="node" preserve="true" />
/** The forms in which `node:fs` takes its arguments, checked and turned into the kernel's. */
import { OpenFlag } from '../../messages/system-calls';
import type { Timestamp } from '../../ufs/inode';
import { decodeText, encodeText } from '../../ufs/names';
import { codedError, outOfRange, wrongType, wrongValue } from './errors';
import { platform } from './platform';

export type PathLike = string | Uint8Array | URL;
export type Data = string | NodeJS.ArrayBufferView;
/** Permissions: a number, or octal digits in a string. */
export type Mode = number | string;
/** Letters such as `'wx'`, or the host's `fs.constants` or-ed together. */
export type Flags = number | string;
/** A number, or digits in a string, counts seconds. */
export type Time = Date | number | string;
export type Encoding = BufferEncoding | 'buffer';
/** An encoding alone stands for `{ encoding }`. */
export type Options<Fields> = Encoding | Partial<Fields> | null;

export interface Encoded {
  readonly encoding: Encoding | null;
}

export const MAX_INT32 = 2 ** 31 - 1;
const MAX_UINT32 = 2 ** 32 - 1;

const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_SYNC, O_TRUNC, O_WRONLY } = OpenFlag;
const FLAG_LETTERS = /^(?:rs?|w|wx|xw|a[sx]?|[sx]a|sr)\+?$/;
/** By the names in `fs.constants`. Any other flag, such as O_NOCTTY, would change nothing here. */
const FLAG_NAMES = Object.entries({ ...OpenFlag, O_DSYNC: O_SYNC });

export function isPath(path: unknown): path is PathLike {
  return typeof path === 'string' || ArrayBuffer.isView(path) || isUrl(path);
}

export function pathOf(path: unknown): string {
  if (!isPath(path)) throw wrongType('path', 'a string, a Buffer or a URL', path);
  const text =
    typeof path === 'string' ? path : isUrl(path) ? pathOfUrl(path) : decodeText(viewOf(path));
  if (text.includes('\0')) throw wrongValue('the path must not hold a null byte');
  return text;
}

/** Not `instanceof`, which fails across the realms that test runners make. */
function isUrl(value: unknown): value is URL {
  const { href, protocol } = (value ?? {}) as Partial<URL>;
  return typeof href === 'string' && typeof protocol === 'string';
}

function pathOfUrl({ protocol, hostname, pathname }: URL): string {
  const refuse = (code: string, rule: string): never => {
    throw codedError(code, `the URL must ${rule}`, TypeError);
  };
  if (protocol !== 'file:') refuse('ERR_INVALID_URL_SCHEME', 'be of scheme file');
  if (hostname !== '') refuse('ERR_INVALID_FILE_URL_HOST', 'name no host');
  if (/%2f/i.test(pathname)) refuse('ERR_INVALID_FILE_URL_PATH', 'hold no encoded slash');
  return decodeURIComponent(pathname);
}

/** A name or a path, as the caller has asked to get it. UTF-8 keeps the bytes that are not UTF-8. */
export function encodeName(name: string, encoding?: Encoding | null): string | Buffer {
  if (!encoding || /^utf-?8$/i.test(encoding)) return name;
  const bytes = Buffer.from(encodeText(name));
  return encoding === 'buffer' ? bytes : bytes.toString(encoding);
}

export function optionsOf<Fields extends object>(
  options: Options<Fields> | undefined,
): Partial<Fields & Encoded> {
  const given: unknown = typeof options === 'string' ? { encoding: options } : (options ?? {});
  if (typeof given !== 'object') throw wrongType('options', 'a string or an object', options);
  const { encoding } = given as Partial<Encoded>;
  if (encoding && encoding !== 'buffer' && !Buffer.isEncoding(encoding)) {
    throw wrongValue(`unknown encoding '${String(encoding)}'`);
  }
  return given as Partial<Fields & Encoded>;
}

export function integerOf(value: unknown, name: string, least: number, most: number): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw outOfRange(`the ${name} must be a whole number from ${least} to ${most}, not ${value}`);
}

export function descriptorOf(fd: unknown): number {
  return integerOf(fd, 'descriptor', 0, MAX_INT32);
}

/** The size to cut a file to. One below zero counts as zero. */
export function sizeOf(size: unknown = 0): number {
  return Math.max(0, integerOf(size, 'length', Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER));
}

/** An owner or a group of -1 stays as it is. */
export function ownershipOf(uid: number, gid: number): { uid?: number; gid?: number } {
  const idOf = (id: number, name: string): number | undefined =>
    [-1, MAX_UINT32].includes(integerOf(id, name, -1, MAX_UINT32)) ? undefined : id;
  return { uid: idOf(uid, 'uid'), gid: idOf(gid, 'gid') };
}

/** Drops the type bits, since callers pass on the `mode` that `stat` gave them. */
export function modeOf(mode: Mode): number {
  if (typeof mode !== 'string') return integerOf(mode, 'mode', 0, MAX_UINT32) & 0o7777;
  if (/^[0-7]+$/.test(mode)) return modeOf(parseInt(mode, 8));
  throw wrongValue(`bad mode '${mode}': use a number, or octal digits such as '644'`);
}

export function flagsOf(flags: Flags): number {
  if (typeof flags === 'number') {
    integerOf(flags, 'flags', -MAX_INT32 - 1, MAX_INT32);
    const given = FLAG_NAMES.filter(([name]) => (flags & platform.constants[name]) !== 0);
    return given.reduce((all, [, flag]) => all | flag, 0);
  }
  if (typeof flags !== 'string' || !FLAG_LETTERS.test(flags)) {
    throw wrongValue(`bad flags '${flags}': use letters such as 'r+' or 'wx', or fs.constants`);
  }
  const has = (letter: string, bits: number): number => (flags.includes(letter) ? bits : 0);
  const access = flags.includes('+') ? O_RDWR : flags.includes('r') ? O_RDONLY : O_WRONLY;
  const creation = has('w', O_CREAT | O_TRUNC) | has('a', O_CREAT | O_APPEND) | has('x', O_EXCL);
  return access | creation | has('s', O_SYNC);
}

/** A plain view, because a Buffer's `slice` does not copy as the kernel expects it to. */
export function viewOf(buffer: unknown): Uint8Array {
  if (!ArrayBuffer.isView(buffer)) throw wrongType('buffer', 'a Buffer or a typed array', buffer);
  return new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength);
}

export function bytesOf(data: Data, encoding?: Encoding | null): Uint8Array {
  if (ArrayBuffer.isView(data)) return viewOf(data);
  if (typeof data !== 'string') throw wrongType('data', 'a string or a Uint8Array', data);
  return viewOf(Buffer.from(data, !encoding || encoding === 'buffer' ? 'utf8' : encoding));
}

/** As in Node, a number below zero stands for the present. */
export function timeOf(time: Time): Timestamp | 'now' {
  if (typeof time === 'number' && time < 0 && time > -Infinity) return 'now';
  const micros = Math.round(secondsOf(time) * 1e6);
  const seconds = Math.floor(micros / 1e6);
  return { seconds, nanoseconds: (micros - seconds * 1e6) * 1000 };
}

export function secondsOf(time: Time): number {
  const isDate = Object.prototype.toString.call(time) === '[object Date]';
  const seconds = isDate ? Number(time) / 1000 : typeof time === 'string' ? Number(time) : time;
  if (Number.isFinite(seconds)) return seconds as number;
  throw wrongType('time', 'a Date or a number of seconds', time);
}
