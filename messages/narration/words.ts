/** Numbers as a person would write them. The report page uses these too. */

export function count(number: number): string {
  return number.toLocaleString('en-US');
}

export function plural(number: number, one: string, many = `${one}s`): string {
  return `${count(number)} ${number === 1 ? one : many}`;
}

export function duration(micros: number): string {
  if (micros < 1000) return `${Math.round(micros)} µs`;
  if (micros < 1e6) return `${(micros / 1000).toFixed(micros < 1e5 ? 1 : 0)} ms`;
  return `${(micros / 1e6).toFixed(2)} s`;
}

/** "a, b and c". */
export function listed(items: readonly string[]): string {
  return items.length < 2
    ? items.join('')
    : `${items.slice(0, -1).join(', ')} and ${items.at(-1) ?? ''}`;
}

/** What a check got back, from the fields of `fsck_ffs.finished`. Empty if it was nothing. */
export function reclaimed(directories: number, files: number, fragments: number): string {
  const parts = [
    directories > 0 ? plural(directories, 'directory', 'directories') : '',
    files > 0 ? plural(files, 'file') : '',
    fragments > 0 ? plural(fragments, 'fragment') : '',
  ];
  return listed(parts.filter(Boolean));
}
