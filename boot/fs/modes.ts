/** Permissions as `node:fs` takes them: a number, or octal digits in a string. */
export type Mode = number | string;

export function modeOf(mode: Mode): number {
  if (typeof mode === 'number') return mode;
  if (/^[0-7]+$/.test(mode)) return parseInt(mode, 8);
  throw new TypeError(`bad mode '${mode}': use a number, or octal digits such as '644'`);
}
