/** fstab(5), as FreeBSD defines it and as people on any of the BSDs or Linux write it. */
import { MAX_FSTAB_BYTES, MAX_PATH_BYTES, type MountOptions } from '../../messages/files';
import type { CheckedVolume } from '../../messages/fsck';
import { MAX_NAME_BYTES } from '../../ufs/directory';
import { byteLength, canonicalText } from '../../ufs/names';
import { InputError } from '../../messages/host-errors';
import { applyMountOption } from '../../actors/userland/libc/mount-options';
import { cleanText } from './text';

export { MAX_FSTAB_BYTES };
export const MAX_VOLUMES = 256;
/** The root volume that the system supplies when the fstab has none that is UFS. */
export const OWN_ROOT_DEVICE = '/dev/rootfs';

const FIELD_NAMES = ['device', 'mount point', 'type', 'options', 'dump', 'pass'];
const UFS_TYPES = ['ufs', 'ffs', 'ufs1', 'ufs2'];
const ACCESS_WORDS = ['rw', 'rq', 'ro', 'rdonly'];
/** Words that steer the boot and mean nothing to the kernel. `nofail` is Linux's `failok`. */
const BOOT_WORDS = ['auto', 'noauto', 'late', 'failok', 'nofail', 'defaults', ''];
const ESCAPED_LETTERS: Record<string, string | undefined> = { s: ' ', t: '\t', n: '\n', r: '\r' };

/** A UFS line of the fstab. */
export interface FstabEntry extends CheckedVolume {
  /** Counted from 1. The system's own root has 0. */
  readonly line: number;
  readonly options: MountOptions;
  /** False for `noauto`. */
  readonly automatic: boolean;
  readonly late: boolean;
}

export interface Fstab {
  /** In the order of mounting, which puts the root first. */
  readonly volumes: readonly FstabEntry[];
  /** The devices of the lines that were passed over. */
  readonly otherDevices: readonly string[];
  /** What was passed over or assumed, a line each. */
  readonly notes: readonly string[];
}

/** `name` is what errors and notes call the file. Throws `InputError`. */
export function parseFstab(input: string | Uint8Array, name = 'fstab'): Fstab {
  if (input.length > MAX_FSTAB_BYTES) throw new InputError(`${name}: larger than the limit, 1 MiB`);
  const volumes: FstabEntry[] = [];
  const otherDevices: string[] = [];
  const notes: string[] = [];
  for (const [index, text] of cleanText(input, name).split('\n').entries()) {
    const line = new Line(text, index + 1, name, notes);
    if (line.isBlank) continue;
    const volume = line.parse();
    if (!volume) otherDevices.push(line.device);
    else if (fitsAmong(volumes, volume, line)) volumes.push(volume);
  }
  if (!volumes.some(({ mountPoint }) => mountPoint === '/')) {
    if (volumes.some(({ device }) => device === OWN_ROOT_DEVICE)) {
      throw new InputError(`${name}: no root, and ${OWN_ROOT_DEVICE} is mounted somewhere else`);
    }
    notes.push(`${name}: no UFS root; booting on the system's own, ${OWN_ROOT_DEVICE}`);
    volumes.push({ ...parseFstab(`${OWN_ROOT_DEVICE} / ufs rw 1 1`).volumes[0], line: 0 });
  }
  return { volumes: inMountOrder(volumes), otherDevices, notes };
}

class Line {
  private readonly fields: string[];

  constructor(
    text: string,
    readonly number: number,
    readonly file: string,
    private readonly notes: string[],
  ) {
    // NetBSD keeps a space within a field by a backslash before it.
    const words = text.match(/(?:\\[\\ ]|\S)+/g) ?? [];
    const comment = words.findIndex((word) => word.startsWith('#'));
    this.fields = comment < 0 ? words : words.slice(0, comment);
  }

  get isBlank(): boolean {
    return this.fields.length === 0;
  }

  get device(): string {
    // Linux allows LABEL="data" for LABEL=data.
    return this.unescaped(0).replace(/^([A-Z]+=)"(.+)"$/s, '$1$2');
  }

  note(text: string): void {
    this.notes.push(`${this.file}: line ${this.number}: ${text}`);
  }

  /** Gives undefined for a sound line that is not about a UFS volume. */
  parse(): FstabEntry | undefined {
    const { fields, device } = this;
    if (fields.length < 4) this.refuse(fields.length, 'is missing; a line has 4 to 6 fields');
    if (fields.length > 6) this.refuse(6, 'is one too many; write a space in a name as \\040');
    const [, pass] = [this.count(4), this.count(5)];
    const words = fields[3].split(',');
    const reason = reasonToPassOver(fields[2], words);
    if (reason !== undefined) {
      this.note(`${device} is passed over: ${reason}`);
      return undefined;
    }
    const mountPoint = this.mountPoint();
    const options = this.options(words);
    // There is no system without its root, whatever that line says.
    const says = (word: string): boolean => mountPoint !== '/' && words.includes(word);
    return {
      line: this.number,
      device,
      mountPoint,
      pass,
      options,
      automatic: !says('noauto'),
      late: says('late'),
      optional: says('failok') || says('nofail'),
      mountedWritable: !says('noauto') && !options.readOnly,
      mountedAsync: options.async,
    };
  }

  private count(field: number): number {
    const text = this.fields.at(field) ?? '0';
    if (!/^\d{1,9}$/.test(text)) this.refuse(field, 'is not a whole number of 0 or more');
    return Number(text);
  }

  private mountPoint(): string {
    const path = this.unescaped(1);
    if (!path.startsWith('/')) this.refuse(1, 'does not begin with /');
    const names: string[] = [];
    for (const name of path.split('/')) {
      if (byteLength(name) > MAX_NAME_BYTES) this.refuse(1, 'has a name of over 255 bytes');
      if (name === '..') names.pop();
      else if (name !== '' && name !== '.') names.push(name);
    }
    return `/${names.join('/')}`;
  }

  private options(words: readonly string[]): MountOptions {
    let options: MountOptions = {};
    const unknown: string[] = [];
    for (const word of words) {
      const quota = /^(user|group)quota=/.exec(word)?.[1];
      if (quota) this.note(`${word}: the limits are read from the volume's quota.${quota}`);
      const applied = applyMountOption(options, quota ? `${quota}quota` : word);
      if (applied) options = applied;
      else if (!BOOT_WORDS.includes(word)) unknown.push(word);
    }
    const miscased = unknown.find((word) => isKnownWord(word.toLowerCase()));
    if (miscased) this.refuse(3, `has ${miscased}, which is written ${miscased.toLowerCase()}`);
    if (!words.some((word) => ACCESS_WORDS.includes(word))) {
      this.note(`"${this.fields[3]}" is taken as rw`);
    }
    if (unknown.length > 0) this.note(`not simulated, and ignored: ${unknown.join(', ')}`);
    return options;
  }

  /** Undoes vis(3): `\040`, `\57`, `\s`, `\\`. */
  private unescaped(field: number): string {
    const text = this.fields[field].replace(/\\([0-7]{1,3}|.?)/gs, (whole, code: string) => {
      if (code === '\\' || code === '#' || code === ' ') return code;
      const byte = parseInt(code, 8);
      // A byte past ASCII is spelled as ufs/names.ts spells one that is not yet part of a character.
      if (byte > 0 && byte <= 0xff) return String.fromCharCode(byte < 0x80 ? byte : 0xdc00 + byte);
      return ESCAPED_LETTERS[code] ?? this.refuse(field, `has a bad escape, ${whole}`);
    });
    if (byteLength(text) > MAX_PATH_BYTES) this.refuse(field, 'is longer than 1023 bytes');
    return canonicalText(text);
  }

  private refuse(field: number, problem: string): never {
    const text = this.fields.at(field);
    const shown = text === undefined ? '' : `"${text.replace(/^(.{60}).+/su, '$1...')}" `;
    const role = field < FIELD_NAMES.length ? ` (${FIELD_NAMES[field]})` : '';
    const place = `${this.file}: line ${this.number}, field ${field + 1}${role}`;
    throw new InputError(`${place}: ${shown}${problem}`);
  }
}

/** To ignore `RO` as unknown would mount for writing what its owner meant to protect. */
function isKnownWord(word: string): boolean {
  return BOOT_WORDS.includes(word) || applyMountOption({}, word) !== undefined;
}

function reasonToPassOver(type: string, words: readonly string[]): string | undefined {
  if (words.includes('xx') || type === 'ignore') return 'the line is marked to be ignored';
  if (words.includes('sw') || type === 'swap') return 'swap is not simulated';
  return UFS_TYPES.includes(type.toLowerCase()) ? undefined : `${type} is not simulated`;
}

/** Throws if the boot could not mount both this volume and the earlier ones. */
function fitsAmong(earlier: readonly FstabEntry[], volume: FstabEntry, line: Line): boolean {
  const { device, mountPoint } = volume;
  if (earlier.length === MAX_VOLUMES) {
    throw new InputError(`${line.file}: line ${line.number}: more than ${MAX_VOLUMES} UFS volumes`);
  }
  for (const other of volume.automatic ? earlier.filter(({ automatic }) => automatic) : []) {
    const both = `${line.file}: lines ${other.line} and ${line.number}`;
    if (other.device === device && (other.mountedWritable || volume.mountedWritable)) {
      throw new InputError(`${both}: ${device} is mounted twice, and for writing`);
    }
    if (other.mountPoint === mountPoint) {
      throw new InputError(`${both}: two volumes are mounted on ${mountPoint}`);
    }
    if (other.device === device && mountPoint !== '/') {
      line.note(`${device} is passed over: line ${other.line} mounts it already`);
      return false;
    }
  }
  return true;
}

/** Whether `path` lies below the directory `parent`. */
export function isBelow(path: string, parent: string): boolean {
  return path !== parent && (parent === '/' || path.startsWith(`${parent}/`));
}

/** The fstab's order with the late ones last, except that no volume is hidden by a later one. */
function inMountOrder(volumes: readonly FstabEntry[]): FstabEntry[] {
  const parentsOf = ({ mountPoint }: FstabEntry): FstabEntry[] =>
    volumes
      .filter((other) => other.automatic && isBelow(mountPoint, other.mountPoint))
      .sort((a, b) => a.mountPoint.length - b.mountPoint.length);
  const early = volumes.filter(
    (volume) => ![volume, ...parentsOf(volume)].some(({ late }) => late),
  );
  return [...new Set([...early, ...volumes].flatMap((volume) => [...parentsOf(volume), volume]))];
}
