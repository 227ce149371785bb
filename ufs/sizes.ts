/** A count of bytes as a person reads it. */

const UNITS = 'BKMGTPE';

/** `prose` is `512 bytes`, `4 KiB`, `62.5 MiB`. `column` is BSD's `-h`: `512B`, `4.0K`, `62M`. */
export function formatSize(bytes: number, form: 'prose' | 'column' = 'prose'): string {
  // A column has room for three digits.
  const limit = form === 'column' ? 999.5 : 1024;
  let [value, power] = [bytes, 0];
  for (; Math.abs(value) >= limit; power++) value /= 1024;
  if (form === 'column') {
    return value.toFixed(power > 0 && Math.abs(value) < 9.95 ? 1 : 0) + UNITS[power];
  }
  return `${Number(value.toFixed(1))} ${power === 0 ? 'bytes' : `${UNITS[power]}iB`}`;
}
