/** Permissions, owners and flags, as the commands read and show them. */
import { FileFlag, isDirectory, ModeBit, PERMISSION_BITS } from '../../../ufs/inode';
import { CommandError, lookUp, parseOctal } from './arguments';

const MAX_ID = 0xffff_fffe;

const WHO: Record<string, number> = { u: 0o4700, g: 0o2070, o: 0o1007, a: PERMISSION_BITS };
const BITS: Record<string, number> = { r: 0o444, w: 0o222, x: 0o111, s: 0o6000, t: ModeBit.sticky };
const SHIFTS: Record<string, number> = { u: 6, g: 3, o: 0 };
const CLAUSE = /^([ugoa]*)((?:[-+=](?:[ugo]|[rwxXst]*))+)$/;

/** Reads `644` or `u+x,go-w`, and gives the function from a file's mode to its new permissions. */
export function parseMode(text: string, umask: number): (mode: number) => number {
  if (/^\d+$/.test(text)) {
    const permissions = parseOctal(text);
    return () => permissions;
  }
  const actions = text.split(',').flatMap((clause) => {
    const parts = CLAUSE.exec(clause);
    if (!parts) throw new CommandError(`invalid file mode: ${text}`);
    const who = Array.from(parts[1]).reduce((bits, letter) => bits | WHO[letter], 0);
    return parts[2].split(/(?=[-+=])/).map((action) => ({ who, action }));
  });
  return (original) =>
    actions.reduce((mode, { who, action }) => {
      // The sticky bit belongs to no class of users.
      const allowed = who === 0 ? ~umask : who | ModeBit.sticky;
      const bits = bitsOf(action.slice(1), mode) & allowed;
      if (action.startsWith('-')) return mode & ~bits;
      return (action.startsWith('=') ? mode & ~(who || PERMISSION_BITS) : mode) | bits;
    }, original) & PERMISSION_BITS;
}

function bitsOf(letters: string, mode: number): number {
  if (letters in SHIFTS) return ((mode >> SHIFTS[letters]) & 7) * 0o111;
  const search = isDirectory({ mode }) || (mode & BITS.x) !== 0 ? BITS.x : 0;
  return Array.from(letters).reduce((bits, letter) => bits | (BITS[letter] ?? search), 0);
}

/** There is no password file. These have the same numbers on every FreeBSD machine. */
const ACCOUNTS = {
  user: { root: 0, daemon: 1, operator: 2, bin: 3, nobody: 65534 },
  group: { wheel: 0, daemon: 1, operator: 5, bin: 7, staff: 20, nogroup: 65533, nobody: 65534 },
};
type AccountKind = keyof typeof ACCOUNTS;

export function accountName(kind: AccountKind, id: number): string {
  return Object.entries(ACCOUNTS[kind]).find(([, known]) => known === id)?.[0] ?? String(id);
}

export function parseAccount(kind: AccountKind, text: string): number {
  const id = /^\d+$/.test(text) ? Number(text) : lookUp<number>(ACCOUNTS[kind], text);
  if (id === undefined || id > MAX_ID) throw new CommandError(`${text}: illegal ${kind} name`);
  return id;
}

/** The first name of each is the one that is shown. */
const FLAG_NAMES: readonly (readonly [flag: number, ...names: string[]])[] = [
  [FileFlag.SF_APPEND, 'sappnd', 'sappend'],
  [FileFlag.SF_ARCHIVED, 'arch', 'archived'],
  [FileFlag.SF_IMMUTABLE, 'schg', 'schange', 'simmutable'],
  [FileFlag.SF_NOUNLINK, 'sunlnk', 'sunlink'],
  [FileFlag.SF_SNAPSHOT, 'snapshot'],
  [FileFlag.UF_APPEND, 'uappnd', 'uappend'],
  [FileFlag.UF_IMMUTABLE, 'uchg', 'uchange', 'uimmutable'],
  [FileFlag.UF_NODUMP, 'nodump'],
  [FileFlag.UF_OPAQUE, 'opaque'],
  [FileFlag.UF_NOUNLINK, 'uunlnk', 'uunlink'],
];

export function flagNames(flags: number): string {
  const set = FLAG_NAMES.filter(([flag]) => (flags & flag) !== 0);
  return set.map(([, name]) => name).join(',') || '-';
}

/** Reads `0`, or `uchg,noschg`, and gives the function from a file's flags to its new ones. */
export function parseFileFlags(text: string): (flags: number) => number {
  if (/^[0-7]{1,10}$/.test(text)) return () => parseInt(text, 8);
  const named = (word: string): number | undefined =>
    FLAG_NAMES.find((names) => names.includes(word))?.[0];
  let [set, cleared] = [0, 0];
  for (const word of text.split(',')) {
    const opposite = named(word.startsWith('no') ? word.slice(2) : `no${word}`);
    if ((named(word) ?? opposite) === undefined) throw new CommandError(`invalid flag: ${word}`);
    set |= named(word) ?? 0;
    cleared |= opposite ?? 0;
  }
  return (flags) => (flags | set) & ~cleared;
}
