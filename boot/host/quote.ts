/** Quoting for sh, and for the machine's shell. */

/** Only if it needs it. */
export function quote(text: string): string {
  return /^[\w./:=,@+-]+$/.test(text) ? text : quoted(text);
}

export function quoted(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}
