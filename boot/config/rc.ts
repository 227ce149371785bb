/** The settings of rc.conf that steer the boot, under FreeBSD's names. */
import { InputError } from '../../messages/host-errors';

export interface RcSettings {
  /** Whether checks may be deferred. Without it, every unclean volume holds up the boot. */
  readonly background_fsck: boolean;
  /** Seconds from multiuser to the background checks. A negative number puts them off for good. */
  readonly background_fsck_delay: number;
  /** Whether a background check that finds real damage makes the mount read-only. */
  readonly background_fsck_downgrade: boolean;
  /** Whether a failed preen is followed by `fsck -y`, instead of single-user mode. */
  readonly fsck_y_enable: boolean;
}

/** A value may also be given as rc.conf spells it: `'YES'`, `'60'`. */
export type RcOptions = { readonly [Name in keyof RcSettings]?: RcSettings[Name] | string };

const DEFAULTS: RcSettings = {
  background_fsck: true,
  background_fsck_delay: 60,
  background_fsck_downgrade: false,
  fsck_y_enable: false,
};
const MAX_DELAY_SECONDS = 7 * 24 * 3600;

export function rcSettings(options: RcOptions = {}): RcSettings {
  const given = Object.entries<unknown>(options).filter(([, value]) => value !== undefined);
  const settings = given.map(([name, value]) => [name, parseValue(name, String(value))] as const);
  return { ...DEFAULTS, ...Object.fromEntries(settings) };
}

function parseValue(name: string, quoted: string): boolean | number {
  if (!Object.hasOwn(DEFAULTS, name)) {
    throw new InputError(`unknown rc setting '${name}': use ${Object.keys(DEFAULTS).join(', ')}`);
  }
  const text = quoted.replace(/^(["'])(.*)\1$/, '$2');
  if (name === 'background_fsck_delay') {
    if (/^-?\d+(\.\d+)?$/.test(text) && Number(text) <= MAX_DELAY_SECONDS) return Number(text);
    throw new InputError(`${name}=${quoted}: use a number of seconds, up to ${MAX_DELAY_SECONDS}`);
  }
  if (/^(yes|true|on|1)$/i.test(text)) return true;
  if (/^(no|false|off|0)$/i.test(text)) return false;
  throw new InputError(`${name}=${quoted}: use YES or NO`);
}
